"""The two passes of the network that training repeats, in fixed shapes, for `torch.compile`.

The plain passes read a history that grows by one answer each time. Here it is padded to a multiple
of `BUCKET`, so that a run of duels has one shape, which a CUDA graph could capture. The bucket's
length is symbolic in the compiled graph, and so is the dimension once a second one has been seen.
Boxes and pools have graphs of their own, and so have boxes of one dimension.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from pabbo.policies.compass.model.candidates import FAR, NEAR, CandidateDraws
from pabbo.policies.compass.model.carry import Carried
from pabbo.policies.compass.model.layers import Array, Layers
from pabbo.policies.compass.model.observations import Answers, Options, SpaceSummary
from pabbo.policies.compass.model.posterior import Gaussian
from pabbo.policies.compass.training.belief_losses import (
    MOST_PAIRS,
    Forecasts,
    forecast,
    most_options,
)
from pabbo.policies.compass.training.environment import Environment
from pabbo.policies.compass.training.landscapes import is_differentiable
from pabbo.policies.compass.training.rollout import Turn, take_turn

BUCKET = 4
"""Histories are padded to a multiple of this. A larger one wastes more arithmetic."""
SETTINGS = {
    # A landscape's random numbers are a module's buffers, and their shapes follow the dimension.
    "force_parameter_static_shapes": False,
    # Each kind of task and each batch size has a few graphs, which together pass the default of 8.
    "recompile_limit": 64,
}


class CompiledPasses:
    """`take_turn` and `forecast`, with the same arguments and, up to rounding, the same results."""

    def __init__(self, backend: str | Callable[..., Any] = "inductor") -> None:
        self._take_turn = torch.compile(take_turn, backend=backend, fullgraph=True)
        self._forecast = torch.compile(forecast, backend=backend, fullgraph=True)

    def take_turn(
        self,
        environment: Environment,
        answers: Answers,
        carried: Carried | None,
        draws: CandidateDraws,
        *rest: Tensor,
    ) -> Turn:
        if not _is_traceable(environment):
            return take_turn(environment, answers, carried, draws, *rest)
        if environment.pool is not None:
            _mark_rows(*environment.pool, environment.felt_of_sample)
        padded, carried = _bucketed(environment.layers, answers, carried)
        with torch._dynamo.config.patch(SETTINGS):
            turn = self._take_turn(environment, padded, carried, draws, *rest)
        if turn.carried is None:
            return turn
        padding = padded.tied.shape[1] - answers.tied.shape[1]
        return turn._replace(carried=turn.carried.unpadded(padding))

    def forecast(
        self,
        layers: Layers,
        answers: Answers,
        space: SpaceSummary,
        carried: Carried | None,
        options: Options,
        pairs: tuple[Tensor, Tensor],
    ) -> Forecasts:
        """The options and the pairs are padded too, with copies that are then cut off again."""
        if answers.overlap is not None:  # Galleries are too few to be worth their own graphs.
            return forecast(layers, answers, space, carried, options, pairs)
        count, asked = options.ids.shape[1], len(pairs[0])
        rows = layers.arange(most_options(space.is_pool)) % count
        options = Options(layers.pick(options.points, rows), layers.pick(options.ids, rows))
        first, second = (functional.pad(side, (0, MOST_PAIRS - asked)) for side in pairs)
        padded, carried = _bucketed(layers, answers, carried)
        with torch._dynamo.config.patch(SETTINGS):
            found = self._forecast(layers, padded, space, carried, options, (first, second))
        return found._replace(
            utility=found.utility[:, :count],
            gap=Gaussian(found.gap.mean[:, :asked], found.gap.variance[:, :asked]),
            preference=found.preference[:, :asked],
        )


@cache
def compiled_passes() -> CompiledPasses:
    """Those of this process. Nothing is compiled before its first call."""
    return CompiledPasses()


def _is_traceable(environment: Environment) -> bool:
    """A simulator outside torch cannot be traced, and a tiny pool would need its own graph."""
    if environment.pool is None:
        return is_differentiable(environment.tasks.landscape)
    return environment.pool.ids.shape[1] >= len(NEAR) + len(FAR)


def _bucketed(
    layers: Layers, answers: Answers, carried: Carried | None
) -> tuple[Answers, Carried | None]:
    capacity = BUCKET * max(1, math.ceil(answers.tied.shape[1] / BUCKET))
    padded = answers.padded(layers, capacity)
    _mark_rows(*padded.winners, *padded.losers, padded.tied, padded.padding)
    if carried is not None:
        # These tokens are a slice of all tokens, and the compiler would tell their strides apart.
        carried = carried.padded(layers, capacity)._replace(tokens=carried.tokens.contiguous())
        sites = carried.sites
        _mark_rows(carried.duel_tokens, *sites.site, *sites.cavity, sites.is_new)
    return padded, carried


def _mark_rows(*tensors: Array) -> None:
    """Tell the compiler that the second axis of these tensors will vary."""
    for tensor in tensors:
        torch._dynamo.maybe_mark_dynamic(tensor, 1)
