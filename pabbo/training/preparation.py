"""Everything between a recipe and its first step: the checks, the tasks, the network, the size."""

import time
from dataclasses import asdict, replace
from functools import partial
from typing import Any, NamedTuple

import torch
from torch import nn

from pabbo.errors import PabboError
from pabbo.named_code import is_reference
from pabbo.policies.architectures import ARCHITECTURES, Architecture, find_architecture
from pabbo.policies.checkpoint import SavedPolicy, build_network, load_policy
from pabbo.policies.locating import find_policy
from pabbo.shipped import DEFAULT_POLICY
from pabbo.space.parameters import MAX_DIMENSIONS
from pabbo.tasks.priors import TaskPrior
from pabbo.tasks.sources import Sources, fingerprint, open_prior, open_sources
from pabbo.training.config import TrainConfig
from pabbo.training.objective import MakeObjective
from pabbo.training.own_code import code_digests, objective_of
from pabbo.training.resuming import PRIOR_DRAWS, check_unchanged
from pabbo.training.sizing import agreed, steps_within
from pabbo.training.unread import inherited_section, warn_of_unread

REPORT_SHARE = 0.12
"""The share of a run's minutes that is kept for its report, if the architecture writes one."""


class Prepared(NamedTuple):
    """All that a run needs for its first step."""

    config: TrainConfig
    """The recipe, with the steps and the sizes that it has come to."""
    architecture: Architecture
    start: SavedPolicy
    make_objective: MakeObjective
    sources: Sources
    prior: TaskPrior | None


def prepare(
    config: TrainConfig,
    given: TaskPrior | None,
    saved: dict[str, Any] | None,
    device: torch.device,
) -> Prepared:
    """A new run, or one that is ready for the state that was `saved`. Nothing is written.

    `given` is a prior that the caller holds as an object. Steps are timed on the `device`.
    """
    began = time.perf_counter()
    config, initial = _with_initial_network(config, saved)
    architecture = find_architecture(config.architecture)
    warn_of_unread(config, architecture)
    # A stored run with this setting has computed in float32 all along, and may go on so.
    if config.precision == "bfloat16" and architecture.float32_only and not saved:
        raise PabboError(
            f"The {config.architecture} network cannot train in bfloat16, which is too coarse for "
            "its algebra. Set --precision to float32 or auto."
        )
    make_objective, prior = objective_of(architecture, config), open_prior(config.tasks, given)
    own = prior if isinstance(prior, TaskPrior) else None
    digests = code_digests(config) | ({PRIOR_DRAWS: fingerprint(own)} if own else {})
    if saved:
        config = _as_sized(config, architecture, saved)
        check_unchanged(saved, config, architecture, digests)

    if architecture.prepare:
        config, sources, network = architecture.part("prepare")(config, own)
    else:
        network = initial.network if initial else _new_network(config, architecture, saved)
        check = partial(_check_dimensions, config, getattr(network.config, "dimensions", None))
        sources = open_sources(config.tasks, prior, config.validation.bank, config.workers, check)
        _check_inputs(config, sources)
    sources = sources._replace(digests=sources.digests | digests)
    if config.minutes:
        left = 60 * config.minutes * (1 - REPORT_SHARE * bool(architecture.report))
        left -= time.perf_counter() - began
        steps = agreed(
            partial(steps_within, left, config, network, make_objective, sources, device)
        )
        config = replace(config, steps=steps, minutes=None)

    inherited = saved["dimensions"] if saved else initial.dimensions if initial else ()
    dimensions = (*sources.dimensions, *inherited)
    name = digests.get("architecture", config.architecture)
    start = SavedPolicy(network, name, (min(dimensions), max(dimensions)), {})
    return Prepared(config, architecture, start, make_objective, sources, own)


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


def _new_network(
    config: TrainConfig, architecture: Architecture, saved: dict[str, Any] | None
) -> Any:
    if config.architecture in ARCHITECTURES:
        return build_network(architecture, asdict(config)[config.architecture], config.seed)
    settings = saved["network"] if saved else _own_settings(config, architecture)
    try:
        return build_network(architecture, settings, config.seed)
    except Exception as error:
        raise PabboError(
            f"The network of {config.architecture} cannot be made from the architecture_options "
            f"{settings}: {error!r}."
        ) from error


def _own_settings(config: TrainConfig, architecture: Architecture) -> dict[str, Any]:
    """A variant of a shipped network has the recipe's sizes, so that the two can be compared."""
    if (section := inherited_section(architecture)) is None:
        return config.architecture_options
    usual, given = (asdict(getattr(recipe, section)) for recipe in (TrainConfig(), config))
    return {name: x for name, x in given.items() if x != usual[name]} | config.architecture_options


def _check_dimensions(
    config: TrainConfig, fixed: int | None, source: str, dimensions: list[int]
) -> None:
    """Some networks take only tasks of one `fixed` dimension."""
    name = config.architecture
    found = f"{source} has tasks of {' and '.join(map(str, dimensions))} dimensions"
    if fixed is not None and dimensions != [fixed]:
        setting = f"{'architecture_options' if is_reference(name) else name}.dimensions"
        raise PabboError(
            f"The {name} network takes {fixed} dimensions ({setting}), but {found}. "
            "Make them agree, or train the compass architecture, which takes any."
        )
    if min(dimensions) < 1 or max(dimensions) > MAX_DIMENSIONS:
        raise PabboError(f"A policy takes 1 to {MAX_DIMENSIONS} dimensions, but {found}.")


def _check_inputs(config: TrainConfig, sources: Sources) -> None:
    if config.inputs and sources.bank_dimensions and config.inputs not in sources.bank_dimensions:
        raise PabboError(
            f"{config.architecture}.inputs is {config.inputs}, but the banks' tasks have "
            f"{' and '.join(map(str, sources.bank_dimensions))} dimensions."
        )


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
