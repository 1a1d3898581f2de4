"""A user's `TaskPrior` as a source of training tasks, for the general architectures."""

from dataclasses import dataclass
from typing import Any, Self
from uuid import uuid4
from weakref import WeakValueDictionary

import numpy as np
import torch
from torch import Tensor

from pabbo.strategy import Array
from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.priors import TaskPrior
from pabbo.tasks.priors.optima import Effort, find_optima, scouted_optima
from pabbo.tasks.priors.regrets import RegretScale
from pabbo.tasks.priors.task import DrawnTask, rate_all
from pabbo.tasks.priors.workers import Workers

RANDOM_OPTIONS = 256
"""The options that come with each task of a box."""
MOST_ITEMS = 600
"""A larger pool gives each batch a random part."""
SEARCH = Effort(random=128, rounds=8, trials=32)
TASKS_A_JOB = 8

_SOURCES: WeakValueDictionary[str, "PriorSource"] = WeakValueDictionary()
"""A loader's worker hands a batch back by pickling it, which a user's closure may not survive."""


class PriorSource:
    """A `TaskSource`. A box is played as a box: its utilities can be asked anywhere."""

    def __init__(self, prior: TaskPrior, stream: str, workers: int = 0) -> None:
        self.prior, self.stream, self.workers = prior, stream, Workers(workers)
        self.dimensions = [prior.domain.dimensions]
        self._known, self.key = scouted_optima(prior), uuid4().hex
        _SOURCES[self.key] = self

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A loader's worker that was not forked has to find its own copy."""
        vars(self).update(state)
        _SOURCES[self.key] = self

    def draw(self, count: int, generator: torch.Generator) -> TaskBatch:
        *numbers, seed = torch.randint(2**62, (count + 1,), generator=generator).tolist()
        domain, rng = self.prior.domain, np.random.default_rng(seed)
        landscape = PriorLandscape(self.key, numbers)
        size = RANDOM_OPTIONS if domain.pool is None else min(len(domain.pool), MOST_ITEMS)
        points = domain.sample(size, rng)
        jobs = [(tasks, points, self._known, seed + n) for n, tasks in enumerate(landscape.jobs())]
        utilities, best = map(np.concatenate, zip(*self._run(_explore, jobs), strict=True))
        landscape.scale = scale = RegretScale.of(np.column_stack([utilities, best]), size)
        # Regrets survive float32, whatever the utility's offset.
        regrets = torch.tensor(scale.best - scale.softened(utilities), dtype=torch.float32)
        return TaskBatch(
            torch.tensor(points, dtype=torch.float32).repeat(count, 1, 1),
            -regrets,
            torch.zeros(count),
            landscape if domain.pool is None else None,
        )

    def _run(self, function: Any, jobs: list[tuple[Any, ...]]) -> list[Any]:
        in_loader = torch.utils.data.get_worker_info() is not None
        return [function(*job) for job in jobs] if in_loader else self.workers.map(function, jobs)


@dataclass
class PriorLandscape:
    """A `Landscape` without a gradient. Its utilities are 0 at the best option found."""

    key: str
    numbers: list[int]
    scale: RegretScale | None = None
    _jobs: list[list[DrawnTask]] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_jobs": None}

    def jobs(self) -> list[list[DrawnTask]]:
        """The tasks, in the groups that one worker takes."""
        if self._jobs is None:
            source = _SOURCES[self.key]
            tasks = [source.prior.task(source.stream, number) for number in self.numbers]
            self._jobs = [tasks[n : n + TASKS_A_JOB] for n in range(0, len(tasks), TASKS_A_JOB)]
        return self._jobs

    def utility(self, points: Tensor) -> Tensor:
        legal = self._snapped(points)
        jobs = [
            (tasks, legal[n * TASKS_A_JOB : (n + 1) * TASKS_A_JOB])
            for n, tasks in enumerate(self.jobs())
        ]
        utilities = np.concatenate(_SOURCES[self.key].workers.map(_rate, jobs))
        assert self.scale is not None
        return points.new_tensor(self.scale.softened(utilities) - self.scale.best)

    def snap(self, points: Tensor) -> Tensor:
        return points.new_tensor(self._snapped(points))

    def to(self, device: torch.device) -> Self:
        return self

    def _snapped(self, points: Tensor) -> Array:
        flat = points.detach().cpu().double().nan_to_num(0.5).flatten(0, -2).numpy()
        return _SOURCES[self.key].prior.domain.snap(flat).reshape(points.shape)


def _explore(tasks: list[DrawnTask], points: Array, known: Array, seed: int) -> tuple[Array, Array]:
    """The utilities at the shared `points`, and each task's highest."""
    utilities, domain = rate_all(tasks, points), tasks[0].prior.domain
    best = utilities.max(axis=1)
    if domain.pool is None:
        _, found = find_optima(tasks, known, SEARCH, np.random.default_rng(seed))
        best = np.maximum(best, found)
    return utilities, best


def _rate(tasks: list[DrawnTask], points: Array) -> Array:
    return np.array([task(own) for task, own in zip(tasks, points, strict=True)])
