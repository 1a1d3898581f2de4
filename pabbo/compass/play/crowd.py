"""Earlier people's studies, as a hint. The network decides how far to trust it.

The network reads each study once. Those people count most whose tastes foretell the new answers,
and in a box a crowd is set aside while the answers, read without it, point elsewhere.
"""

from collections.abc import Sequence

import numpy as np

from pabbo.compass.model.options import WIDEST_SPREAD, Hint
from pabbo.compass.play.reading import Reading
from pabbo.compass.play.space import Encoding
from pabbo.strategy import Array, History

BLUR = 0.5
"""The gap in one person's utilities at which another agrees with odds of e to 1."""
KINSHIP = 0.25
"""The power of a person's likelihood in their weight. Below 1, since nobody is a twin."""
USUAL_SPREAD, ITS_WEIGHT = 0.16, 10.0
"""The spread of ideals that is assumed, and the number of well-known inputs that it counts for."""
EVIDENCE_NEEDED = ((0, 25), (-0.6, 1.0))
"""Numbers of answers, and the log Bayes factor that a crowd then needs: it has ever less to add."""


class Crowd:
    def __init__(self, encoding: Encoding, studies: Sequence[History]) -> None:
        self._encoding, pool = encoding, encoding.domain.pool
        ideals, known, curvatures, utilities = [], [], [], []
        at_first = Reading(encoding, History.empty(encoding.domain.dimensions)).outlook
        for reading in (Reading(encoding, study) for study in studies):
            ideals.append(reading.belief.estimates[-1][0])
            known.append(
                (1 - reading.outlook.untried_regret / at_first.untried_regret)[0].clip(0.1)
            )
            curvatures.append(reading.belief.posterior.prior.curvature[0])
            if pool is not None:
                utilities.append(reading.predict(pool).mean.astype(np.float32))
        self._offsets, self._known = np.array(ideals) - 0.5, np.array(known)
        self._curvatures, self._utilities = np.array(curvatures), np.array(utilities)

    def advice(self, history: History) -> tuple[Array | None, Hint | None]:
        """An opinion of each item of a pool, or a hint about a box."""
        gaps = self._utility(history.first) - self._utility(history.second)
        surprise = np.logaddexp(0, -gaps * (2 * history.outcome - 1) / BLUR).sum(1)
        weights = np.exp(KINSHIP * (surprise.min() - surprise))
        if self._encoding.domain.pool is None:
            hint = self._hint(weights[:, None] * weights.sum() / (weights @ weights))
            needed = np.interp(len(history), *EVIDENCE_NEEDED)
            return None, hint if self._evidence(history, hint) > needed else None
        opinion = weights @ self._utilities
        return (opinion - opinion.min() + 1e-9) / (np.ptp(opinion) + 2e-9), None

    def _evidence(self, history: History, hint: Hint) -> float:
        """The log Bayes factor of the person's being one of the crowd, against being anyone."""
        belief = Reading(self._encoding, history).belief
        prior, offset = belief.posterior.prior, belief.estimates[-1] - 0.5
        known = (1 - (2 * prior.curvature * belief.doubt / prior.slope_scale) ** 2).clip(0, 0.98)
        spread = WIDEST_SPREAD * np.exp(hint.narrowing)
        # An estimate goes the share `known` of the way from the middle to the ideal, with an error.
        of_anyone = known / 12 + 0.002
        of_crowd = of_anyone - known**2 * (1 / 12 - spread**2)
        misfit = (offset - known * hint.offset) ** 2 / of_crowd - offset**2 / of_anyone
        return float((np.log(of_anyone / of_crowd) - misfit).sum() / 2)

    def _utility(self, points: Array) -> Array:
        """(people, count). In a box each person's peak stands for their whole belief."""
        if self._encoding.domain.pool is not None:
            rows = self._encoding.options(points).ids[0]
            known = self._utilities[:, rows.clip(0)]
            return np.where(rows < 0, self._utilities.mean(1, keepdims=True), known)
        offsets, curvatures = self._offsets, self._curvatures
        places = self._encoding.options(points).points[0].T - 0.5
        distances = curvatures @ places**2 - 2 * (curvatures * offsets) @ places
        return -np.log1p(distances + (curvatures * offsets**2).sum(1, keepdims=True))

    def _hint(self, weights: Array) -> Hint:
        """A study that removed the share `known` of its regret went that share of the way there.

        `weights` is (people, 1), and sums to their effective number.
        """
        known, offsets = self._known, self._offsets
        support = (weights * known).sum(0)
        common = (weights * offsets).sum(0) / (support + (USUAL_SPREAD / WIDEST_SPREAD) ** 2)
        excess = (offsets - known * common) ** 2 - known * (1 - known) / 16
        variance = ((weights * excess).sum() + ITS_WEIGHT * USUAL_SPREAD**2) / (
            (weights * known**2).sum() * len(common) + ITS_WEIGHT
        )
        variance = max(variance, 0.05**2) + 1 / (12 + support / (max(variance, 0) + 0.01))
        narrowing = np.log(variance.mean() ** 0.5 / WIDEST_SPREAD).clip(None, -0.05)
        offset = common.clip(-0.6, 0.6)[None]
        return Hint(offset, narrowing + 0 * offset, 0 * offset)
