"""From a set of answers to a belief, in a fixed number of rounds.

There is a token for the task, one for each input and one for each duel. In each round the tokens
set a prior and the person's noise; the prior is conditioned on the answers; each token reads what
that says about it; the tokens attend to each other; and the inputs' tokens move the estimate of the
ideal, about which the next round's prior is centred.
"""

import math
from typing import NamedTuple

from pabbo.compass.model.layers import Layers
from pabbo.compass.model.options import Answers, Hint, Options, Outline, waves
from pabbo.compass.model.posterior import LAPSE, LEAST_NOISE, Judgement, Posterior
from pabbo.compass.model.prior import Prior
from pabbo.strategy import Array

MOST_DUELS, MOST_ITEMS = 100, 1000
"""As far as training goes. The network is told no larger number."""
TREND_GAIN = 10.0
"""Lets a trend grow from zero within a short fine-tuning at a low learning rate."""
GRID = tuple(step / 12 for step in range(13))
UNTRAINED_MOVES = (0.8, 0.3, 0.0, 0.0, 0.0, 0.0, 0.0)
"""How much of each of `_moves` an untrained network makes: a damped Newton step."""


class Belief(NamedTuple):
    posterior: Posterior
    task: Array
    """(batch, width): the task's token."""
    facts: Array
    """(batch, 6): the share of ties, the strength of a hint, and the sizes of the task."""
    estimates: list[Array]
    """(batch, dimensions): the ideal after each round. It need not be a legal point."""
    doubt: Array
    """(batch, dimensions): the deviation of the ideal, if the peak were all that there is."""


def encode(layers: Layers, answers: Answers, outline: Outline) -> Belief:
    duels, size = answers.tied.shape[1], outline.mean.shape[1]
    shown = Options.joined(layers, answers.winners, answers.losers)
    outline = _with_trend(layers, outline)
    facts, tokens = _first_tokens(layers, answers, outline)
    # Each kind of token gets the same attention in all, however many there are of it.
    shares = (0.0,) + (-math.log(size),) * size + (-math.log(max(duels, 1)),) * duels
    bias = layers.constant(shares)
    hinted = outline.hint.offset + outline.hint.rise / 2
    centre, estimates, posterior = (outline.mean + 0.7 * hinted).clip(0, 1), [], None
    margin = 0 * answers.tied + 0.3
    if answers.overlap is not None:  # The best of a gallery is picked however slight its lead.
        margin = margin * layers.real(abs(answers.overlap).sum(-1) == 0)
    read = layers.normalise(tokens)
    for name in (f"round{index}" for index in range(layers.rounds)):
        task = layers.linear(f"{name}_task_out", read[:, 0])
        inputs = layers.linear(f"{name}_input_out", read[:, 1 : size + 1])
        each = layers.bounded(layers.linear(f"{name}_duel_out", read[:, size + 1 :]), 4.0)
        person = Judgement(
            LEAST_NOISE + 0.2 * layers.exp(each[..., 0]), margin * layers.exp(each[..., 1])
        )
        posterior = Posterior(
            Prior(layers, centre, task, inputs, outline),
            Options.joined(layers, shown, Options.at(layers, centre[:, None])),
            answers,
            person,
            (posterior, layers.sigmoid(1.5 + each[..., 2])) if posterior else None,
        )
        of_inputs, moves, doubt = _read_inputs(layers, posterior, hinted)
        news = [
            layers.linear(f"{name}_task_in", _read_task(layers, posterior, hinted))[:, None],
            layers.linear(f"{name}_input_in", of_inputs),
            layers.linear(f"{name}_duel_in", _read_duels(layers, posterior, person, answers.tied)),
        ]
        tokens = layers.transformer(name, tokens + layers.join(news, 1), bias)
        read = layers.normalise(tokens)
        gates = 0.3 * layers.linear(f"{name}_move_out", read[:, 1 : size + 1])
        centre = (centre + (moves * (gates + layers.constant(UNTRAINED_MOVES))).sum(-1)).clip(0, 1)
        estimates.append(centre)
    assert posterior is not None
    return Belief(posterior, read[:, 0], facts, estimates, doubt)


