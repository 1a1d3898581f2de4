"""The group `prior`: a fresh task of the shipped policy's own prior for each seed."""

from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np
import torch

from pabbo.problems.duel import DuelProblem
from pabbo.strategy import Array, Domain
from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.stream import seeded
from pabbo.tasks.tastes import TastePrior, TastePriorConfig

KINDS = {
    "prior-small": TastePriorConfig(1, 2, pool_share=0),
    "prior-medium": TastePriorConfig(3, 8, pool_share=0),
    "prior-large": TastePriorConfig(9, 64, pool_share=0),
    "prior-tables": TastePriorConfig(pool_share=1),
}
TWIN_SPACING = 0.02
"""The range of the column that tells apart a table's items with equal features."""


def draw(kind: str, seed: int) -> DuelProblem:
    """From a stream of random numbers that training and validation never use."""
    prior = TastePrior(KINDS[kind])
    tasks = (prior.draw(1, seeded(kind, seed, attempt)) for attempt in count())
    task = next(task for task in tasks if task.utilities.std() > 0)
    return _table(task) if task.landscape is None else _box(task)


def _table(task: TaskBatch) -> DuelProblem:
    points, utilities = task.points[0].double().numpy(), task.utilities[0].double().numpy()
    if len(np.unique(points, axis=0)) == len(points):
        return DuelProblem.from_pool(points, utilities)
    twins = 0.5 + TWIN_SPACING * np.linspace(-0.5, 0.5, len(points))
    problem = DuelProblem.from_pool(np.column_stack([points, twins]), utilities)
    return replace(problem, domain=replace(problem.domain, identifiers=(points.shape[1],)))


def _box(task: TaskBatch) -> DuelProblem:
    landscape = task.landscape
    assert landscape is not None

    def rounding(points: Array) -> Array:
        return landscape.snap(torch.tensor(points[None]))[0].numpy()

    def utility(points: Array) -> Array:
        return landscape.utility(torch.tensor(points[None]).float())[0].double().numpy()

    probe = np.full((1, task.points.shape[-1]), 0.4321)
    discrete = (rounding(probe) != probe).any()
    return DuelProblem(
        Domain(probe.shape[1], rounding=rounding if discrete else None), utility, 0.0
    )


PROBLEMS = {kind: partial(draw, kind) for kind in KINDS}
GROUPS = {"prior": list(KINDS)}
