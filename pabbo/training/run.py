"""One training run, from a recipe to a folder."""

import logging
import warnings
from contextlib import nullcontext, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import torch
from lightning import Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.utilities.warnings import PossibleUserWarning

from pabbo.model.checkpoint import ARCHITECTURES, Network, SavedPolicy, build_network, load_policy
from pabbo.shipped import DEFAULT_POLICY
from pabbo.training.architectures import OBJECTIVES
from pabbo.training.config import TrainConfig, check
from pabbo.training.folder import RunFolder
from pabbo.training.hardware import as_launched, cluster, make_trainer
from pabbo.training.module import Diverged, MetaTraining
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
    torch.set_num_threads(config.threads)
    logging.getLogger("lightning.pytorch").setLevel(logging.WARNING)
    logging.getLogger("lightning.fabric").setLevel(logging.WARNING)
    with warnings.catch_warnings():
        # Lightning's hints on workers and on resuming within an epoch do not apply to the stream.
        warnings.simplefilter("ignore", PossibleUserWarning)
        warnings.filterwarnings("ignore", ".*LeafSpec.*")
        trainer = make_trainer(config)
        recorder = _prepare(config, RunFolder(out), resume)
        if trainer.is_global_zero:
            return Ending(*_fit(trainer, recorder), reports=True)
        if not isinstance(cluster(config), LightningEnvironment):
            return Ending(*_fit(trainer, recorder), reports=False)
        # Lightning kills rank 0, which may still be writing, when a rank that it started fails.
        with suppress(Diverged):
            _fit(trainer, recorder)
        return Ending(recorder.step, 0, reports=False)


def _prepare(config: TrainConfig, folder: RunFolder, resume: bool) -> Recorder:
    saved = folder.saved_state(resume)
    inherited: tuple[int, ...] = saved["dimensions"] if saved else ()
    network = None
    if config.init and saved:
        architecture = saved["config"]["architecture"]
        config = _with_network(config, architecture, saved["config"][architecture])
    elif config.init:
        initial = load_policy(DEFAULT_POLICY if config.init == "shipped" else config.init)
        network, inherited = _specialised(initial, config.universal.inputs), initial.dimensions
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


def _specialised(initial: SavedPolicy, inputs: int) -> Network:
    """The initial network, with room to learn the trends of a space if the recipe asks for it."""
    settings = asdict(initial.network.config)
    if not inputs or settings.get("inputs", inputs) == inputs:
        return initial.network
    network = build_network(initial.architecture, settings | {"inputs": inputs})
    weights = initial.network.state_dict()
    weights.pop("bank.trend", None)  # those of another space
    network.load_state_dict(weights, strict=False)
    return network


def _with_network(config: TrainConfig, architecture: Any, settings: dict[str, Any]) -> TrainConfig:
    config_class, _ = ARCHITECTURES[architecture]
    return replace(config, architecture=architecture, **{architecture: config_class(**settings)})


def _fit(trainer: Trainer, recorder: Recorder) -> tuple[int, int]:
    folder, status = recorder.folder, 1
    if recorder.config.wandb and trainer.is_global_zero:
        from pabbo.training.tracking import check_account

        check_account()
    trainer.callbacks.append(recorder)  # type: ignore[attr-defined]
    with folder.locked() if trainer.is_global_zero else nullcontext():
        try:
            state = folder.state if recorder.kept else None
            trainer.fit(recorder.module, ckpt_path=state, weights_only=True)
            status = recorder.stop_signal and 128 + recorder.stop_signal
        finally:
            if recorder.writer:
                recorder.writer.close(status)
    return recorder.step, status
