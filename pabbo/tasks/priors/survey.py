"""A prior as a table: many draws, each rated on the same well-chosen options.

A user's utilities are slow and have no gradient. On a shared set of options they become a matrix,
and whatever learns from the prior needs only that.
"""

import math
from typing import NamedTuple

import numpy as np

from pabbo.seeding import named_stream
from pabbo.strategy import Array, Domain
from pabbo.tasks.priors.optima import Effort, typical_optima
from pabbo.tasks.priors.prior import TaskPrior
from pabbo.tasks.priors.regrets import RegretScale
from pabbo.tasks.priors.task import DrawnTask, rate_all
from pabbo.tasks.priors.workers import Workers

MOST_RANDOM, MOST_PILOTS = 256, 512
"""At most so many of the options are random, and so many are the optimum of a pilot draw."""
STRETCHED = 0.15
"""The share of the further options that lie beyond the optima, where duels tell people apart."""
CELLS_A_JOB = 2**16
FEWEST_JOBS = 16
SNAPPED_AT_ONCE = 256


class Menu(NamedTuple):
    """Distinct legal options. Any long prefix of them has options of every kind."""

    points: Array
    random: int
    """This many of the first are a fair sample, which sets the scale of each draw's regret."""


def choose_menu(prior: TaskPrior, size: int, stream: str, seed: int, workers: Workers) -> Menu:
    """Up to `size` options that are dense where a study could end, and some random ones.

    After a few duels a person is known only as one of a group, and the best option for a group
    lies between its members' optima. So most options are means of the optima of similar draws.
    """
    domain, rng = prior.domain, named_stream(seed, "menu", stream)
    count, effort = pilot_search(size)
    random = _distinct(domain.sample(_at_most(min(size // 4, MOST_RANDOM), domain), rng))
    if domain.pool is not None and len(random) == len(domain.pool):
        return Menu(random, len(random))
    pilots = [prior.task(f"{stream} pilot", number, seed) for number in range(count)]
    optima = typical_optima(pilots, effort, rng, workers)
    utilities = _tabulate(pilots, np.vstack([random, optima]), workers)
    misfit = RegretScale.of(utilities, len(random)).felt(utilities)[:, len(random) :]
    neighbours = np.argsort(misfit + misfit.T, axis=1)

    def compromise() -> Array:
        members = round(math.exp(rng.uniform(math.log(2), math.log(max(count / 3, 2)))))
        group = neighbours[rng.integers(count), : 2 * members]
        return optima[rng.permutation(group)[:members]].mean(axis=0)

    further = np.array([compromise() for _ in range(size - len(random) - count)])
    stretch = rng.uniform(0.5, 1.5, (len(further), 1)) * (rng.random((len(further), 1)) < STRETCHED)
    one, other = optima[rng.integers(count, size=(2, len(further)))]
    parts = np.array_split(further + stretch * (one - other), len(further) // SNAPPED_AT_ONCE + 1)
    chosen = rng.permutation(np.vstack([optima, *map(domain.snap, parts)]))
    spare = domain.sample(_at_most(size, domain), rng)
    return Menu(_distinct(np.vstack([random, chosen, spare]))[:size], len(random))


def pilot_search(size: int) -> tuple[int, Effort]:
    """How many draws are searched for their optima, and how hard, for a menu of this size."""
    scale = min(size / (2 * MOST_PILOTS), 1)
    return min(size // 4, MOST_PILOTS), Effort(round(1024 * scale), 10, max(round(48 * scale), 8))


def rate_draws(
    prior: TaskPrior, stream: str, numbers: range, seed: int, points: Array, workers: Workers
) -> Array:
    """(draws, options): the utilities of these draws of a stream."""
    jobs = [(prior, stream, part, seed, points) for part in _parts(numbers, len(points))]
    return np.vstack(workers.map(_draw_and_rate, jobs))


def known_of(prior: TaskPrior, stream: str, numbers: range, seed: int) -> Array:
    """(draws, columns): the facts and then the start of these draws, NaN where there are none."""
    some = [prior.task(stream, number, seed).given for number in numbers[:FEWEST_JOBS]]
    if not any(task.facts or task.start is not None for task in some):
        return np.full((len(numbers), prior.facts.width + prior.domain.dimensions), np.nan)
    tasks = (prior.task(stream, number, seed) for number in numbers)
    return np.array([[*task.facts, *task.start] for task in tasks])


def _tabulate(tasks: list[DrawnTask], points: Array, workers: Workers) -> Array:
    jobs = [
        (tasks[part.start : part.stop], points) for part in _parts(range(len(tasks)), len(points))
    ]
    return np.vstack(workers.map(rate_all, jobs))


def _draw_and_rate(
    prior: TaskPrior, stream: str, numbers: range, seed: int, points: Array
) -> Array:
    return rate_all([prior.task(stream, number, seed) for number in numbers], points)


def _parts(numbers: range, options: int) -> list[range]:
    step = max(min(CELLS_A_JOB // options, len(numbers) // FEWEST_JOBS), 1)
    return [numbers[start : start + step] for start in range(0, len(numbers), step)]


def _at_most(count: int, domain: Domain) -> int:
    return count if domain.pool is None else min(count, len(domain.pool))


def _distinct(points: Array) -> Array:
    """Without repeats, in the order of their first appearance."""
    return points[np.sort(np.unique(points.round(5) + 0.0, axis=0, return_index=True)[1])]
