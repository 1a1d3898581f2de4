"""Random search: uniform duels, whatever the answers were."""

import numpy as np
from scipy.special import ndtr

from pabbo.adapter import RecommendsByBelief
from pabbo.errors import PabboError
from pabbo.maths import rbf, same
from pabbo.strategy import Array, Domain, History, Prediction, Setting

_NUGGET = 0.1
_NOISE_VARIANCE = 0.1
_CHUNK = 4096


def random_duel(
    domain: Domain, rng: np.random.Generator, against: Array | None = None
) -> tuple[Array, Array]:
    """Two different legal points, uniformly at random. With `against`, that is the first."""
    first = domain.sample(1, rng)[0] if against is None else against
    for _ in range(1000):
        second = domain.sample(1, rng)[0]
        if not np.array_equal(first, second):
            return first, second
    raise PabboError("The space holds a single option, so there is nothing to compare.")


class RandomSearch(RecommendsByBelief):
    """Proposes at random.

    Random duels rarely share an option, so counting wins could not rank the winners. To recommend,
    it regresses the answers (+1, 0, -1) on utility gaps under a fixed kernel, with nothing fitted.
    """

    wants_rematches = False

    def __init__(self, setting: Setting) -> None:
        self.domain = setting.domain

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        return random_duel(self.domain, rng, against)

    def predict(self, history: History, points: Array) -> Prediction:
        gram = self._with_gaps(history.first, history) - self._with_gaps(history.second, history)
        precision = np.linalg.inv(gram + _NOISE_VARIANCE * np.eye(len(history)))
        weights = precision @ (2 * history.outcome - 1)
        mean, explained = np.empty((2, len(points)))
        for start in range(0, len(points), _CHUNK):
            rows = slice(start, start + _CHUNK)
            cross = self._with_gaps(points[rows], history)
            mean[rows], explained[rows] = cross @ weights, (cross @ precision * cross).sum(axis=1)
        return Prediction(mean, np.sqrt(np.maximum(1 + _NUGGET - explained, 0)))

    def probability(self, history: History, first: Array, second: Array) -> Array:
        one, other = self.predict(history, first), self.predict(history, second)
        return ndtr((one.mean - other.mean) / np.hypot(one.deviation, other.deviation))

    def _with_gaps(self, points: Array, history: History) -> Array:
        """(points, duels): the covariance of each utility with each duel's utility gap."""
        return self._kernel(points, history.first) - self._kernel(points, history.second)

    def _kernel(self, rows: Array, columns: Array) -> Array:
        lengthscale = 0.2 * self.domain.dimensions**0.5
        return rbf(rows, columns, lengthscale) + _NUGGET * same(rows, columns)
