"""Splitting a task into the query and prediction parts of a bank (PABBO, appendix A.5)."""

import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import torch

from pabbo.errors import PabboError
from pabbo.strategy import Array
from pabbo.tasks.bank import BankTask
from pabbo.tasks.batch import TaskSource
from pabbo.tasks.finite import FiniteTask
from pabbo.tasks.stream import seeded

_BATCH = 64


def drawn_tasks(source: TaskSource, count: int, seed: int) -> Iterator[BankTask]:
    """Draw `count` tasks and cut each in two. A larger count begins with the same tasks."""
    for start in range(0, count, _BATCH):
        tasks = source.draw(_BATCH, seeded("bank", seed, start))
        rows = torch.cat([tasks.points, tasks.utilities[..., None]], dim=-1).numpy()
        for index, task in enumerate(rows[: count - start], start):
            yield BankTask(str(index), *np.array_split(task, 2))


def split_task(task: FiniteTask, fill_below: int, seed: int) -> BankTask:
    """Two parts with no point in common, with the utilities scaled to [0, 1].

    A task of fewer than `fill_below` distinct points is too small to halve. All its points go to
    the query part, and the prediction part is sampled from a GP that is fitted to them.
    """
    rng = np.random.default_rng([seed, *task.name.encode()])
    rows = rng.permutation(_distinct_rows(task))
    if len(rows) < 2:
        raise PabboError(f"The task {task.name!r} has one distinct point, and a duel needs two.")
    if len(rows) >= fill_below:
        return BankTask(task.name, *np.array_split(rows, 2))
    return BankTask(task.name, rows, _imagined_rows(rows, max(fill_below // 2, len(rows)), rng))


def _distinct_rows(task: FiniteTask) -> Array:
    """A point that was evaluated more than once gets its median utility, which keeps ties exact."""
    points, groups, sizes = np.unique(task.points, axis=0, return_inverse=True, return_counts=True)
    ordered = task.utilities[np.lexsort((task.utilities, groups.ravel()))]
    starts = sizes.cumsum() - sizes
    utilities = ordered[starts + (sizes - 1) // 2] / 2 + ordered[starts + sizes // 2] / 2
    return np.column_stack([points, (utilities - utilities.min()) / (np.ptp(utilities) or 1.0)])


def _imagined_rows(rows: Array, count: int, rng: np.random.Generator) -> Array:
    """One joint sample of a GP posterior at new points, kept within the real utilities."""
    from botorch.exceptions import ModelFittingError
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from gpytorch.mlls import ExactMarginalLogLikelihood

    real = rows[:, :-1]
    # Flags and one-hot columns are copied together from a real row, so that they stay legal.
    flags = np.isin(real, (0.0, 1.0)).all(axis=0)
    anywhere = rng.uniform(real.min(axis=0), real.max(axis=0), (count, real.shape[1]))
    points = np.where(flags, rng.choice(real, count), anywhere)
    with torch.random.fork_rng(devices=[]), warnings.catch_warnings(action="ignore"):
        torch.default_generator.manual_seed(int(rng.integers(2**32)))
        model = SingleTaskGP(torch.tensor(real), torch.tensor(rows[:, -1:]))
        with suppress(ModelFittingError):  # The prior's hyperparameters then stay.
            fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        utilities = model.posterior(torch.tensor(points)).rsample().detach().numpy().ravel()
    return np.column_stack([points, utilities.clip(0, rows[:, -1].max())])
