"""Two ranks, started with the variables that srun sets."""

from functools import partial

import pytest
import torch

from pabbo.training.module import MetaTraining
from tests.training.launch import COMPASS, UNIVERSAL, Run, free_port, read_metrics


def watch_steps(path):
    """Make this process save what each step saw, computed and ended with."""
    steps, original = [], MetaTraining._accumulate

    def flat(tensors):
        return torch.cat([tensor.flatten() for tensor in tensors])

    def accumulate(module, batches, warming_up):
        metrics = original(module, batches, warming_up)
        weights = list(module.network.parameters())
        own = flat(torch.zeros_like(w) if w.grad is None else w.grad for w in weights)
        loss = float(metrics["loss"])
        steps.append({"utilities": batches[0].utilities, "loss": loss, "gradient": own})
        steps[-1]["shape"] = list(batches[0].points.shape)
        return metrics

    def after_step(module, *_):
        steps[-1]["weights"] = flat(module.network.state_dict().values())
        torch.save(steps, path)

    MetaTraining._accumulate, MetaTraining.on_train_batch_end = accumulate, after_step


@pytest.mark.parametrize("network", [UNIVERSAL, COMPASS], ids=["universal", "compass"])
def test_ranks_draw_different_tasks_and_hold_equal_weights(network, tmp_path):
    job = {"SLURM_NTASKS": "2", "SLURM_NTASKS_PER_NODE": "1", "SLURM_NNODES": "2"}
    job |= {"SLURM_JOB_NAME": "test", "SLURM_JOB_ID": "1", "SLURM_LOCALID": "0"}
    job |= {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(free_port())}
    flags = [*network, "--nodes", 2, "--accelerator", "cpu", "--optimizer.accumulate", 2]
    runs = [
        Run(
            tmp_path / "run",
            *flags,
            prepare=partial(watch_steps, tmp_path / rank),
            **job | {"SLURM_PROCID": rank, "SLURM_NODEID": rank},
        )
        for rank in "01"
    ]
    (first_status, first_output), (second_status, second_output) = (run.wait() for run in runs)
    assert (first_status, second_status) == (0, 0), first_output + second_output
    assert "Trained" in first_output and "Trained" not in second_output

    steps = [torch.load(tmp_path / rank, weights_only=True) for rank in "01"]
    assert not torch.equal(steps[0][0]["weights"], steps[0][-1]["weights"])
    shapes = [[step["shape"] for step in rank] for rank in steps]
    assert (shapes[0] != shapes[1]) == (network is COMPASS)
    for first, second, row in zip(*steps, read_metrics(tmp_path / "run")[1:], strict=True):
        assert not torch.equal(first["utilities"], second["utilities"])
        assert torch.equal(first["weights"], second["weights"])
        assert row["loss"] == pytest.approx((first["loss"] + second["loss"]) / 2, rel=1e-4)
        mean = (first["gradient"] + second["gradient"]) / 4  # two ranks of two batches
        assert row["gradient_norm"] == pytest.approx(mean.norm().item(), rel=1e-4)
