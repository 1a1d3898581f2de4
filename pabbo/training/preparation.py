"""Everything between a recipe and its first step: the checks, the tasks, the network, the size."""

import time
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import torch
from torch import nn

from pabbo.errors import PabboError
from pabbo.policies.architectures import ARCHITECTURES, Architecture, find_architecture
from pabbo.policies.checkpoint import SavedPolicy, build_network, load_policy
from pabbo.policies.locating import find_policy
from pabbo.shipped import DEFAULT_POLICY
from pabbo.tasks.priors import TaskPrior
from pabbo.training.config import TrainConfig
from pabbo.training.folder import PRIOR_DRAWS, RunFolder
from pabbo.training.module import MetaTraining
from pabbo.training.own_code import code_digests, objective_of
from pabbo.training.recorder import Recorder
from pabbo.training.schedule import Schedule
from pabbo.training.sizing import agreed, steps_within
from pabbo.training.sources import fingerprint, open_prior, open_sources
from pabbo.training.unread import unread_settings, warn_of_unread

REPORT_SHARE = 0.12
"""The share of a run's minutes that is kept for its report, if the architecture writes one."""


class Prepared(NamedTuple):
    recorder: Recorder
    architecture: Architecture
    prior: TaskPrior | None
    report_seconds: float | None
    """How long the report may take, in a run that is sized by time."""


def prepare(
    config: TrainConfig,
    folder: RunFolder,
    resume: bool,
    given: TaskPrior | None,
    device: torch.device,
) -> Prepared:
    """A run that is ready to start or to go on. Nothing is written."""
    began, saved = time.perf_counter(), folder.saved_state(resume)
    config, initial = _with_initial_network(config, saved)
    architecture = find_architecture(config.architecture)
    warn_of_unread(config, architecture)
    # A stored run with this setting has computed in float32 all along, and may go on so.
    if config.precision == "bfloat16" and architecture.float32_only and not saved:
        raise PabboError(
            f"The {config.architecture} network cannot train in bfloat16, which is too coarse for "
            "its algebra. Set --precision to float32 or auto."
        )
    make_objective, prior = objective_of(architecture, config), open_prior(config, given)
    own = prior if isinstance(prior, TaskPrior) else None
    digests = code_digests(config) | ({PRIOR_DRAWS: fingerprint(own)} if own else {})
    seconds = config.minutes and 60 * config.minutes
    if saved:
        config = _as_sized(config, architecture, saved)
        folder.check_unchanged(saved, config, digests, unread_settings(config, architecture))

    if architecture.prepare:
        config, sources, network = architecture.part("prepare")(config, own)
    else:
        network = _first_network(config, architecture, initial)
        sources = open_sources(config, prior, getattr(network.config, "dimensions", None))
    sources = sources._replace(digests=sources.digests | digests)
    module = MetaTraining(network, make_objective, sources, Schedule(config))
    if saved:
        folder.check_unchanged(
            saved, config, sources.digests, unread_settings(config, architecture)
        )
        before = Schedule(replace(config, steps=saved["config"]["steps"]), *saved["anchor"])
        module.reschedule(before.resumed(saved["step"], config))
    elif seconds:
        left = seconds * (1 - REPORT_SHARE * bool(architecture.report))
        left -= time.perf_counter() - began
        steps = agreed("steps", lambda: steps_within(left, module, device))
        module.reschedule(Schedule(replace(config, steps=steps, minutes=None)))

    inherited = saved["dimensions"] if saved else initial.dimensions if initial else ()
    dimensions = (*sources.dimensions, *inherited)
    name = digests.get("architecture", config.architecture)
    start = SavedPolicy(network, name, (min(dimensions), max(dimensions)), {})
    recorder = Recorder(module, folder, start, saved)
    return Prepared(recorder, architecture, own, seconds and REPORT_SHARE * seconds)


def _with_initial_network(
    config: TrainConfig, saved: dict[str, Any] | None
) -> tuple[TrainConfig, SavedPolicy | None]:
    """With `init`, the recipe takes that policy's architecture and settings."""
    if not config.init:
        return config, None
    named = find_architecture(config.architecture)
    own = None if config.architecture in ARCHITECTURES else named
    if saved:
        name = config.architecture if own else saved["config"]["architecture"]
        settings = saved["config"]["architecture_options" if own else name]
        return _with_network(config, name, settings), None
    file = (named.shipped or DEFAULT_POLICY) if config.init == "shipped" else config.init
    initial = load_policy(find_policy(file), own)
    name = config.architecture if own else initial.architecture
    if named.prepare or find_architecture(name).prepare:
        raise PabboError("A specialist is built from its prior, and cannot be combined with init.")
    initial = initial._replace(network=_with_trends(initial, config.inputs))
    if config.compass.knowledge and name == "compass":
        grown = build_network(name, asdict(initial.network.config) | {"knowledge": True})
        grown.load_state_dict(initial.network.state_dict(), strict=False)
        initial = initial._replace(network=grown)
    return _with_network(config, name, asdict(initial.network.config)), initial


def _with_trends(initial: SavedPolicy, inputs: int) -> nn.Module:
    """The initial network, with room to learn the trends of a space if the recipe asks for it."""
    settings = asdict(initial.network.config)
    if not inputs or settings.get("inputs", inputs) == inputs:
        return initial.network
    network = build_network(initial.architecture, settings | {"inputs": inputs})
    # Any trend that it has is another space's.
    weights = {n: value for n, value in initial.network.state_dict().items() if "trend" not in n}
    network.load_state_dict(weights, strict=False)
    return network


def _with_network(config: TrainConfig, name: str, settings: dict[str, Any]) -> TrainConfig:
    if name not in ARCHITECTURES:
        return replace(config, architecture_options=settings)
    return replace(config, architecture=name, **{name: type(getattr(config, name))(**settings)})


def _first_network(
    config: TrainConfig, architecture: Architecture, initial: SavedPolicy | None
) -> Any:
    if initial:
        return initial.network
    if config.architecture in ARCHITECTURES:
        return build_network(architecture, asdict(config)[config.architecture], config.seed)
    try:
        return build_network(architecture, config.architecture_options, config.seed)
    except Exception as error:
        raise PabboError(
            f"The network of {config.architecture} cannot be made from the architecture_options "
            f"{config.architecture_options}: {error!r}."
        ) from error


def _as_sized(
    config: TrainConfig, architecture: Architecture, saved: dict[str, Any]
) -> TrainConfig:
    """On a resume, minutes and open sizes stand for what they came to when the run began."""
    before = saved["config"]
    if architecture.prepare and before["architecture"] == config.architecture:
        name, sized = config.architecture, before[config.architecture]
        given = {} if config.minutes else asdict(getattr(config, name))
        config = _with_network(
            config, name, sized | {n: x for n, x in given.items() if x is not None}
        )
    return replace(config, minutes=None, steps=before["steps"]) if config.minutes else config
