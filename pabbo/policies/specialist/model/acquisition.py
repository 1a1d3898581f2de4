"""The acquisition head: it scores pairs of the candidates, from what their answers would tell."""

from collections.abc import Callable, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pabbo.policies.specialist.model.arrays import BARRED, TINY, Numbers, dot, floats
from pabbo.policies.specialist.model.options import CANDIDATES, RADII, Samples

APART = (1, 2, len(RADII))
"""Two candidates make a pair if they are so far apart in the list, as the ends of a straddle are.
Candidate 0, the recommendation, makes one with each. More pairs were found to gain nothing."""
PAIRS = np.array(
    [(a, b) for a, b in combinations(range(CANDIDATES + 1), 2) if not a or b - a in APART]
)
FIRST, SECOND = PAIRS.T
_SIDES = np.eye(CANDIDATES + 1, dtype=np.float32)
GAPS, BOTH = _SIDES[:, SECOND] - _SIDES[:, FIRST], _SIDES[:, SECOND] + _SIDES[:, FIRST]
"""(candidates, pairs): a product with these is each pair's difference, and its sum."""
WITHOUT_LEADER = floats(FIRST > 0)
MEAN_OF_PAIR = BOTH / 2
CENTRING = _SIDES - 1 / len(_SIDES)
"""A product with this takes the candidates' mean from each."""

CUES = ("explained", "gain", "shown", "foregone")
FIRST_CUE_WEIGHTS = (40.0, 10.0, -5.0, 0.0)
"""Where training starts: a duel is as good as what it explains and gains, less what it shows."""
CONTEXT = 3
ATTENTIVE = 0.95
"""About the share of answers that are neither ties nor lapses."""
REGRET_FLOOR = 0.01


class Outlook(NamedTuple):
    """The candidates for the next duel of each of some studies, with the recommendation first."""

    options: Numbers
    """(studies, candidates, columns)."""
    cues: Numbers
    """(studies, CUES, pairs)."""
    context: Numbers
    """(studies, 1, CONTEXT): the chance of a departure, the expected regret, and `closing`."""
    unfit: Numbers
    """(studies, pairs): `BARRED` or more for a pair that should not be asked, and else 0."""


def cues_of(samples: Samples, felt: Numbers) -> Numbers:
    """(studies, CUES, pairs), from each sample's felt regrets, (studies, samples, candidates).

    explained  the share of the variance in how people rank the candidates that the answer removes
    gain       the share of the best candidate's expected regret that it removes
    shown      the mean expected regret of the pair
    foregone   0 for an answer that is a coin's toss, and near 1 for a certain one
    """
    chances, mean = samples.chances, samples.chances @ felt
    leaning = np.tanh(felt * samples.sharpness @ GAPS)
    expected = chances @ leaning
    foregone = expected * expected
    offsets = ((felt - mean) @ CENTRING).mT
    weighted = offsets * chances
    # An answer moves each candidate's expected regret by its covariance with that answer.
    moves = weighted @ leaning
    variance = dot(weighted, offsets).sum(1, keepdims=True) + TINY
    explained = (moves * moves).sum(1, keepdims=True) / (variance * (1 / ATTENTIVE**2 - foregone))

    least = mean.min(-1, keepdims=True)
    moves = moves + mean.mT @ expected
    after = [(mean.mT + moves).min(1, keepdims=True), (mean.mT - moves).min(1, keepdims=True)]
    gain = (least - (after[0] + after[1]) / 2) / (np.maximum(least, 0) + REGRET_FLOOR)
    return np.concatenate([explained, gain, mean @ MEAN_OF_PAIR, foregone], 1)


def scores(
    weights: Mapping[str, Numbers], cues: Numbers, context: Numbers, tanh: Callable = np.tanh
) -> Numbers:
    """(studies, pairs): the head's logits. Training calls this with torch's tensors."""
    situation = (context @ weights["head_context"] + weights["head_bias"]).mT
    hidden = tanh(weights["head_input"] @ cues + situation)
    return (weights["head_direct"] @ cues + weights["head_output"] @ hidden)[:, 0]


def unfit_pairs(options: Numbers, forbidden: Numbers, closing: Numbers) -> Numbers:
    """(studies, pairs): a penalty for one option twice, and for `forbidden` ones.

    A `closing` duel, (studies, 1), has to hold the recommendation.
    """
    gaps = options.mT @ GAPS
    twice = floats((gaps * gaps).sum(1) < 1e-9)
    return BARRED * (4 * twice + 2 * forbidden @ BOTH + closing * WITHOUT_LEADER)


def first_weights(width: int, rng: np.random.Generator) -> dict[str, Numbers]:
    """Everything that training changes, as it starts. The hidden layer has no say yet."""
    weights = {
        "head_direct": np.array([FIRST_CUE_WEIGHTS]),
        "head_input": rng.normal(0, 1.5, (width, len(CUES))),
        "head_context": rng.normal(0, 0.7, (CONTEXT, width)),
        "head_bias": rng.normal(0, 0.3, width),
        "head_output": np.zeros((1, width)),
        "log_habits": np.log([1.0, 0.03, 0.35, 0.04]),
    }
    return {name: floats(value) for name, value in weights.items()}
