"""A stopped run ends exactly as an unbroken one, through the real train.py."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest
import torch
from safetensors.torch import load_file

from tests.training.launch import COMPASS, PATIENCE, ROOT, Run, free_port, read_metrics

STEPS = 40
# The switch to policy learning comes after step 16.
FLAGS = ["--steps", str(STEPS), "--optimizer.average", "0.9", "--validation.keep", "best"]
FLAGS += ["--validation.every", "10", "--checkpoint_every", "4", "--accelerator", "cpu"]


def finish(out, *flags):
    status, output = Run(out, *FLAGS, *flags).wait()
    assert status == 0, output
    return out


def assert_same_run(one, other):
    states = [torch.load(out / "last.ckpt", weights_only=True) for out in (one, other)]
    torch.testing.assert_close(*(state["state_dict"] for state in states), rtol=0, atol=0)
    policies = [load_file(out / "policy.safetensors") for out in (one, other)]
    torch.testing.assert_close(*policies, rtol=0, atol=0)
    assert [row["step"] for row in read_metrics(other)] == list(range(STEPS + 1))
    assert read_metrics(one) == read_metrics(other)


def saved_step(out):
    return torch.load(out / "last.ckpt", weights_only=True)["global_step"]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return finish(tmp_path_factory.mktemp("unbroken") / "run")


def test_sigterm_saves_at_once_and_the_resume_is_exact(unbroken, tmp_path):
    out = tmp_path / "run"
    status, output = Run(out, *FLAGS).stop(5, signal.SIGTERM)
    assert status == 143
    assert f"--out {out} --resume" in output
    assert saved_step(out) == read_metrics(out)[-1]["step"] < STEPS
    assert_same_run(unbroken, finish(out, "--resume"))


def test_a_kill_loses_only_the_steps_since_the_checkpoint(unbroken, tmp_path):
    out = tmp_path / "run"
    assert Run(out, *FLAGS).stop(22, signal.SIGKILL)[0] == -9
    with (out / "metrics.csv").open("a") as file:
        file.write("3")  # a row that the kill cut short
    assert_same_run(unbroken, finish(out, "--resume"))


def test_ctrl_c_reaches_the_loader_workers_too(unbroken, tmp_path):
    out = tmp_path / "run"
    status, output = Run(out, *FLAGS, "--workers", 2).stop(18, signal.SIGINT, whole_group=True)
    assert status == 130
    assert "Traceback" not in output
    assert_same_run(unbroken, finish(out, "--resume", "--workers", 1))


@pytest.mark.parametrize("devices", [1, 2])
def test_the_compass_network_resumes_exactly_after_a_kill(devices, tmp_path):
    flags, out = [*COMPASS, "--devices", devices], tmp_path / "run"
    assert Run(out, *FLAGS, *flags).stop(22, signal.SIGKILL, whole_group=True)[0] == -9
    assert_same_run(finish(tmp_path / "unbroken", *flags), finish(out, *flags, "--resume"))


@pytest.fixture(scope="module")
def two_nodes(tmp_path_factory):
    """An unbroken run of two ranks, each started by its own torchrun."""
    out = tmp_path_factory.mktemp("two-nodes") / "run"
    torchrun = [sys.executable, "-m", "torch.distributed.run", "--nnodes=2", "--nproc-per-node=1"]
    torchrun += ["--master-addr=127.0.0.1", f"--master-port={free_port()}"]
    script = [ROOT / "train.py", "--config", "tiny", "--out", out, *FLAGS]
    nodes = [subprocess.Popen([*torchrun, f"--node-rank={node}", *script]) for node in (0, 1)]
    try:
        assert [node.wait(PATIENCE) for node in nodes] == [0, 0]
    finally:
        for node in nodes:
            node.terminate()
    return out


def test_two_nodes_validate_the_same_tasks_and_train_on_more(two_nodes, unbroken):
    two, one = read_metrics(two_nodes), read_metrics(unbroken)
    assert len(two) == STEPS + 1
    assert two[0] == one[0]
    assert two[1]["loss"] != one[1]["loss"]


def test_two_ranks_resume_exactly_after_sigterm_and_after_a_kill(two_nodes, tmp_path):
    out = tmp_path / "run"
    status, output = Run(out, *FLAGS, "--devices", 2).stop(5, signal.SIGTERM)
    assert (status, output.count("To resume")) == (143, 1), output
    assert saved_step(out) == read_metrics(out)[-1]["step"] < STEPS
    second = Run(out, *FLAGS, "--devices", 2, "--resume")
    try:
        assert second.stop(max(saved_step(out) + 2, 22), signal.SIGKILL)[0] == -9
    finally:
        with suppress(ProcessLookupError):
            os.killpg(second.process.pid, signal.SIGKILL)
    assert_same_run(two_nodes, finish(out, "--devices", 2, "--resume"))
