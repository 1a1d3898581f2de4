"""One training run, from a recipe to a folder."""

import atexit
import logging
import sys
import warnings
from contextlib import ExitStack, nullcontext
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import torch
from lightning import Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.utilities.warnings import PossibleUserWarning
from torch import distributed

from pabbo.model.checkpoint import ARCHITECTURES, Network, SavedPolicy, build_network, load_policy
from pabbo.storage.shipped import DEFAULT_POLICY, FIRST_POLICY
from pabbo.training.architectures import OBJECTIVES
from pabbo.training.config import TrainConfig, check
from pabbo.training.folder import RunFolder
from pabbo.training.hardware import as_launched, cluster, keep_freed_memory, make_trainer
from pabbo.training.module import MetaTraining
from pabbo.training.ranks import SharedError, as_parent, follow_parent, leave, together
from pabbo.training.recorder import Recorder
from pabbo.training.schedule import Schedule
from pabbo.training.sources import open_sources


class Ending(NamedTuple):
    step: int
    status: int
    """0 for a finished run, else 128 plus the number of the signal that stopped it."""
    reports: bool
    """Whether this process is the one that speaks for the run."""


def train(config: TrainConfig, out: Path, resume: bool = False) -> Ending:
    """Train until the last step or a signal. Bad input is refused before anything is written."""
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
            return _run(trainer, config, RunFolder(out), resume)
        if trainer.is_global_zero:
            with as_parent():
                return _run(trainer, config, RunFolder(out), resume)
        follow_parent()
        # Lightning kills rank 0, before it has had its say, when a rank that it started fails.
        try:
            return _run(trainer, config, RunFolder(out), resume)._replace(status=0)
        except SharedError:
            if not distributed.is_initialized():  # Rank 0 has not heard of it.
                raise
            return Ending(trainer.global_step, 0, reports=False)


def _run(trainer: Trainer, config: TrainConfig, folder: RunFolder, resume: bool) -> Ending:
    with ExitStack() as stack:
        with together():
            recorder = _prepare(config, folder, resume)
            if trainer.is_global_zero:
                if config.wandb:
                    from pabbo.storage.tracking import check_account

                    check_account()
                stack.enter_context(folder.locked())
        status = _fit(trainer, recorder)
    if trainer.is_global_zero and not status and (warning := recorder.verdict()):
        print(warning, file=sys.stderr)
    return Ending(recorder.step, status, reports=trainer.is_global_zero)


def _prepare(config: TrainConfig, folder: RunFolder, resume: bool) -> Recorder:
    saved = folder.saved_state(resume)
    inherited: tuple[int, ...] = saved["dimensions"] if saved else ()
    network = None
    if config.init and saved:
        architecture = saved["config"]["architecture"]
        config = _with_network(config, architecture, saved["config"][architecture])
    elif config.init:
        initial = load_policy(_initial_file(config.init, config.architecture))
        network, inherited = _specialised(initial, config.inputs), initial.dimensions
        config = _with_network(config, initial.architecture, asdict(network.config))
    sources = open_sources(config)
    schedule = Schedule(config)
    if saved:
        folder.check_unchanged(saved, config, sources.digests)
        before = Schedule(replace(config, steps=saved["config"]["steps"]), *saved["anchor"])
        schedule = before.resumed(saved["step"], config)
    if network is None:
        settings = asdict(config)[config.architecture]
        network = build_network(config.architecture, settings, config.seed)

    module = MetaTraining(network, OBJECTIVES[config.architecture], sources, schedule)
    dimensions = (*sources.dimensions, *inherited)
    start = SavedPolicy(network, config.architecture, (min(dimensions), max(dimensions)), {})
    return Recorder(module, folder, start, saved)


def _initial_file(init: str, architecture: str) -> Path:
    if init == "shipped":
        return FIRST_POLICY if architecture == "universal" else DEFAULT_POLICY
    return Path(init)


def _specialised(initial: SavedPolicy, inputs: int) -> Network:
    """The initial network, with room to learn the trends of a space if the recipe asks for it."""
    settings = asdict(initial.network.config)
    if not inputs or settings.get("inputs", inputs) == inputs:
        return initial.network
    network = build_network(initial.architecture, settings | {"inputs": inputs})
    # Any trend that it has is another space's.
    weights = {n: value for n, value in initial.network.state_dict().items() if "trend" not in n}
    network.load_state_dict(weights, strict=False)
    return network


def _with_network(config: TrainConfig, architecture: Any, settings: dict[str, Any]) -> TrainConfig:
    config_class, _ = ARCHITECTURES[architecture]
    return replace(config, architecture=architecture, **{architecture: config_class(**settings)})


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
