"""Estimates with 95% intervals, by the percentile bootstrap over seeds."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from pabbo.strategy import Array

RESAMPLES = 2000
FEWEST_SEEDS = 3
"""The fewest seeds for an interval. With fewer, it would claim a precision that is not there."""
FELT_FLOOR = 0.01
"""A felt regret that counts as good as zero: a hundredth of a middling option's."""

Average = Callable[..., Array]
"""np.mean or np.median."""


class Estimate(NamedTuple):
    """The bounds are NaN where there are too few seeds."""

    value: float
    low: float
    high: float


def resampled(values: Array, average: Average, stream: int = 0) -> Array:
    """The average over seeds (the first axis), and after it that of each bootstrap sample."""
    rows = np.random.default_rng(stream).integers(len(values), size=(RESAMPLES, len(values)))
    averages = np.concatenate([average(values, axis=0)[None], average(values[rows], axis=1)])
    if len(values) < FEWEST_SEEDS:
        averages[1:] = np.nan
    return averages


def interval(averages: Array) -> Array:
    """The value, the lower and the upper bound, from the output of `resampled`."""
    return np.concatenate([averages[:1], np.quantile(averages[1:], [0.025, 0.975], axis=0)])


def estimate(values: Array, average: Average = np.mean) -> Estimate:
    return Estimate(*interval(resampled(values, average)))


def score(pairs: Sequence[Array], floors: Sequence[float], average: Average) -> Estimate:
    """The geometric mean over problems of (our regret + floor) / (their regret + floor).

    Each problem has regrets (seeds, 2), ours and theirs. Its seeds are resampled as pairs.
    """
    logs = [
        np.log(resampled(pair, average, problem) + floor) @ [1, -1]
        for problem, (pair, floor) in enumerate(zip(pairs, floors, strict=True))
    ]
    return Estimate(*np.exp(interval(np.mean(logs, axis=0))))


def regret_floor(random_regrets: Sequence[float]) -> float:
    """Regrets below 1% of random search's median simple regret count as good as zero."""
    return max(0.01 * float(np.median(random_regrets)), 1e-4) if random_regrets else 1e-4


def mean_ranks(losses: Sequence[Array]) -> list[Estimate]:
    """Each method's rank, from losses (seeds, methods) for each problem. Ties share their ranks."""
    ranks = [
        resampled(rankdata(table, axis=1), np.mean, problem) for problem, table in enumerate(losses)
    ]
    return [Estimate(*column) for column in interval(np.mean(ranks, axis=0)).T]
