"""What the network makes of one history."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from pabbo.compass.model.acquisition import Offer, describe, scores
from pabbo.compass.model.encoder import encode
from pabbo.compass.model.gallery import all_pairs, fill
from pabbo.compass.model.layers import Indices
from pabbo.compass.model.options import Hint, Options
from pabbo.compass.model.prediction import Appraisal, appraise, outlook, pair_gaps, preference
from pabbo.compass.play.space import Encoding
from pabbo.strategy import Array, History, Prediction

Pairs: TypeAlias = tuple[Indices, Indices]

BATCH = 256
"""Options, or pairs, that are appraised at once."""


class Reading:
    """A crowd gives its `opinion` of each item of a pool, or a `hint` about a box."""

    def __init__(
        self,
        encoding: Encoding,
        history: History,
        opinion: Array | None = None,
        hint: Hint | None = None,
    ) -> None:
        self.encoding, self.layers, self.opinion = encoding, encoding.layers, opinion
        self._pool = encoding.domain.pool is not None
        self.answers = encoding.answers(history, opinion)
        self.belief = encode(self.layers, self.answers, encoding.outline(opinion, hint))
        self.outlook = outlook(self.layers, self.belief)

    def options(self, points: Array) -> Options:
        return self.encoding.options(points, self.opinion)

    def appraise(self, options: Options) -> Appraisal:
        return appraise(self.layers, self.belief, options)

    def predict(self, points: Array) -> Prediction:
        found = [self.appraise(self.options(points[rows])) for rows in _batches(len(points))]
        mean = np.concatenate([each.utility[0] for each in found])
        return Prediction(mean, np.concatenate([each.lead.variance[0] for each in found]) ** 0.5)

    def probability(self, first: Array, second: Array) -> Array:
        found = []
        for rows in _batches(len(first)):
            appraisal = self.appraise(self.options(np.vstack([first[rows], second[rows]])))
            covariance = self.belief.posterior.covariance(appraisal.marginal, appraisal.marginal)
            sides = np.arange(covariance.shape[-1]).reshape(2, -1)
            gap = pair_gaps(appraisal.utility, covariance, *sides)
            found.append(preference(self.layers, self.outlook, gap)[0])
        return np.concatenate(found)

    def best_pair(self, options: Options, pairs: Pairs, left: int) -> int | None:
        """Which of these pairs of rows to ask, unless each is an option against itself."""
        offer = self._offer(options, pairs, left)
        best = int(scores(self.layers, offer, self._pool).argmax())
        return None if offer.barred[0, best] == 2 else best

    def best_gallery(self, options: Options, size: int, left: int) -> Indices:
        """Rows of `options`, which are all different."""
        count = options.ids.shape[1]
        first, second = map(np.array, all_pairs(count)[:2])
        offer = self._offer(options, (first, second), left)
        return fill(self.layers, offer, self._pool, count, size)[0]

    def _offer(self, options: Options, pairs: Pairs, left: int) -> Offer:
        appraisal = self.appraise(options)
        return describe(
            self.layers, self.belief, self.outlook, appraisal, pairs, self.answers, left
        )


def _batches(count: int) -> Iterator[slice]:
    return (slice(start, start + BATCH) for start in range(0, max(count, 1), BATCH))
