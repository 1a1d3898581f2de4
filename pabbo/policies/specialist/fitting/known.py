"""What facts and a start say about a person: each column is a noisy reading of them."""

from collections.abc import Callable, Sequence

import numpy as np

from pabbo.policies.specialist.fitting.departures import Departure
from pabbo.policies.specialist.fitting.factors import Survey, ridge
from pabbo.strategy import Array

LEADING = 8
"""A column is tested against so many of the prototypes' first components."""
BINS, SIGNIFICANT = 8, 5
"""It counts if their means differ between its quantiles, by this many deviations of chance."""
PREDICTING = 24
CAUTION, LEAST_ERROR = 1.3, 0.1
"""A reading's variance is taken as this many times the simulator's, and its deviation as at least
this share of the column's."""
UNSIMULATED_START = (0.1, 0.6)
"""If the simulator gives no start, one is taken to miss the ideal by this share of each range, and
by this share of the difference between two people's ideals."""
FOLLOWS = 0.7
"""The share of a person's departure that their start reflects. It has as much error of its own."""
PEOPLE = 1024


def readings(
    survey: Survey,
    ideals: Array,
    departures: Sequence[Departure],
    ideal_of: Callable[[Array], Array],
    rng: np.random.Generator,
) -> dict[str, Array]:
    """The tensors of `Field.inform`. `ideal_of` gives the best point for some weights."""
    known, dimensions = survey.known.copy(), ideals.shape[1]
    if np.isnan(known[:, -dimensions:]).all():
        own, others = UNSIMULATED_START
        known[:, -dimensions:] = rng.normal(ideals, own) + others * _differences(ideals, rng)
    columns = [n for n, column in enumerate(known.T) if _tells(column, survey.prototypes)]
    if not columns:
        return {"known_columns": np.zeros(0, np.int64)}
    known = known[:, columns]
    least = np.square(LEAST_ERROR * np.nanstd(known, axis=0))

    traits = np.hstack([survey.prototypes[:, :-1][:, :PREDICTING], ideals])
    expected = np.column_stack([_predicted(traits, column) for column in known.T])
    misses = np.nan_to_num(known - expected)
    noise = np.nanmean(np.square(known - expected), axis=0)
    # A prototype's own reading catches what no regression does, but many would leave no prototype.
    kept = 1 / (1.1 + (len(columns) / 3) ** 2)
    expected += np.sqrt(kept) * misses
    covariance = misses.T @ misses / len(misses)
    spread = np.sqrt(covariance.diagonal() + least)
    overlap = np.square(covariance / np.outer(spread, spread))
    np.fill_diagonal(overlap, 1)

    fits = []
    for departure in departures:
        some = rng.integers(len(departure.members), size=PEOPLE)
        normals = rng.standard_normal((PEOPLE, departure.widening.shape[1]))
        weights = departure.weights[some] + normals @ departure.widening.T
        who = departure.members[some]
        moves = FOLLOWS * (ideal_of(weights) - ideals[who])
        moves = moves + _differences(moves, rng) / np.sqrt(2)
        moves = np.hstack([np.zeros((PEOPLE, survey.known.shape[1] - dimensions)), moves])
        theirs = np.where(np.isnan(known[who]), expected[who], known[who]) + moves[:, columns]
        fits.append(_regression(weights - departure.weights.mean(axis=0), theirs))
    means, slopes, variances = (np.stack(part, axis=1) for part in zip(*fits, strict=True))
    return {
        "known_columns": np.array(columns),
        "known_overlap": overlap,
        "known_means": means[..., None],
        "known_slopes": slopes,
        "known_noise": (CAUTION * variances + least[:, None])[..., None],
        "prototype_known": expected,
        "prototype_known_noise": CAUTION * (1 - kept) * noise + least,
    }


def _differences(values: Array, rng: np.random.Generator) -> Array:
    return rng.permutation(values) - rng.permutation(values)


def _tells(column: Array, prototypes: Array) -> bool:
    """Whether people differ with the value in this column, in any way, beyond chance."""
    given = ~np.isnan(column)
    if given.sum() < 2 * BINS:
        return False
    column, people = column[given], prototypes[given, :-1][:, :LEADING]
    people = (people - people.mean(axis=0)) / (people.std(axis=0) + 1e-9)
    edges = np.unique(np.quantile(column, np.linspace(0, 1, BINS + 1)))
    bins = np.abs(column[:, None] - edges).argmin(axis=1)
    groups = [people[bins == each] for each in np.unique(bins)]
    between = sum(len(group) * np.square(group.mean(axis=0)).sum() for group in groups)
    freedom = (len(groups) - 1) * people.shape[1]
    return bool(freedom and between > freedom + SIGNIFICANT * np.sqrt(2 * freedom))


def _predicted(traits: Array, column: Array) -> Array:
    given = ~np.isnan(column)
    traits, mean = traits - traits[given].mean(axis=0), column[given].mean()
    return mean + traits @ ridge(traits[given], column[given] - mean, 1e-3)


def _regression(weights: Array, columns: Array) -> tuple[Array, Array, Array]:
    """Each column's mean, its slopes, (columns, basis), and the variance that they leave.

    The slopes are shrunk by the share of their fit that chance alone would give.
    """
    mean = columns.mean(axis=0)
    slopes = ridge(weights, columns - mean, 1e-3)
    explained, total = np.square(weights @ slopes).mean(axis=0) + 1e-12, columns.var(axis=0)
    by_chance = (total - explained).clip(min=0) * weights.shape[1] / len(weights)
    slopes = slopes * (1 - by_chance / explained).clip(min=0)
    return mean, slopes.T, np.square(columns - mean - weights @ slopes).mean(axis=0)
