"""Many draws of a prior with their felt regrets, for the rival that weighs them by Bayes' rule."""

from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from pabbo.strategy import Array
from pabbo.tasks.person import PEOPLE
from pabbo.tasks.priors.prior import RIVAL, TaskPrior
from pabbo.tasks.priors.regrets import RegretScale, typical_noise
from pabbo.tasks.priors.survey import choose_menu, rate_draws
from pabbo.tasks.priors.task import DrawnTask, rate_all
from pabbo.tasks.priors.workers import Workers


class RatedDraws:
    """The `Draws` of `prior-bayes`, each of whom answers as the `ordinary` person."""

    confusion, margin, lapse = PEOPLE["ordinary"]

    def __init__(self, prior: TaskPrior, count: int, options: int) -> None:
        prior.check()
        self._prior, workers = prior, Workers(1)
        self.points, random = choose_menu(prior, options, RIVAL, 0, workers)
        utilities = rate_draws(prior, RIVAL, range(count), 0, self.points, workers)
        self._scale = RegretScale.of(utilities, random)
        self.felt: NDArray = self._scale.felt(utilities).astype(np.float32)
        self.noise = typical_noise(self.felt[:, :random], self.confusion, np.random.default_rng(0))
        self._columns = {point.tobytes(): column for column, point in enumerate(self.points)}
        self._rated = lru_cache(256)(self._rate)

    @cached_property
    def _tasks(self) -> list[DrawnTask]:
        return [self._prior.task(RIVAL, number) for number in range(len(self.felt))]

    def felt_at(self, points: Array) -> Array:
        """A point off the menu costs a call to every draw's utility."""
        columns = [self._columns.get(point.tobytes(), -1) for point in points]
        felt = self.felt[:, columns]
        if (new := np.equal(columns, -1)).any():
            felt[:, new] = self._rated(points[new].tobytes())
        return felt

    def _rate(self, content: bytes) -> Array:
        points = np.frombuffer(content).reshape(-1, self.points.shape[1])
        return self._scale.felt(rate_all(self._tasks, points))


rated_draws = lru_cache(2)(RatedDraws)
