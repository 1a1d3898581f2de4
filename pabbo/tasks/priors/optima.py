"""Finding the best options of utilities that have no gradient."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pabbo.seeding import named_stream
from pabbo.strategy import Array
from pabbo.tasks.priors.prior import TaskPrior
from pabbo.tasks.priors.task import DrawnTask, rate_all
from pabbo.tasks.priors.workers import Workers

STRIDES = (0.004, 0.3)
"""The shortest and the longest typical step of a climb, as shares of each input's range."""
ELITE = 0.25
"""The share of a round's trials whose mean is tried next, which averages their luck out."""
SWITCHES = 0.15
"""The share of the trials that redraw one input, which is how a choice or a basin is left."""
TURNS, JOBS_A_TURN = 8, 4


class Effort(NamedTuple):
    """What a search may spend on each task."""

    random: int
    """Random options that compete with the known ones to start the climb."""
    rounds: int
    trials: int
    """Options tried in each round."""


SCOUTS, SCOUTING = 64, Effort(random=512, rounds=8, trials=32)


@lru_cache(8)
def scouted_optima(prior: TaskPrior) -> Array:
    """The optima of a few draws, from which the search for any other draw's can start."""
    prior.check()
    tasks = [prior.task("scouts", number) for number in range(SCOUTS)]
    return typical_optima(tasks, SCOUTING, named_stream(0, "scouts"), Workers(1))


def find_optima(
    tasks: Sequence[DrawnTask],
    known: Array,
    effort: Effort,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """The best option found for each task, (tasks, dimensions), and its utility, (tasks,).

    `known` holds the optima of other tasks. Random options miss a narrow peak, but once one task
    has found it, the others start from there.
    """
    domain = tasks[0].prior.domain
    starts = domain.pool
    if starts is None:
        starts = np.vstack([known, domain.sample(effort.random, rng)])
    utilities = rate_all(tasks, starts)
    best, highest = starts[utilities.argmax(axis=1)], utilities.max(axis=1)
    if domain.pool is not None:
        return best, highest
    rows, promising = np.arange(len(tasks)), best
    for stride in np.geomspace(*STRIDES[::-1], effort.rounds):
        trials = _trials(best, promising, known, stride, effort.trials, rng)
        trials = domain.snap(trials.reshape(-1, domain.dimensions)).reshape(trials.shape)
        utilities = np.array([task(own) for task, own in zip(tasks, trials, strict=True)])
        order = np.argsort(-utilities, axis=1)
        promising = trials[rows[:, None], order[:, : int(ELITE * effort.trials)]].mean(axis=1)
        better = utilities[rows, order[:, 0]] > highest
        best = np.where(better[:, None], trials[rows, order[:, 0]], best)
        highest = np.maximum(highest, utilities.max(axis=1))
    return best, highest


def typical_optima(
    tasks: Sequence[DrawnTask], effort: Effort, rng: np.random.Generator, workers: Workers
) -> Array:
    """Each task's optimum. They are searched for in turns, each starting from those before."""
    known = np.empty((0, tasks[0].prior.domain.dimensions))
    for turn in np.array_split(np.arange(len(tasks)), min(TURNS, len(tasks))):
        parts = np.array_split(turn, min(JOBS_A_TURN, len(turn)))
        jobs = [
            ([tasks[row] for row in part], known, effort, own)
            for part, own in zip(parts, rng.spawn(len(parts)), strict=True)
        ]
        known = np.vstack([known, *(found for found, _ in workers.map(find_optima, jobs))])
    return known


def _trials(
    best: Array, promising: Array, known: Array, stride: float, count: int, rng: np.random.Generator
) -> Array:
    """(tasks, count, dimensions): steps of many lengths from each task's best, perhaps illegal."""
    shape = tasks, _, dimensions = len(best), count, best.shape[1]
    steps = rng.standard_normal(shape) / np.sqrt(dimensions)
    if len(known) > 1:
        # Optima differ along few directions, so half of the steps follow those.
        one, other = known[rng.integers(len(known), size=(2, tasks, count // 2))]
        steps[:, : count // 2] = 0.2 * steps[:, : count // 2] + 2 * (one - other)
    trials = best[:, None] + stride * rng.lognormal(0, 0.7, (tasks, count, 1)) * steps
    switched = rng.random(shape) < SWITCHES / dimensions
    # Beyond 1, so that a redrawn column of a choice can outbid the present one.
    trials = np.where(switched, rng.choice([0, 1, 1.5], shape) * rng.random(shape) ** 0.5, trials)
    line = np.array([0.5, 1, 2, 4])[:, None]
    trials[:, -len(line) :] = best[:, None] + line * (promising - best)[:, None]
    return trials
