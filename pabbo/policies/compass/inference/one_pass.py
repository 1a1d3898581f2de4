"""One pass of the network over one history, and the forecasts and choices that follow from it."""

from collections.abc import Iterator
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pabbo.policies.compass.inference.encoding import Encoding
from pabbo.policies.compass.inference.knowledge import known_after
from pabbo.policies.compass.model.acquisition import clock
from pabbo.policies.compass.model.carry import Carried
from pabbo.policies.compass.model.encoder import encode, from_scratch, going_on
from pabbo.policies.compass.model.forward import ScoredPairs, score_pairs
from pabbo.policies.compass.model.gallery import all_pairs, fill_gallery
from pabbo.policies.compass.model.observations import Hint, Options
from pabbo.policies.compass.model.prediction import (
    TaskForecast,
    Utilities,
    forecast_task,
    pair_gaps,
    predict_utilities,
    preference,
)
from pabbo.strategy import Array, History, Knowledge, Prediction

Rows: TypeAlias = NDArray[np.int64]

BATCH = 256
"""This many options, or pairs, are forecast at once, which bounds the memory."""


class Inference:
    """A crowd gives its `opinion` of each item of a pool, or a `hint` about a box.

    A network that carries its belief goes on from what was `carried` before the last question.
    Without that, it reads all the answers at once.
    """

    def __init__(
        self,
        encoding: Encoding,
        history: History,
        opinion: Array | None = None,
        hint: Hint | None = None,
        knowledge: Knowledge | None = None,
        carried: Carried | None = None,
    ) -> None:
        self.encoding, self.layers, self.opinion = encoding, encoding.layers, opinion
        self._is_pool = encoding.pool is not None
        self.answers = encoding.answers(history, opinion)
        space = encoding.summary(opinion, hint)
        if knowledge:
            space = space._replace(known=known_after(encoding, knowledge, self.answers, opinion))
        if carried is None and len(history):
            carried = from_scratch(self.layers, self.answers, space, encoding.project)
        else:
            carried = going_on(self.layers, self.answers, space, carried)
        self.belief = encode(self.layers, self.answers, space, carried, encoding.project)

    @cached_property
    def forecast(self) -> TaskForecast:
        return forecast_task(self.layers, self.belief)

    def options(self, points: Array) -> Options:
        return self.encoding.options(points, self.opinion)

    def predict(self, points: Array) -> Prediction:
        found = [self._utilities(self.options(points[rows])) for rows in _batches(len(points))]
        mean = np.concatenate([each.mean[0] for each in found])
        return Prediction(mean, np.sqrt(np.concatenate([each.variance[0] for each in found])))

    def probability(self, first: Array, second: Array) -> Array:
        found = []
        for rows in _batches(len(first)):
            both = np.vstack([first[rows], second[rows]])
            utilities = self._utilities(self.options(both), jointly=True)
            gap = pair_gaps(self.layers, utilities, *np.arange(len(both)).reshape(2, -1))
            found.append(preference(self.layers, self.forecast, gap)[0])
        return np.concatenate(found)

    def best_pair(self, options: Options, pairs: tuple[Rows, Rows], left: int) -> int | None:
        """Which of these pairs of rows to ask, or None if each is barred."""
        scored = self._score(options, pairs, left)
        best = int(scored.logits.argmax())
        return None if scored.features.barred[0, best] else best

    def best_gallery(self, options: Options, size: int, left: int) -> Rows:
        """`size` rows of `options`, which must all be different."""
        count = options.ids.shape[1]
        first, second, _ = all_pairs(count)
        features = self._score(options, (np.array(first), np.array(second)), left).features
        return fill_gallery(self.layers, features, self._is_pool, count, size)[0]

    def _score(self, options: Options, pairs: tuple[Rows, Rows], left: int) -> ScoredPairs:
        time = clock(self.layers, left)
        return score_pairs(self.layers, self.belief, self.answers, options, pairs, time)

    def _utilities(self, options: Options, jointly: bool = False) -> Utilities:
        return predict_utilities(self.layers, self.belief, options, jointly)


def _batches(count: int) -> Iterator[slice]:
    return (slice(start, start + BATCH) for start in range(0, max(count, 1), BATCH))
