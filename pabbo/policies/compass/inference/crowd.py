"""Earlier people's studies, as a hint. The network decides how far to trust it.

The network reads each study once. The people whose tastes best predict the new answers count most.
In a box, the hint is withheld while the answers, read without it, point somewhere else.

A short study has not found its person's ideal. If it removed the share k of the ideal's variance,
its estimate is taken to have gone the share k of the way there from the middle of the cube:

    estimate - 0.5 = k (ideal - 0.5) + error

Felt regret grows about as the distance does, so 1 - k is the squared share of it that is left.
"""

from collections.abc import Sequence

import numpy as np

from pabbo.policies.compass.inference.encoding import Encoding
from pabbo.policies.compass.inference.one_pass import Inference
from pabbo.policies.compass.model.observations import (
    LARGEST_LOG_SPREAD,
    LARGEST_OFFSET,
    WIDEST_SPREAD,
    Hint,
)
from pabbo.strategy import Array, History

AGREEMENT_SCALE = 0.5
"""The gap in one person's utilities at which another agrees with odds of e to 1."""
TEMPERING = 0.25
"""The power of a person's likelihood in their weight. It is below 1, since nobody is a twin."""
USUAL_SPREAD, USUAL_SPREAD_WEIGHT = 0.16, 10.0
"""The spread of ideals that is assumed, and the number of well-known inputs that it counts for."""
LEAST_SPREAD = 0.05
"""However well a crowd agrees, the next person may differ by this much."""
EVIDENCE_NEEDED = ((0, 25), (-0.6, 1.0))
"""The log Bayes factor that a crowd needs rises from -0.6 to 1 over the first 25 answers, because
it has ever less to add."""

UNIFORM_VARIANCE = 1 / 12
"""The variance, in each input, of an ideal that may lie anywhere."""
ERROR_VARIANCE = 1 / 16
"""The error in the equation above has k (1 - k) times this variance."""
LEAST_PROGRESS, MOST_PROGRESS = 0.1, 0.98
"""Limits on k: every study tells something, and none tells all."""
ESTIMATE_VARIANCE_FLOOR, PERSON_VARIANCE_FLOOR = 0.002, 0.01


class Crowd:
    """What the network made of each earlier study."""

    def __init__(self, encoding: Encoding, studies: Sequence[History]) -> None:
        self._encoding, pool = encoding, encoding.pool
        ideals, progress, curvatures, utilities = [], [], [], []
        at_first = Inference(encoding, History.empty(encoding.domain.dimensions)).forecast
        for inference in (Inference(encoding, study) for study in studies):
            ideals.append(inference.belief.estimates[-1][0])
            regret_left = inference.forecast.untried_regret / at_first.untried_regret
            progress.append((1 - regret_left**2)[0].clip(LEAST_PROGRESS))
            curvatures.append(inference.belief.posterior.prior.curvature[0])
            if pool is not None:
                utilities.append(inference.predict(pool).mean.astype(np.float32))
        self._offsets, self._progress = np.array(ideals) - 0.5, np.array(progress)
        self._curvatures, self._utilities = np.array(curvatures), np.array(utilities)

    def advice(self, history: History) -> tuple[Array | None, Hint | None]:
        """An opinion of each item of a pool, from 0 to 1, or a hint about a box."""
        gaps = self._utility(history.first) - self._utility(history.second)
        log_loss = np.logaddexp(0, -gaps * (2 * history.outcome - 1) / AGREEMENT_SCALE).sum(1)
        weights = np.exp(TEMPERING * (log_loss.min() - log_loss))
        if self._encoding.pool is None:
            hint = self._hint(weights[:, None] * weights.sum() / (weights @ weights))
            needed = np.interp(len(history), *EVIDENCE_NEEDED)
            return None, hint if self._evidence(history, hint) > needed else None
        opinion = weights @ self._utilities
        # The tiny terms give 0.5 to every item where the crowd has no opinion.
        return (opinion - opinion.min() + 1e-9) / (np.ptp(opinion) + 2e-9), None

    def _evidence(self, history: History, hint: Hint) -> float:
        """The log Bayes factor of the person's being one of the crowd, against being anyone.

        Here each input has its own k: the share of the ideal's variance that the answers removed.
        """
        belief = Inference(self._encoding, history).belief
        prior, offset = belief.posterior.prior, belief.estimates[-1] - 0.5
        deviation_left = prior.second_derivative * belief.ideal_deviation / prior.slope_scale
        progress = (1 - deviation_left**2).clip(0, MOST_PROGRESS)
        spread = WIDEST_SPREAD * np.exp(hint.log_spread)
        of_anyone = progress * UNIFORM_VARIANCE + ESTIMATE_VARIANCE_FLOOR
        of_crowd = of_anyone - progress**2 * (UNIFORM_VARIANCE - spread**2)
        misfit = (offset - progress * hint.offset) ** 2 / of_crowd - offset**2 / of_anyone
        return float((np.log(of_anyone / of_crowd) - misfit).sum() / 2)

    def _utility(self, points: Array) -> Array:
        """(people, count). In a box each person's peak stands for their whole belief."""
        if self._encoding.pool is not None:
            rows = self._encoding.options(points).ids[0]
            known = self._utilities[:, rows.clip(0)]
            return np.where(rows < 0, self._utilities.mean(1, keepdims=True), known)
        offsets, curvatures = self._offsets, self._curvatures
        places = self._encoding.options(points).points[0].T - 0.5
        distances = curvatures @ places**2 - 2 * (curvatures * offsets) @ places
        return -np.log1p(distances + (curvatures * offsets**2).sum(1, keepdims=True))

    def _hint(self, weights: Array) -> Hint:
        """The crowd's common ideal and the spread about it, by the method of moments.

        `weights` is (people, 1), and sums to their effective number. The spread is that between
        people, plus the uncertainty of the common ideal.
        """
        progress, offsets = self._progress, self._offsets
        support = (weights * progress).sum(0)
        common = (weights * offsets).sum(0) / (support + (USUAL_SPREAD / WIDEST_SPREAD) ** 2)
        excess = (offsets - progress * common) ** 2 - progress * (1 - progress) * ERROR_VARIANCE
        between = ((weights * excess).sum() + USUAL_SPREAD_WEIGHT * USUAL_SPREAD**2) / (
            (weights * progress**2).sum() * len(common) + USUAL_SPREAD_WEIGHT
        )
        precision = 1 / UNIFORM_VARIANCE + support / (max(between, 0) + PERSON_VARIANCE_FLOOR)
        spread = np.sqrt(np.mean(max(between, LEAST_SPREAD**2) + 1 / precision))
        log_spread = min(np.log(spread / WIDEST_SPREAD), LARGEST_LOG_SPREAD)
        offset = common.clip(-LARGEST_OFFSET, LARGEST_OFFSET)[None]
        return Hint(offset, np.full_like(offset, log_spread), np.zeros_like(offset))
