"""The acquisition head, which scores candidate pairs by what their answers would teach."""

import math
from typing import NamedTuple

from pabbo.policies.compass.model.encoder import Belief
from pabbo.policies.compass.model.features import OPTION, PAIR, STATE
from pabbo.policies.compass.model.information import (
    Gains,
    answer_information,
    expected_best_of_pair,
    gains,
)
from pabbo.policies.compass.model.layers import Array, Indices, Layers
from pabbo.policies.compass.model.observations import EXCLUDED, MOST_DUELS, Answers
from pabbo.policies.compass.model.prediction import TaskForecast, Utilities, pair_gaps

GAIN_FLOOR = 1e-5
"""This is added to a gain before its logarithm is taken."""
# Limits on the features, beyond which a difference should not change the choice.
LEAST_RELATIVE_LOG_GAIN = -6.0
LARGEST_SHORTFALL = 2.0
MOST_TIMES_SHOWN = 12

REPEAT_PENALTY, BARRED_PENALTY = EXCLUDED, 2 * EXCLUDED
"""The latest duel is asked again only if every other pair is barred."""


class PairFeatures(NamedTuple):
    """All that the acquisition head reads."""

    pairs: Array
    """(batch, pairs, `PAIR.width`)."""
    state: Array
    """(batch, 1, width + `STATE.width`): the task's token, and then how the search stands."""
    barred: Array
    """(batch, pairs): 1 for an option against itself, and with reuse for two that are both new."""
    repeated: Array
    """(batch, pairs): 1 if both options were in the latest duel, or in any of an exact judge."""

    def penalty(self) -> Array:
        """(batch, pairs): what is taken off the logits of the pairs that should not be asked."""
        return BARRED_PENALTY * self.barred + REPEAT_PENALTY * self.repeated


def clock(layers: Layers, left: int) -> Array:
    """(1, 1, `CLOCK.width`): the duels that are left, counting the one that is being chosen."""
    left = min(left, MOST_DUELS)
    views = math.log(left) - 2, 2 / left, float(left == 1), math.exp(-left / 4), left / 30
    return layers.constant(views)[None, None]


def describe_pairs(
    layers: Layers,
    belief: Belief,
    forecast: TaskForecast,
    utilities: Utilities,
    pairs: tuple[Indices, Indices],
    answers: Answers,
    clock: Array,
) -> PairFeatures:
    """`pairs` are rows of the options of `utilities`, which must be a joint forecast."""
    options, (first, second) = utilities.marginal.embedded.options, pairs

    def sides(values: Array) -> tuple[Array, Array]:
        return layers.pick(values, first), layers.pick(values, second)

    appearances = options.matches(layers, answers.winners) + options.matches(layers, answers.losers)
    times_shown = layers.total(appearances)
    shortfall = layers.highest(utilities.mean) - utilities.mean
    of_shown = layers.where(times_shown > 0, shortfall, LARGEST_SHORTFALL)
    shortfall_of_shown = layers.at_most(-layers.highest(-of_shown), LARGEST_SHORTFALL)
    each_option = OPTION.encode(
        layers,
        shortfall=shortfall,
        variance=utilities.variance,
        distance=utilities.distance,
        times_shown=layers.at_most(times_shown, MOST_TIMES_SHOWN),
        lead_over_shown=shortfall_of_shown - shortfall,
    )

    gap = pair_gaps(layers, utilities, first, second)
    eubo = expected_best_of_pair(layers, gap, *sides(-shortfall))
    answer_score, information = answer_information(layers, gap, forecast.noise)
    gained = gains(layers, belief, utilities, pairs, information)
    logs = layers.log(layers.join([gain[:, None] for gain in gained], 1) + GAIN_FLOOR)
    relative = layers.at_least(logs - layers.highest(logs), LEAST_RELATIVE_LOG_GAIN)
    log_gain, relative_gain = (Gains(*layers.unbind(each, 1)) for each in (logs, relative))

    (one, other), (one_distance, other_distance) = sides(options.points), sides(utilities.distance)
    squares = (one - other) ** 2
    squared_step = layers.total(squares)
    weighted_step = layers.apply(squares, belief.posterior.prior.curvature)
    # By the parallelogram law. A straddle's midpoint is the estimate itself.
    midpoint_distance = (one_distance + other_distance) / 2 - weighted_step / 4
    first_leads, (of_first, of_second) = (gap.mean > 0)[..., None], sides(each_option)
    described = PAIR.encode(
        layers,
        relative_ideal_gain=relative_gain.ideal,
        relative_knowledge_gradient=relative_gain.knowledge_gradient,
        relative_leader_separation=relative_gain.leader_separation,
        relative_field_separation=relative_gain.field_separation,
        log_ideal_gain=log_gain.ideal,
        log_knowledge_gradient=log_gain.knowledge_gradient,
        relative_eubo=eubo - layers.highest(eubo),
        eubo=layers.at_least(eubo, 0),
        answer_score=answer_score,
        signal_to_noise=gap.variance / forecast.noise**2,
        weighted_squared_step=weighted_step,
        midpoint_distance=layers.at_least(midpoint_distance, 0),
        squared_step=squared_step,
        largest_input_share=layers.highest(squares)[..., 0] / (squared_step + 1e-9),
        favourite=layers.where(first_leads, of_first, of_second),
        underdog=layers.where(first_leads, of_second, of_first),
    )
    state = STATE.encode(
        layers,
        shortfall_of_shown=shortfall_of_shown,
        regret=forecast.regret,
        untried_regret=forecast.untried_regret,
        noise=forecast.noise,
        task_facts=belief.facts,
        clock=clock,
    )
    first_id, second_id = sides(options.ids)
    first_latest, second_latest = sides(layers.total(appearances[..., -1:]) > 0)
    barred, repeated = first_id == second_id, first_latest & second_latest
    if (known := belief.space.known) is not None:
        first_new, second_new = sides(times_shown == 0)
        barred = barred | (first_new & second_new & (known.reuse * answers.answered(layers) > 0))
        repeated = repeated | (known.exact * layers.dot(*sides(appearances)) > 0)
    task = layers.join([belief.task, state])
    return PairFeatures(described, task, layers.real(barred), layers.real(repeated))


def pair_scores(layers: Layers, features: PairFeatures, is_pool: bool) -> Array:
    """(batch, pairs): the head's opinion of each pair. The state sets the last layer's weights."""
    head = "pair_pool" if is_pool else "pair_box"
    state = layers.silu(layers.linear(f"{head}_situation", features.state))
    biases = layers.linear(f"{head}_context", state)
    width = biases.shape[-1] // 2
    hidden = layers.silu(layers.linear(f"{head}_in", features.pairs) + biases[..., :width])
    hidden = layers.silu(layers.linear(f"{head}_hidden", hidden) + biases[..., width:])
    last = layers.linear(f"{head}_out", state)[:, 0]
    return layers.apply(hidden, last[:, :width]) + layers.apply(features.pairs, last[:, width:])


def pair_logits(layers: Layers, features: PairFeatures, is_pool: bool) -> Array:
    """(batch, pairs): the logits of the policy."""
    return pair_scores(layers, features, is_pool) - features.penalty()
