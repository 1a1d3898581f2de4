"""A stopped run ends exactly as an unbroken one, through the real train.py."""

import shutil
import signal

import pytest
import torch
from safetensors.torch import load_file

from pabbo.cli import main
from tests.training.launch import COMPASS, ROOT, SLURM_JOB, Ranks, Run, read_metrics, torchrun

STEPS = 30
# The switch to policy learning comes after step 12.
FLAGS = ["--steps", str(STEPS), "--optimizer.average", "0.9", "--validation.keep", "best"]
FLAGS += ["--validation.every", "10", "--checkpoint_every", "4", "--accelerator", "cpu"]


def finish(out, *flags, count=1, **launch):
    status, output = Ranks(out, *FLAGS, *flags, count=count, **launch).wait()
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
    status, output = Run(out, *FLAGS, pause_at=5).stop(signal.SIGTERM)
    assert status == 143
    assert f"--out {out} --resume" in output
    assert saved_step(out) == read_metrics(out)[-1]["step"] < STEPS
    assert_same_run(unbroken, finish(out, "--resume"))


def test_a_kill_loses_only_the_steps_since_the_checkpoint(unbroken, tmp_path):
    out = tmp_path / "run"
    assert Run(out, *FLAGS, pause_at=17).stop(signal.SIGKILL)[0] == -9
    with (out / "metrics.csv").open("a") as file:
        file.write("3")  # a row that the kill cut short
    assert_same_run(unbroken, finish(out, "--resume"))


def test_ctrl_c_reaches_the_loader_workers_too(unbroken, tmp_path):
    out = tmp_path / "run"
    run = Run(out, *FLAGS, "--workers", 2, pause_at=14)
    status, output = run.stop(signal.SIGINT, whole_group=True)
    assert status == 130
    assert "Traceback" not in output
    assert_same_run(unbroken, finish(out, "--resume", "--workers", 1))


def test_the_compass_network_resumes_exactly_on_two_ranks_that_are_dealt_their_shapes(tmp_path):
    out = tmp_path / "run"
    Ranks(out, *FLAGS, *COMPASS, pause_at=17).kill()
    assert saved_step(out) < STEPS
    unbroken = finish(tmp_path / "unbroken", *COMPASS, count=2)
    assert_same_run(unbroken, finish(out, *COMPASS, "--resume", count=2))


@pytest.fixture(scope="module")
def two_nodes(tmp_path_factory):
    return finish(tmp_path_factory.mktemp("two-nodes") / "run", count=2, launcher=torchrun)


def test_two_nodes_validate_the_same_tasks_and_train_on_more(two_nodes, unbroken):
    two, one = read_metrics(two_nodes), read_metrics(unbroken)
    assert len(two) == STEPS + 1
    assert two[0] == one[0]
    assert two[1]["loss"] != one[1]["loss"]


def test_a_slurm_job_without_srun_starts_its_own_ranks_and_resumes_under_srun(two_nodes, tmp_path):
    out = tmp_path / "run"
    status, output = Run(out, *FLAGS, "--devices", 2, pause_at=5, **SLURM_JOB).stop(signal.SIGTERM)
    assert (status, output.count("To resume")) == (143, 1) and "Warning" not in output, output
    assert saved_step(out) == read_metrics(out)[-1]["step"] < STEPS
    assert_same_run(two_nodes, finish(out, "--resume", count=2))


@pytest.mark.parametrize("fixture", ["run-v1", "run-v1-averaged"])
def test_a_state_of_format_1_resumes(fixture, tmp_path):
    """Where there is a finished.csv, the release that wrote the state went on to those metrics."""
    out = shutil.copytree(ROOT / "tests/fixtures" / fixture, tmp_path / "run")
    assert 0 < saved_step(out) < 10
    assert main(["train", "--out", str(out), "--resume"]) == 0
    rows = read_metrics(out)
    assert [row["step"] for row in rows] == list(range(11))
    if fixture == "run-v1-averaged":
        (out / "finished.csv").replace(out / "metrics.csv")
        assert rows == [pytest.approx(row, rel=1e-3, abs=1e-5) for row in read_metrics(out)]
