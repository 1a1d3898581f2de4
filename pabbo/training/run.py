"""One training run, from a recipe to a folder."""

import atexit
import logging
import sys
import warnings
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import NamedTuple

import torch
from lightning import Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.utilities.warnings import PossibleUserWarning
from torch import distributed

from pabbo.tasks.priors import TaskPrior
from pabbo.training.config import TrainConfig, check
from pabbo.training.folder import RunFolder
from pabbo.training.hardware import as_launched, cluster, keep_freed_memory, make_trainer
from pabbo.training.preparation import Prepared, prepare
from pabbo.training.ranks import SharedError, as_parent, follow_parent, leave, together
from pabbo.training.recorder import Recorder


class Ending(NamedTuple):
    step: int
    status: int
    """0 for a finished run, else 128 plus the number of the signal that stopped it."""
    reports: bool
    """Whether this process is the one that speaks for the run."""
    steps: int = 0
    """The length of the whole run."""


def train(
    config: TrainConfig, out: Path, resume: bool = False, prior: TaskPrior | None = None
) -> Ending:
    """Train until the last step or a signal. Bad input is refused before anything is written.

    `prior` is the one that a caller holds as an object, if the recipe names none.
    """
    config = as_launched(config)
    check(config)
    atexit.register(leave)
    torch.set_num_threads(config.threads)
    logging.getLogger("lightning.pytorch").setLevel(logging.WARNING)
    logging.getLogger("lightning.fabric").setLevel(logging.WARNING)
    with warnings.catch_warnings():
        # Lightning's hints on workers and on resuming within an epoch do not apply to the stream.
        warnings.simplefilter("ignore", PossibleUserWarning)
        warnings.filterwarnings("ignore", ".*LeafSpec.*")
        trainer = make_trainer(config)
        if trainer.strategy.root_device.type == "cpu":
            keep_freed_memory()
        if not isinstance(cluster(config), LightningEnvironment):
            # The ranks exist already. They meet first, so that all hear of a check that fails.
            trainer.strategy.setup_environment()
            return _run(trainer, config, RunFolder(out), resume, prior)
        if trainer.is_global_zero:
            with as_parent():
                return _run(trainer, config, RunFolder(out), resume, prior)
        follow_parent()
        # Lightning kills rank 0, before it has had its say, when a rank that it started fails.
        try:
            return _run(trainer, config, RunFolder(out), resume, prior)._replace(status=0)
        except SharedError:
            if not distributed.is_initialized():  # Rank 0 has not heard of it.
                raise
            return Ending(trainer.global_step, 0, reports=False)


def _run(
    trainer: Trainer, config: TrainConfig, folder: RunFolder, resume: bool, prior: TaskPrior | None
) -> Ending:
    with ExitStack() as stack:
        with together():
            if trainer.is_global_zero and config.wandb:
                from pabbo.tracking import check_account

                check_account()
            prepared = prepare(config, folder, resume, prior, trainer.strategy.root_device)
            if trainer.is_global_zero:
                stack.enter_context(folder.locked())
        recorder = prepared.recorder
        trainer.fit_loop.epoch_loop.max_steps = recorder.config.steps
        status = _fit(trainer, recorder)
        if trainer.is_global_zero and not status:
            _conclude(prepared)
    return Ending(recorder.step, status, trainer.is_global_zero, recorder.config.steps)


def _conclude(prepared: Prepared) -> None:
    """Say what the run came to."""
    recorder = prepared.recorder
    if warning := recorder.verdict():
        print(warning, file=sys.stderr)
    if report := prepared.architecture.part("report"):
        print(report(recorder.folder, prepared.prior, recorder.config, prepared.report_seconds))


def _fit(trainer: Trainer, recorder: Recorder) -> int:
    """Train, and return the exit status.

    The ranks leave together where they can: a launcher kills all when one exits with an error,
    and rank 0 may still be writing.
    """
    trainer.callbacks.append(recorder)  # type: ignore[attr-defined]
    state = recorder.folder.state if recorder.kept else None
    status, united = 1, False
    try:
        trainer.fit(recorder.module, ckpt_path=state, weights_only=True)
        status, united = recorder.stop_signal and 128 + recorder.stop_signal, True
    except SharedError:
        united = True
        raise
    finally:
        with together() if united else nullcontext():
            if recorder.writer:
                recorder.writer.close(status)
    return status
