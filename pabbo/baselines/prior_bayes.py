"""Bayes over many draws of a problem's own prior: the rival that knows what a specialist knows.

Each draw is weighed by the likelihood of the answers under the `ordinary` person. The next duel is
the one after whose answer the best recommendation is expected to have the least felt regret, which
is the knowledge gradient. The draws are made once for a prior, and are not those of any problem.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, softmax

from pabbo.errors import PabboError
from pabbo.options import require_count
from pabbo.strategy import Array, History, Prediction, Setting

SAMPLES = 256
"""Draws, taken by their weights, over which the look-ahead averages."""
LEADERS, FAVOURITES = 48, 48
"""The recommendation after an answer is sought among the leading options, and among the best
options of some sampled draws and of groups of them."""
FIRST_PAIRS, SWAPS, PAIRS_A_SWAP = 192, 3, 64
"""The search for a duel tries random pairs, and then other partners for each option in turn."""
PROMISING = 0.4
"""The share of the tried options that are contenders for the recommendation."""
AT_ONCE = 512


class Draws(Protocol):
    """Draws of a prior, with their felt regrets on a menu of options, and how they answer."""

    points: Array
    felt: NDArray
    """(draws, options)."""
    noise: Array
    margin: float
    lapse: float

    def felt_at(self, points: Array) -> Array:
        """(draws, points)."""


def chances(gaps: Array, margin: float, lapse: float) -> Array:
    """(3, ...): that the second option wins, a tie, and that the first wins.

    `gaps` are the second option's felt regrets less the first's, in noise deviations.
    """
    first, second = ndtr(gaps - margin), ndtr(-gaps - margin)
    attentive, slip = 1 - lapse, lapse / 2
    tie = (1 - first - second).clip(min=1e-6)
    return np.stack([attentive * second + slip, attentive * tie, attentive * first + slip])


class PriorBayes:
    """It needs a problem that was drawn from a `TaskPrior`, which supplies `prior_draws`."""

    def __init__(
        self,
        setting: Setting,
        prior_draws: Callable[[int, int], Draws] | None = None,
        draws: int = 4096,
        options: int = 3072,
    ) -> None:
        if not callable(prior_draws):
            raise PabboError(
                "prior-bayes needs a problem that is a pabbo.TaskPrior, as in `pabbo evaluate "
                "--problems lamps.py:prior`. For a study, train a specialist on that prior."
            )
        require_count(least=32, draws=draws, options=options)
        self.domain, self._draws = setting.domain, prior_draws(draws, options)
        self._weights = lru_cache(1)(self._weigh)

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        draws, weights = self._draws, self._weights(history)
        rows = weights.cumsum().searchsorted((np.arange(SAMPLES) + rng.random()) / SAMPLES)
        rows = rows.clip(max=len(weights) - 1)
        felt, points = draws.felt[rows], draws.points
        groups = felt.reshape(FAVOURITES // 3, -1, len(points)).mean(axis=1)
        favourites = np.vstack([felt[:: SAMPLES * 3 // (2 * FAVOURITES)], groups]).argmin(axis=1)
        contenders = np.union1d(np.argsort(weights @ draws.felt)[:LEADERS], favourites)
        if against is not None:
            felt = np.column_stack([felt, draws.felt_at(against[None])[rows]])
            points = np.vstack([points, against])

        def some(count: int) -> Any:
            anywhere = rng.integers(len(draws.points), size=count)
            return np.where(rng.random(count) < PROMISING, rng.choice(contenders, count), anywhere)

        def best_of(first: Any, second: Any) -> tuple[int, int]:
            gaps = (felt[:, second] - felt[:, first]).T / draws.noise[rows]
            regrets = (
                (chances(gaps, draws.margin, draws.lapse) @ felt[:, contenders])
                .min(axis=2)
                .sum(axis=0)
            )
            regrets[(points[first] == points[second]).all(axis=1)] = np.inf
            return first[regrets.argmin()], second[regrets.argmin()]

        if against is not None:
            kept, other = best_of(np.full(FIRST_PAIRS, -1), some(FIRST_PAIRS))
            return points[kept], points[other]
        kept, other = best_of(some(FIRST_PAIRS), some(FIRST_PAIRS))
        for _ in range(SWAPS):
            kept, other = best_of(
                np.full(PAIRS_A_SWAP + 1, other), np.append(kept, some(PAIRS_A_SWAP))
            )
        return points[kept], points[other]

    def predict(self, history: History, points: Array) -> Prediction:
        weights, parts = self._weights(history), np.array_split(points, len(points) // AT_ONCE + 1)
        moments = [[weights @ x, weights @ x**2] for x in map(self._draws.felt_at, parts)]
        mean, square = np.concatenate(moments, axis=1).astype(float)
        return Prediction(-mean, np.sqrt((square - mean**2).clip(min=0)))

    def probability(self, history: History, first: Array, second: Array) -> Array:
        losses, _, wins = self._chances(first, second)
        return 0.5 + (wins - losses).astype(float) @ self._weights(history) / 2

    def recommend(self, history: History) -> Array:
        shown = np.stack([history.first, history.second], axis=1)
        regrets = [self._weights(history) @ self._draws.felt_at(duel) for duel in shown]
        return np.vstack(shown)[np.argmin(regrets)]  # type: ignore[call-overload]

    def recommend_untried(self, history: History) -> Array:
        return self._draws.points[(self._weights(history) @ self._draws.felt).argmin()]

    def _chances(self, first: Array, second: Array) -> Array:
        """(3, pairs, draws)."""
        draws = self._draws
        felt = draws.felt_at(np.vstack([first, second])).T
        gaps = (felt[len(first) :] - felt[: len(first)]) / draws.noise
        return chances(gaps, draws.margin, draws.lapse)

    def _weigh(self, history: History) -> Array:
        total = np.zeros(len(self._draws.noise))
        for first, second, outcome in zip(
            history.first, history.second, history.outcome, strict=True
        ):
            total += np.log(self._chances(first[None], second[None])[round(2 * outcome), 0])
        # The floor keeps denormal numbers, which are very slow, out of the products that follow.
        return softmax((total - total.max()).clip(min=-40)).astype(np.float32)
