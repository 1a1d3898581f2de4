"""How much each person's answers count, judged by how well each is foretold without itself.

Someone whom the panel does not foretell may be clicking at random, or may have a taste of their
own. So each person is also judged by their other answers alone.
"""

from typing import NamedTuple

import numpy as np

from pabbo.population.answers import Answers
from pabbo.population.likelihood import Gaps, softplus
from pabbo.strategy import TIE, Array

LEVELS = {0.0: 0.1, 0.5: 0.12, 0.7: 0.16, 1.0: 0.24, 1.4: 0.16, 2.0: 0.12, -1.0: 0.03}
"""Slopes of the sigmoid, and their prior shares. The first is chance, and the last a contrarian."""
INDEPENDENT = 0.07
"""The prior share of people who are careful, but owe nothing to the panel's taste."""
CARELESS = 0.3
"""A person is marked if they click at random with more than this probability."""
USUAL_PEOPLE, SHARE_STEPS = 10, 3
"""The shares are learned from the panel, in so many steps. The prior ones count for ten people."""


class Carefulness(NamedTuple):
    """One number for each person."""

    slope: Array
    at_random: Array
    """The probability that they click at random."""


def fit_of(answers: Answers, cavity: Gaps, slope: float = 1.0) -> Array:
    """The log likelihood of each person's wins, each foretold without itself."""
    odds = np.sign(answers.outcome - TIE) * cavity.slope(slope) * cavity.mean
    return -answers.by_person(answers.weight * softplus(-odds))


def judge(answers: Answers, cavity: Gaps, alone: Array) -> Carefulness:
    """`alone` is the `fit_of` each person when nobody learns from anybody else."""
    chance = fit_of(answers, cavity, 0.0)
    # Each pair of one person's answers foretells both ways, so their evidence is counted twice.
    fits = np.array([*(fit_of(answers, cavity, slope) for slope in LEVELS), (alone + chance) / 2])
    likelihoods, usual = np.exp(fits - fits.max(axis=0)), np.array([*LEVELS.values(), INDEPENDENT])
    counts = USUAL_PEOPLE * usual
    for _ in range(SHARE_STEPS):
        odds = likelihoods * counts[:, None]
        shares = odds / odds.sum(axis=0)
        counts = USUAL_PEOPLE * usual + shares.sum(axis=1)
    return Carefulness(np.abs([*LEVELS, 1.0]) @ shares, shares[0])
