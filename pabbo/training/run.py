"""One training run, from a recipe to a folder."""

import sys
import time
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from lightning import Callback, Trainer
from lightning.pytorch.loggers.logger import DummyLogger, Logger

from pabbo.installation import needs_extra
from pabbo.tasks.priors import TaskPrior
from pabbo.training.config import TrainConfig, check
from pabbo.training.folder import RunFolder
from pabbo.training.hardware import choose_accelerator, make_trainer
from pabbo.training.launching import as_launched, other_ranks
from pabbo.training.module import MetaTraining
from pabbo.training.preparation import REPORT_SHARE, prepare
from pabbo.training.process import restoring_process, tuned_for
from pabbo.training.ranks import SharedError, together
from pabbo.training.recorder import Recorder, Signalled
from pabbo.training.sizing import shortfall


class Job(NamedTuple):
    config: TrainConfig
    out: Path
    resume: bool = False
    prior: TaskPrior | None = None
    """The one that a caller holds as an object, if the recipe names none."""
    callbacks: Sequence[Callback] = ()
    loggers: Sequence[Logger] = ()


class Ending(NamedTuple):
    step: int
    steps: int
    """The length of the whole run."""
    status: int
    """128 plus the number of the signal that stopped the run, or else 0."""
    reports: bool
    """Whether this process is the one that speaks for the run."""


def train(job: Job) -> Ending:
    """Train until the last step, a callback's stop or a signal.

    Bad input is refused before anything is written.
    """
    began, config = time.perf_counter(), as_launched(job.config)
    check(config)
    with restoring_process(), ExitStack() as stack:
        accelerator = choose_accelerator(config)
        stack.enter_context(tuned_for(accelerator, config.threads))
        unlogged = job._replace(loggers=[DummyLogger() for _ in job.loggers])
        stack.enter_context(other_ranks(config, partial(train, unlogged)))
        recorder = Recorder(folder := RunFolder(job.out))
        trainer = make_trainer(
            config, accelerator, job.out, [*job.callbacks, recorder], job.loggers
        )
        if not trainer.is_global_zero:
            warnings.simplefilter("ignore")
        # The ranks meet first, so that all hear of a check that fails.
        trainer.strategy.setup_environment()
        with together():
            if trainer.is_global_zero and config.wandb:
                with needs_extra("wandb"):
                    from pabbo.tracking import check_account
                check_account()
            saved = folder.saved_state(job.resume)
            module = MetaTraining(prepare(config, job.prior, saved, trainer.strategy.root_device))
            if trainer.is_global_zero:
                stack.enter_context(folder.locked())
        if trainer.is_global_zero and config.tasks.calibrate:
            _show_calibration(module.prepared.prior, folder)
        status = _fit(trainer, module, recorder, folder.state if saved else None)
        if trainer.is_global_zero and not status:
            _conclude(recorder, config.minutes, None if saved else began)
    return Ending(recorder.step, module.config.steps, status, trainer.is_global_zero)


def _show_calibration(prior: Any, folder: RunFolder) -> None:
    print(prior.calibration)
    prior.calibration.plot(folder.path / "calibration.png")


def _fit(trainer: Trainer, module: MetaTraining, recorder: Recorder, state: Path | None) -> int:
    """Train, and return the exit status.

    The ranks leave together where they can: a launcher kills all when one exits with an error,
    and rank 0 may still be writing.
    """
    trainer.fit_loop.epoch_loop.max_steps = module.config.steps
    status, united = 1, False
    try:
        trainer.fit(module, ckpt_path=state, weights_only=True)
        status, united = 0, True
    except Signalled:
        status, united = 128 + recorder.stop_signal, True
    except SharedError:
        united = True
        raise
    finally:
        with together() if united else nullcontext():
            if recorder.writer:
                recorder.writer.close(status)
    return status


def _conclude(recorder: Recorder, minutes: float | None, began: float | None) -> None:
    """Say what the run came to. It was given these `minutes`, and `began` then if it is new."""
    prepared, config = recorder.module.prepared, recorder.config
    remarks = [recorder.verdict()]
    if minutes and began and recorder.step == config.steps:
        remarks.append(shortfall(minutes, time.perf_counter() - began, config.steps))
    for remark in filter(None, remarks):
        print(remark, file=sys.stderr)
    if report := prepared.architecture.part("report"):
        seconds = minutes and REPORT_SHARE * 60 * minutes
        print(report(recorder.folder, prepared.prior, config, seconds))
