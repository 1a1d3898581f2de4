"""Training among a user's own callbacks, logger, Trainer and script."""

import csv
import logging
import os
import random
import signal
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch
from lightning import Trainer
from lightning.pytorch.callbacks import EarlyStopping, LambdaCallback, ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger

import pabbo
from pabbo.extend import MetaTraining
from pabbo.policies.locating import find_policy
from pabbo.policies.policy_file import read_policy
from tests.training.launch import ROOT, Run, read_metrics

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:lightning")


def never_improving():
    """Stops at the second validation after step 0."""
    return EarlyStopping("log_regret", patience=1, min_delta=100)


def assert_same_weights(one, other):
    np.testing.assert_equal(*(read_policy(find_policy(x)).weights for x in (one, other)))


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PABBO_CACHE", str(tmp_path / "cache"))


def test_callbacks_stop_and_save_by_the_metrics_that_a_logger_gets(finished):
    best, logger = ModelCheckpoint(monitor="log_regret", save_top_k=-1), CSVLogger("logs")
    settings = {"out": "run", "validation": {"every": 3}}
    policy = pabbo.train("tiny", callbacks=[never_improving(), best], logger=logger, **settings)
    rows = read_metrics(policy.parent)
    assert read_policy(policy).description["training"]["step"] == rows[-1]["step"] == 6
    lowest = min(rows[3], rows[6], key=lambda row: row["log_regret"])
    assert (
        read_policy(find_policy(best.best_model_path)).description["training"]["step"]
        == lowest["step"]
    )
    with Path(logger.log_dir, "metrics.csv").open(newline="") as file:
        logged = list(csv.DictReader(file))
    for name in ("loss", "log_regret"):
        theirs = {int(row["step"]): float(row[name]) for row in logged if row[name]}
        assert theirs == pytest.approx({r["step"]: r[name] for r in rows if name in r}, rel=1e-4)
    assert_same_weights(pabbo.train("tiny", resume=True, **settings), finished)


def test_a_specialist_that_is_stopped_between_validations_has_its_policy_and_report():
    def stop_at_step_2(trainer, *_):
        trainer.should_stop = trainer.global_step == 2

    policy = pabbo.train(
        prior=f"{ROOT}/examples/lamps.py:prior",
        steps=50,
        duels=3,
        specialist={"prototypes": 64, "options": 32, "report_tasks": 2},
        callbacks=LambdaCallback(on_train_batch_end=stop_at_step_2),
    )
    assert read_policy(policy).description["training"]["step"] == 2
    assert "specialist" in policy.with_name("report.txt").read_text()


def test_a_users_trainer_gives_the_same_weights_and_resumes_from_its_own_checkpoint(finished):
    precision = read_policy(find_policy(finished)).description["training"]["hardware"]["precision"]
    mixed = "bf16-mixed" if precision == "bfloat16" else "32-true"
    trainer = partial(Trainer, accelerator="cpu", precision=mixed, logger=False)
    saving = ModelCheckpoint("saved", "{step}", every_n_train_steps=7)
    trainer(max_steps=8, callbacks=saving).fit(MetaTraining.from_recipe("tiny"))
    module = MetaTraining.load_from_checkpoint("saved/step=7.ckpt")
    trainer(max_epochs=-1).fit(module, ckpt_path="saved/step=7.ckpt", weights_only=True)
    module.save_policy("mine.safetensors")
    assert_same_weights("mine.safetensors", finished)
    with pytest.raises(pabbo.PabboError, match="steps=99"):
        trainer(max_steps=99).fit(module)


@pytest.mark.parametrize("old", [False, True])
def test_a_runs_last_checkpoint_loads_as_a_module(finished, old):
    state = (ROOT / "tests/fixtures/run-v1" if old else finished) / "last.ckpt"
    module = MetaTraining.load_from_checkpoint(state)
    saved = torch.load(state, weights_only=True)["state_dict"]
    torch.testing.assert_close(module.state_dict(), saved, rtol=0, atol=0)
    ((tasks,),) = module.task_data().training(0, 1)
    assert len(tasks.best) == module.config.tasks.warm_up_batch


def process_state():
    return {
        "threads": torch.get_num_threads(),
        "deterministic": torch.are_deterministic_algorithms_enabled(),
        "generators": [torch.get_rng_state().tolist(), random.getstate()],
        "numpy": np.random.get_state()[1].tolist(),  # noqa: NPY002
        "environment": dict(os.environ),
        "signals": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
        "logging": logging.getLogger("lightning.pytorch").level,
    }


@pytest.mark.parametrize("fails", [False, True])
def test_the_process_is_left_as_it_was(fails):
    def meddle(*_):
        assert torch.get_num_threads() == 2 and torch.are_deterministic_algorithms_enabled()
        torch.rand(1), random.random(), np.random.rand()  # noqa: NPY002
        if fails:
            raise ZeroDivisionError

    before = process_state()
    with pytest.raises(ZeroDivisionError) if fails else nullcontext():
        pabbo.train("tiny", steps=1, threads=2, callbacks=LambdaCallback(on_train_end=meddle))
    assert process_state() == before


UNGUARDED = """
import multiprocessing, os
from lightning.pytorch.callbacks import EarlyStopping
import pabbo

multiprocessing.set_start_method("spawn", force=True)
print("Before")
environment = dict(os.environ)
space = {"x": pabbo.Float(0, 1), "y": pabbo.Float(0, 1)}
prior = pabbo.TaskPrior(space, lambda rng: lambda x, ideal=rng.random(): -abs(x["x"] - ideal))
for workers in (0, 1):
    pabbo.train("tiny", prior=prior, out=f"workers-{workers}", steps=2, workers=workers)
stop = EarlyStopping("log_regret", patience=1, min_delta=100)
pabbo.train("tiny", prior=prior, out="ranks", devices=2, accelerator="cpu", callbacks=stop,
            validation={"every": 2})
print("After", environment == dict(os.environ))
"""


def test_a_script_without_a_main_guard_runs_once_with_spawned_workers_and_with_ranks(tmp_path):
    (script := tmp_path / "script.py").write_text(UNGUARDED)
    status, output = Run(
        tmp_path / "run", script=script, prepare=partial(os.chdir, tmp_path)
    ).wait()
    assert (status, output.count("Before"), output.count("After True")) == (0, 1, 1), output
    assert "FutureWarning" not in output and output.count("tasks.gp.points has no effect") == 3
    assert_same_weights("workers-0", "workers-1")
    assert read_metrics(tmp_path / "ranks")[-1]["step"] == 4