def _with_trend(layers: Layers, outline: Outline) -> Outline:
    """A network that was fine-tuned on a space of this dimension adds a hint of its own."""
    trend, size = layers.weights.get("trend_out.weight"), outline.mean.shape[1]
    if trend is None or trend.shape[1] != size - (outline.items > 0):
        return outline
    trend = layers.tanh(TREND_GAIN * layers.join([trend, 0 * trend[:, :1]]))[:, :size]
    offset, narrowing, rise = outline.hint
    return outline._replace(hint=Hint(offset + trend[0] / 2, narrowing + trend[1], rise + trend[2]))


def _first_tokens(layers: Layers, answers: Answers, outline: Outline) -> tuple[Array, Array]:
    duels, size = answers.tied.shape[1], outline.mean.shape[1]
    ties = answers.tied.sum(-1) / (duels + 2)
    sizes = (
        math.log(size) - 1.5,
        math.log1p(min(duels, MOST_DUELS)) - 2.5,
        float(outline.items > 0),
        math.log1p(min(outline.items, MOST_ITEMS)) / 3,
    )
    offset, narrowing, rise = outline.hint
    hinted = layers.highest(rise - narrowing)
    facts = layers.join([4 * ties[:, None], hinted, 0 * hinted + layers.constant(sizes)])
    step = ((answers.winners.points - answers.losers.points) ** 2).mean(-1)
    inputs = layers.stack(
        [4 * outline.mean - 2, 8 * outline.deviation - 2.3, 4 * offset, narrowing, 3 * rise]
    )
    pairs = layers.stack([2 * answers.tied, layers.log(step + 1e-4) / 2 + 1.5])
    tokens = [
        layers.linear("task_in", facts)[:, None],
        layers.linear("input_in", layers.join([inputs, facts[:, None] + 0 * inputs[..., :1]])),
        layers.linear("duel_in", layers.join([pairs, facts[:, None] + 0 * pairs[..., :1]])),
    ]
    return facts, layers.join(tokens, 1)


def _read_task(layers: Layers, posterior: Posterior, hinted: Array) -> Array:
    """Whether each part of the prior explains more than it was expected to: its score test."""
    parts, weights, mean = posterior.parts, posterior.weights, posterior.shown_mean
    flat = parts.reshape(len(parts), 3, posterior.duels**2)
    forms = layers.stack([weights * weights.mT, posterior.inverse])
    tests = (flat @ forms.reshape(len(parts), posterior.duels**2, 2)).clip(0, None)
    expected = layers.log(tests[..., 1] + 0.05)
    excess = layers.log(tests[..., 0] + 0.05) - expected
    lead = layers.log(layers.highest(mean) - mean[:, -1:] + 0.02) / 2 + 1
    along = (posterior.features[..., : hinted.shape[1]] @ hinted[..., None]).mT
    agreement = (along @ weights) / (
        (along @ posterior.inverse @ along.mT).clip(0, None) + 1e-3
    ) ** 0.5
    agreement = layers.bounded(agreement[:, 0], 4.0)
    return layers.join([2 * excess, expected / 2, lead, agreement, posterior.prior.task_logs])


def _read_duels(layers: Layers, posterior: Posterior, person: Judgement, tied: Array) -> Array:
    """How well the other answers foretell each one, and where its options lie."""
    duels, cavity, decided = posterior.duels, posterior.cavity, 1 - tied
    score = (cavity.mean / (cavity.variance + person.noise**2) ** 0.5).clip(-4, 4)
    distance = layers.log(posterior.shown.distance + 0.02) / 3
    mean = posterior.shown_mean
    behind = layers.log(layers.highest(mean) - mean + 0.1) / 2
    won, lost = slice(duels), slice(duels, 2 * duels)
    return layers.stack(
        [
            score * decided,
            abs(score) * tied,
            layers.log(layers.normal_cdf(score) + LAPSE) * decided,
            layers.log(cavity.variance + 1e-4) / 3 + 1,
            layers.log(person.noise) + 1.5,
            layers.log(posterior.sites.variance) / 3,
            (posterior.weights[..., 0] ** 2 * posterior.held_out).clip(0, 6) / 2,
            distance[:, won] + distance[:, lost] + 1,
            (distance[:, won] - distance[:, lost]) * decided * 2,
            behind[:, won] + behind[:, lost] + 1,
        ]
    )


