"""Two ranks, started with the variables that srun sets."""

import os
from functools import partial

import pytest
import torch

from pabbo.training.module import MetaTraining
from tests.training.launch import COMPASS, SLURM_JOB, UNIVERSAL, Ranks, read_metrics, srun, train


def watch_steps(folder):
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
        torch.save(steps, folder / os.environ["SLURM_PROCID"])

    def counted(name, collective):
        def call(*arguments, **keywords):
            if steps:
                steps[-1].setdefault("exchanges", []).append(name)
            return collective(*arguments, **keywords)

        return call

    for name in ("all_reduce", "all_gather_object", "barrier"):
        setattr(torch.distributed, name, counted(name, getattr(torch.distributed, name)))
    MetaTraining._accumulate, MetaTraining.on_train_batch_end = accumulate, after_step


@pytest.mark.parametrize("network", [UNIVERSAL, COMPASS], ids=["universal", "compass"])
def test_ranks_draw_different_tasks_and_hold_equal_weights(network, tmp_path):
    flags = [*network, "--optimizer.accumulate", 2]
    status, output = Ranks(tmp_path / "run", *flags, prepare=partial(watch_steps, tmp_path)).wait()
    assert (status, output.count("Trained")) == (0, 1), output

    steps = [torch.load(tmp_path / rank, weights_only=True) for rank in "01"]
    assert not torch.equal(steps[0][0]["weights"], steps[0][-1]["weights"])
    assert steps[0][0]["exchanges"] == ["all_reduce"]
    shapes = [[step["shape"] for step in rank] for rank in steps]
    assert (shapes[0] != shapes[1]) == (network is COMPASS)
    for first, second, row in zip(*steps, read_metrics(tmp_path / "run")[1:], strict=True):
        assert not torch.equal(first["utilities"], second["utilities"])
        assert torch.equal(first["weights"], second["weights"])
        assert row["loss"] == pytest.approx((first["loss"] + second["loss"]) / 2, rel=1e-4)
        mean = (first["gradient"] + second["gradient"]) / 4  # two ranks of two batches
        assert row["gradient_norm"] == pytest.approx(mean.norm().item(), rel=1e-4)


@pytest.mark.parametrize(
    "step", [{}, {"SLURM_STEP_ID": "0", "SLURM_STEP_NUM_TASKS": "1"}], ids=["script", "one task"]
)
def test_one_device_trains_in_a_job_of_several_tasks(step, tmp_path, monkeypatch):
    for name, value in (SLURM_JOB | step).items():
        monkeypatch.setenv(name, value)
    assert train(tmp_path, "--steps", 1) == 0


def test_tasks_of_srun_that_are_not_the_recipes_devices_are_refused(tmp_path, monkeypatch, capsys):
    for name, value in srun(0).items():
        monkeypatch.setenv(name, value)
    assert train(tmp_path) == 2
    assert "srun started 2 tasks" in capsys.readouterr().err
