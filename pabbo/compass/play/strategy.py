"""The calls of `Strategy`. The network chooses every duel, and nothing is fitted."""

from functools import lru_cache

import numpy as np

from pabbo.compass.model import candidates
from pabbo.compass.model.layers import Layers
from pabbo.compass.model.options import Options
from pabbo.compass.play.crowd import Crowd
from pabbo.compass.play.reading import Reading
from pabbo.compass.play.space import Encoding, QuestionSpace
from pabbo.errors import PabboError
from pabbo.strategy import Array, History, Prediction, Setting

MOST_READ = 192
"""Of a longer history, so many pairs choose the question and the advice to stop."""
EXTENSION = 10
"""Past the budget, the network is told that the study ends after each further run of so many."""
SPARES = 128

_PAIRS = np.array(candidates.FIRST), np.array(candidates.SECOND)


class CompassPolicy:
    """`candidates` is the most items of a pool that may challenge in one question."""

    def __init__(self, layers: Layers, setting: Setting, candidates: int = 1024) -> None:
        self.setting, self.domain, self._candidates = setting, setting.domain, candidates
        self._encoding = Encoding(layers, setting.domain)
        self._crowd = (
            Crowd(self._encoding, [*map(abridged, setting.earlier)]) if setting.earlier else None
        )
        self._read = lru_cache(2)(self._reading)  # of a history, and of its abridgement
        self._abridged = lru_cache(1)(abridged)

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        reading, options = self._offer(history, rng)
        points, (first, second) = self._encoding.points(options), _PAIRS
        if against is not None:
            first, second = np.full(len(points), len(points)), np.arange(len(points))
            options = Options.joined(reading.layers, options, reading.options(against[None]))
            points = np.vstack([points, against])
        if (best := reading.best_pair(options, (first, second), self._left(history))) is not None:
            return points[first[best]], points[second[best]]
        return points[-1], self._with_spares(points[-1:], 2, rng)[1]

    def propose_gallery(self, history: History, rng: np.random.Generator, size: int) -> Array:
        reading, options = self._offer(history, rng)
        points = self._with_spares(self._encoding.points(options), size, rng)
        return points[reading.best_gallery(reading.options(points), size, self._left(history))]

    def predict(self, history: History, points: Array) -> Prediction:
        return self._read(history).predict(points)

    def probability(self, history: History, first: Array, second: Array) -> Array:
        return self._read(history).probability(first, second)

    def recommend(self, history: History) -> Array:
        shown = history.indexed()[0]
        return shown[self.predict(history, shown).mean.argmax()]

    def recommend_untried(self, history: History) -> Array:
        if (pool := self.domain.pool) is not None:
            return pool[self.predict(history, pool).mean.argmax()]
        return self._encoding.snap(self._read(history).belief.estimates[-1])[0]

    def expected_regret(self, history: History) -> float:
        return float(self._read(self._abridged(history)).outlook.regret[0, 0])

    def _reading(self, history: History) -> Reading:
        return Reading(self._encoding, history, *self._crowd.advice(history) if self._crowd else ())

    def _offer(self, history: History, rng: np.random.Generator) -> tuple[Reading, Options]:
        """The candidates, with the estimate in place of any leader that has been ruled out."""
        reading = self._read(self._abridged(history))
        space = QuestionSpace(self._encoding, reading.opinion, rng, self._candidates)
        options = candidates.candidates(reading.layers, reading.belief, space)
        rows, leaders = np.arange(options.ids.shape[1]), np.array(candidates.LEADERS)
        legal = self._encoding.is_legal(options.take(reading.layers, leaders[None]))
        rows[leaders[~legal]] = candidates.ESTIMATE
        return reading, options.take(reading.layers, rows[None])

    def _with_spares(self, points: Array, size: int, rng: np.random.Generator) -> Array:
        """The different points, and random ones where rounding has left fewer than `size`."""
        if len(points := _distinct(points)) < size:
            spares = self.domain.sample(SPARES * size, rng)
            points = _distinct(np.vstack([points, spares]))[:size]
        if len(points) < size:
            raise PabboError(f"No more than {len(points)} different options were found.")
        return points

    def _left(self, history: History) -> int:
        asked = int(history.questions().max(initial=-1)) + 1
        left = self.setting.budget - asked
        return left if left > 0 else EXTENSION - -left % EXTENSION


def _distinct(points: Array) -> Array:
    return np.array([*{(point + 0.0).tobytes(): point for point in points}.values()])


def abridged(history: History) -> History:
    """The latest pairs, and as many spread evenly over the earlier ones. Else the same object."""
    if len(history) <= MOST_READ:
        return history
    half = MOST_READ // 2
    earlier = np.linspace(0, len(history) - half, half, endpoint=False).astype(np.int64)
    return history.take(np.concatenate([earlier, np.arange(len(history) - half, len(history))]))