def _read_inputs(layers: Layers, posterior: Posterior, hinted: Array) -> tuple[Array, Array, Array]:
    """What the answers say of each input, the moves that its estimate can make, and its doubt."""
    prior = posterior.prior
    batch, size = prior.centre.shape
    coefficients = posterior.coefficients.reshape(batch, 6, size)
    known = (posterior.features * (posterior.inverse @ posterior.features)).sum(1)
    known = known.reshape(batch, 6, size).clip(0, 0.9999)
    doubt = prior.slope_scale * (1 - known[:, 0]) ** 0.5 / (2 * prior.curvature)
    moves = _moves(layers, posterior, coefficients, doubt)
    features = layers.stack(
        [
            4 * prior.centre - 2,
            layers.bounded(coefficients[:, 0], 4.0),
            layers.bounded(coefficients[:, 0] ** 2 - known[:, 0], 4.0),
            layers.bounded(4 * coefficients[:, 0] * hinted, 4.0),
            layers.log(1 - known[:, 0]) / 2,
            layers.bounded(2 * coefficients[:, 1], 4.0),
            2 * known[:, 1],
            layers.bounded(3 * (coefficients[:, 2:] ** 2 - known[:, 2:]).sum(1), 4.0),
            known[:, 2:].sum(1),
            layers.log(doubt) + 2,
        ]
    )
    relative = layers.bounded(moves[..., :5] / (doubt[..., None] + 0.03), 3.0)
    return layers.join([features, relative, prior.input_logs[..., ::2]]), moves, doubt


def _moves(layers: Layers, posterior: Posterior, coefficients: Array, doubt: Array) -> Array:
    """(batch, dimensions, 7): steps from the centre, of which the network takes a mixture.

    They are Newton steps on the peak and on the kernels, and steps to the top of the input's own
    curve, to the leading option, to the centroid of good ones, to where it was expected, and up.
    """
    prior, shown, duels = posterior.prior, posterior.shown, posterior.duels
    slope = prior.slope + prior.slope_scale * coefficients[:, 0]
    weights = posterior.weights.mT
    pulls = layers.join([weights, -weights]) * posterior.from_centre[..., : 2 * duels] ** 1.5
    of_kernels = pulls[:, :, None] @ shown.scaled[:, :, : 2 * duels]
    kernel_slope = 4 * (of_kernels * prior.rates * prior.variances).sum(1)[:, 0]

    grid = layers.constant(GRID)
    offset = grid - prior.centre[..., None]
    bend = prior.curvature - prior.curvature_scale * coefficients[:, 1]
    ripples = (coefficients[:, 2:] * prior.wave_scale[:, None]).mT @ waves(layers, grid)
    curve = offset * (slope[..., None] - bend[..., None] * offset) + ripples
    sharpness = 1 / (prior.curvature * (doubt * doubt + 0.003))
    top = (layers.softmax(curve * sharpness[..., None]) * offset).sum(-1)

    leading = layers.softmax(posterior.shown_mean[:, None] * layers.constant((30.0, 6.0))[:, None])
    leaders = leading @ shown.options.points - prior.centre[:, None]
    newton = [layers.bounded(each / (2 * prior.curvature), 0.8) for each in (slope, kernel_slope)]
    return layers.stack(
        [
            *newton,
            top,
            leaders[:, 0],
            leaders[:, 1],
            prior.expected - prior.centre,
            doubt.clip(0, 0.3),
        ]
    )
