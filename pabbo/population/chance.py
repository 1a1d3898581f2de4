"""Whether some answers follow a taste at all, or could be the tosses of a coin.

Each win is forecast from the earlier ones alone. Against a coin, such forecasts ever reach odds of
k to 1 with a chance of at most 1 / k, however the pairs were chosen (Ville's inequality).
"""

import numpy as np
from numpy.typing import NDArray

from pabbo.population.answers import weights_of
from pabbo.population.basis import Basis
from pabbo.population.likelihood import Gaps
from pabbo.strategy import TIE, Array, History

VARIANCES = np.array([1.0, 4.0, 16.0, 100.0, 1000.0])
"""Of the utilities in squared log odds, from a very noisy judge to a flawless one."""
OWN_SHARE = 0.1
"""The share of that variance which is each option's own, where the features leave some out."""
BEYOND_CHANCE, CERTAIN = np.log(20), 15.0
"""Log odds that show a taste, and those past which no more answers are read."""
STANDARD_SCORE = 2.5
"""A sum of errors is beyond chance at so many deviations, which about one in 80 reaches by luck."""


def shows_taste(basis: Basis, history: History) -> bool:
    return bool(log_odds_of_taste(basis, history).max() > BEYOND_CHANCE)


def is_beyond_chance(total: Array, variance: Array) -> NDArray[np.bool_]:
    return total**2 > STANDARD_SCORE**2 * variance


def log_odds_of_taste(basis: Basis, history: History) -> Array:
    """Return the log odds of a taste against a coin, at the start and after each win.

    There is a forecaster for each of the `VARIANCES`, which learns by assumed density filtering.
    """
    wins = history.take(np.flatnonzero(history.outcome != TIE))
    if not len(wins):
        return np.zeros(1)
    (points, pairs), signs = wins.indexed(), np.sign(wins.outcome - TIE)
    features, own = basis(points), OWN_SHARE * (not basis.complete) if len(basis.kernels) else 1
    kernel = basis.kernels.sum(axis=0) * (1 - own) / max(len(basis.kernels), 1)
    weights, doubt = np.zeros((len(VARIANCES), len(kernel))), VARIANCES[:, None, None] * kernel
    effects, effect_doubts = np.zeros((2, len(points), len(VARIANCES)))
    effect_doubts += own * VARIANCES
    scores, log_odds = np.zeros(len(VARIANCES)), [0.0]
    for (a, b), sign, weight in zip(pairs, signs, weights_of(wins), strict=True):
        difference = features[a] - features[b]
        link = doubt @ difference
        gap = Gaps(
            weights @ difference + effects[a] - effects[b],
            link @ difference + effect_doubts[a] + effect_doubts[b],
        )
        slope, forecast = gap.slope(), (0.5 + sign * (gap.chance() - 0.5)).clip(1e-9)
        # The pairs of a gallery are one answer, so their forecasts are averaged.
        scores += weight**2 * np.log(2 * forecast)
        log_odds.append(np.logaddexp.reduce(scores) - np.log(len(scores)))
        if log_odds[-1] > CERTAIN:
            break
        gradient = weight * sign * slope * (1 - forecast)
        curvature = weight * slope**2 * forecast * (1 - forecast)
        weights += gradient[:, None] * link
        doubt -= (curvature[:, None] * link)[:, :, None] * link[:, None]
        for option, side in (a, 1), (b, -1):
            effects[option] += side * gradient * effect_doubts[option]
            effect_doubts[option] -= curvature * effect_doubts[option] ** 2
    return np.array(log_odds)
