"""The acquisition head: a pointer over pairs, each described by what its answer would teach."""

import math
from typing import NamedTuple

from pabbo.compass.model.encoder import MOST_DUELS, Belief
from pabbo.compass.model.layers import Indices, Layers
from pabbo.compass.model.options import Answers
from pabbo.compass.model.prediction import Appraisal, Outlook, pair_gaps
from pabbo.strategy import Array

BARRED = 1e4
"""Taken off the score of a pair that may not be asked."""


class Offer(NamedTuple):
    pairs: Array
    """(batch, pairs, 24): the description of each."""
    situation: Array
    """(batch, width + 15): the task's token, the outlook and the duels left."""
    barred: Array
    """(batch, pairs): 2 for an option against itself, 1 for the latest duel again, else 0."""


def describe(
    layers: Layers,
    belief: Belief,
    person: Outlook,
    appraisal: Appraisal,
    pairs: tuple[Indices, Indices],
    answers: Answers,
    left: int,
) -> Offer:
    """`pairs` are rows of the appraised options. `left` counts the duel that is being chosen."""
    posterior, marginal, (first, second) = belief.posterior, appraisal.marginal, pairs
    options = marginal.embedded.options
    utility = appraisal.utility - layers.highest(appraisal.utility)
    covariance = posterior.covariance(marginal, marginal)
    gap = pair_gaps(utility, covariance, first, second)
    total = gap.variance + person.noise**2
    score = (abs(gap.mean) / total**0.5).clip(0, 6)
    # The answer moves a mean by its covariance with the gap, times a variable of this variance.
    news = 0.64 * layers.exp(-0.4 * score * score) / total

    deviation = gap.variance**0.5
    certain = (abs(gap.mean) / deviation).clip(0, 6)
    upset = deviation * (layers.normal_density(certain) - certain * layers.normal_cdf(-certain))
    better = layers.maximum(utility[:, first], utility[:, second])
    eubo = better + upset.clip(0, None)

    gains = [
        news * _gain_on_ideal(belief, appraisal, pairs),
        *_gains_on_options(layers, appraisal, covariance[:, first] - covariance[:, second], news),
    ]
    logs = [layers.log(gain + 1e-5) for gain in gains]

    won, lost = options.matches(layers, answers.winners), options.matches(layers, answers.losers)
    times = (won + lost).sum(-1)
    best_shown = layers.highest(utility - BARRED * layers.real(times == 0)).clip(-2, None)
    each = layers.stack(
        [
            layers.log(0.01 - utility) / 2 + 1,
            layers.log(appraisal.lead.variance + 1e-4) / 4 + 1,
            layers.log(appraisal.distance + 0.003) / 3 + 1,
            layers.log1p(times.clip(0, 12)),
            layers.tanh((utility - best_shown) * 20),
        ]
    )
    ahead = layers.real(gap.mean > 0)[..., None]
    swap = ahead * (each[:, first] - each[:, second])
    step = options.points[:, first] - options.points[:, second]
    length = ((step * step) @ posterior.prior.curvature[..., None])[..., 0]
    middle = (appraisal.distance[:, first] + appraisal.distance[:, second]) / 2 - length / 4
    shared = layers.stack(
        [
            *((log - layers.highest(log)).clip(-6, None) / 2 + 1 for log in logs),
            *(log / 3 + 2 for log in logs[:2]),
            layers.tanh((eubo - layers.highest(eubo)) * 10) * 2 + 1,
            layers.log(eubo.clip(0, None) + 0.003) / 2 + 2,
            score - 1,
            layers.log(gap.variance / person.noise**2 + 0.01) / 3,
            layers.log(length + 0.003) / 3 + 0.5,
            layers.log(middle.clip(0, None) + 0.003) / 3 + 1,
            layers.log((step * step).sum(-1) + 1e-3) / 3 + 0.5,
            2 * layers.highest(step * step)[..., 0] / ((step * step).sum(-1) + 1e-9) - 1,
        ]
    )
    described = layers.join([shared, each[:, second] + swap, each[:, first] - swap])

    latest = (won + lost)[..., -1:].sum(-1).clip(0, 1)
    same = layers.real(options.ids[:, first] == options.ids[:, second])
    barred = layers.maximum(2 * same, latest[:, first] * latest[:, second])
    return Offer(described, _situation(layers, belief, person, best_shown, left), barred)


def scores(layers: Layers, offer: Offer, pool: bool) -> Array:
    """(batch, pairs): the logits of the policy. The situation sets the last layer's weights."""
    head = "pair_pool" if pool else "pair_box"
    situation = layers.silu(layers.linear(f"{head}_situation", offer.situation))
    context = layers.linear(f"{head}_context", situation)[:, None]
    width = context.shape[-1] // 2
    hidden = layers.silu(layers.linear(f"{head}_in", offer.pairs) + context[..., :width])
    hidden = layers.silu(layers.linear(f"{head}_hidden", hidden) + context[..., width:])
    last = layers.linear(f"{head}_out", situation)[..., None]
    logits = hidden @ last[:, :width] + offer.pairs @ last[:, width:]
    return logits[..., 0] - BARRED * offer.barred


def _gain_on_ideal(belief: Belief, appraisal: Appraisal, pairs: tuple[Indices, Indices]) -> Array:
    """How much regret the gap could remove by moving the peak, up to the factor `news`."""
    posterior, marginal, size = belief.posterior, appraisal.marginal, belief.doubt.shape[1]
    prior = posterior.prior
    slopes = (
        marginal.embedded.features[..., :size] - marginal.solved @ posterior.features[..., :size]
    )
    moved = (slopes[:, pairs[0]] - slopes[:, pairs[1]]) ** 2
    return (moved @ (prior.slope_scale**2 / (4 * prior.curvature))[..., None])[..., 0]


def _gains_on_options(
    layers: Layers, appraisal: Appraisal, shared: Array, news: Array
) -> list[Array]:
    """The knowledge gradient among the candidates, and how far the best of them would move apart.

    `shared` is (batch, pairs, options): the covariance of each gap with each utility.
    """
    utility = appraisal.utility - layers.highest(appraisal.utility)
    moved = shared * (1.5 * news**0.5)[..., None]
    knowledge = layers.highest(utility[:, None] + moved) + layers.highest(utility[:, None] - moved)
    hopes = layers.softmax(utility[:, None] * layers.constant((20.0, 4.0))[:, None]).mT
    spread = ((moved * moved) @ hopes - (moved @ hopes) ** 2).clip(0, None)
    return [knowledge[..., 0].clip(0, None) / 4, spread[..., 0], spread[..., 1]]


def _situation(
    layers: Layers, belief: Belief, person: Outlook, best_shown: Array, left: int
) -> Array:
    left = min(left, MOST_DUELS)
    clock = (math.log(left) - 2, 2 / left, float(left == 1), math.exp(-left / 4), left / 30)
    outlook = [
        layers.log(0.005 - best_shown) / 2 + 1.5,
        layers.log(person.regret) + 1.5,
        layers.log(person.untried_regret) + 1.5,
        layers.log(person.noise) + 1.5,
    ]
    return layers.join(
        [belief.task, *outlook, belief.facts, 0 * best_shown + layers.constant(clock)]
    )
