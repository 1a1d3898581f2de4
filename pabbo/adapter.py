"""Completing a strategy: what it lacks of the protocol is built from what it has."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from pabbo.errors import PabboError
from pabbo.strategy import FIRST_WINS, Array, Domain, History, Prediction

SPARES = 256
"""Random options to draw on, should a strategy's own proposal not do."""
BATCH = 2_048
"""The most points that a strategy predicts at once."""
SCREENED = 64
"""Random points that compete with the best one shown to start the climb to a belief's peak."""
PROBES = (0.1, 0.03, 0.01)
"""For each round of the climb, how far along each input it looks for the slope."""
STRIDES = np.geomspace(0.02, 8, 12)
"""The steps tried up the slope, in units of the probe."""


class Adapter:
    """Gives every ability to a strategy that needs only `propose` and `recommend`.

    A strategy lacks an ability if it has no such method, or if that raises NotImplementedError.
    One without `predict` borrows the belief of the strategy that `lender` returns. With a `name`,
    it is a user's code, and its failures are PabboErrors that name it.
    """

    def __init__(
        self,
        wrapped: Any,
        domain: Domain,
        name: str | None = None,
        lender: "Callable[[], Adapter] | None" = None,
    ) -> None:
        for needed in ("propose", "recommend"):
            if not callable(getattr(wrapped, needed, None)):
                raise PabboError(f"{name} is no strategy: it has no `{needed}`.")
        self.wrapped, self.domain, self._name, self._lender = wrapped, domain, name, lender
        self.wants_rematches: bool = getattr(wrapped, "wants_rematches", True)
        self._takes_rival = name is None or len(inspect.signature(wrapped.propose).parameters) > 2

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        """A comparison opens with a random duel, so a user's code may count on having one."""
        rival = [against] if against is not None and self._takes_rival else []
        try:
            first, second = self._points("propose", (2,), history, rng, *rival)
        except PabboError:
            if len(history) or self._name is None:
                raise
            first, second = self.domain.sample(2, rng)
        if against is None:
            return first, second
        return against, first if np.array_equal(second, against) else second

    def rank_duels(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> Iterable[tuple[Array, Array]]:
        with suppress(NotImplementedError):
            return self._call("rank_duels", history, rng, against)
        return [self.propose(history, rng, against)]

    def propose_gallery(self, history: History, rng: np.random.Generator, size: int) -> Array:
        """By default the next duel, and then the challengers that would follow if each one lost."""
        with suppress(NotImplementedError):
            return self._points("propose_gallery", (size,), history, rng, size)
        leader, challenger = self.propose(history, rng)
        if len(history) and self.probability(history, leader[None], challenger[None])[0] < 0.5:
            leader, challenger = challenger, leader
        gallery = [leader, challenger]
        while len(gallery) < size:
            history = history.plus(leader, gallery[-1], FIRST_WINS)
            challenger = self.propose(history, rng, leader)[1]
            if _holds(gallery, challenger):
                spares = (x for x in self.hopefuls(history, rng) if not _holds(gallery, x))
                challenger = next(spares, challenger)
            gallery.append(challenger)
        return np.array(gallery)

    def hopefuls(self, history: History, rng: np.random.Generator) -> Array:
        """Return random legal points, those first whose utility may well be the highest."""
        pool = self.domain.pool
        points = self.domain.sample(SPARES if pool is None else min(SPARES, len(pool)), rng)
        if not len(history):
            return points
        mean, deviation = self.predict(history, points)
        return points[np.argsort(-(mean + deviation), kind="stable")]

    def predict(self, history: History, points: Array) -> Prediction:
        with suppress(NotImplementedError):
            return _in_batches(partial(self._call, "predict", history), points)
        return self._borrowed().predict(history, points)

    def probability(self, history: History, first: Array, second: Array) -> Array:
        with suppress(NotImplementedError):
            return np.asarray(self._call("probability", history, first, second))
        with suppress(NotImplementedError):
            one, other = (Prediction(*self._call("predict", history, x)) for x in (first, second))
            from scipy.special import ndtr  # slow to load, and no shipped policy needs it

            doubt = np.hypot(one.deviation, other.deviation).clip(1e-12)
            return ndtr(np.subtract(one.mean, other.mean) / doubt)
        return self._borrowed().probability(history, first, second)

    def recommend(self, history: History) -> Array:
        return self._points("recommend", (), history)

    def recommend_untried(self, history: History) -> Array:
        """By default the peak of the strategy's own belief, or else what it recommends."""
        with suppress(NotImplementedError):
            return self._points("recommend_untried", (), history)
        with suppress(NotImplementedError):
            return highest_mean(partial(self._call, "predict", history), history, self.domain)
        if len(history):
            return self.recommend(history)
        return self._borrowed().recommend_untried(history)

    def expected_regret(self, history: History) -> float | None:
        with suppress(NotImplementedError):
            return float(self._call("expected_regret", history))
        return None

    def in_field(self, history: History) -> float | None:
        with suppress(NotImplementedError):
            return float(self._call("in_field", history))
        return None

    def _borrowed(self) -> "Adapter":
        if self._lender is None:
            raise PabboError(f"{self._name} has no `predict`, and so no belief to show.")
        return self._lender()

    def _call(self, method: str, *arguments: Any) -> Any:
        if (function := getattr(self.wrapped, method, None)) is None:
            raise NotImplementedError
        try:
            return function(*arguments)
        except (PabboError, NotImplementedError):
            raise
        except Exception as error:
            if self._name is None:
                raise
            raise PabboError(f"`{method}` of {self._name} raised {error!r}.") from error

    def _points(self, method: str, count: tuple[int, ...], *arguments: Any) -> Array:
        result, shape = self._call(method, *arguments), (*count, self.domain.dimensions)
        with suppress(TypeError, ValueError):
            points = np.array(result, dtype=float) + 0.0  # turns -0.0 into 0.0, whose bytes differ
            if points.shape == shape and np.isfinite(points).all():
                return points
        raise PabboError(
            f"`{method}` of {self._name or type(self.wrapped).__name__} must return finite numbers "
            f"in the shape {shape}, on the unit cube, not {result!r}."
        )


class RecommendsByBelief(ABC):
    """Both recommendations, for a strategy that goes by the mean of its belief."""

    domain: Domain

    @abstractmethod
    def predict(self, history: History, points: Array) -> Prediction: ...

    def recommend(self, history: History) -> Array:
        shown, _ = history.indexed()
        return shown[_in_batches(partial(self.predict, history), shown).mean.argmax()]

    def recommend_untried(self, history: History) -> Array:
        return highest_mean(partial(self.predict, history), history, self.domain)


def highest_mean(predict: Callable[[Array], Prediction], history: History, domain: Domain) -> Array:
    """Return a legal point at which a belief's mean peaks. Among equals it is one that was shown.

    It needs no gradient and asks in a few large batches, since most of a prediction's cost is
    overhead. The history may be empty.
    """

    def best_of(*parts: Array) -> tuple[Array, Array]:
        points = np.vstack(parts)
        means = _in_batches(predict, points).mean
        return points[means.argmax()], means

    shown = domain.snap(best_of(history.indexed()[0])[0][None]) if len(history) else history.first
    if domain.pool is not None:
        return best_of(shown, domain.pool)[0]
    best, _ = best_of(shown, domain.sample(SCREENED, np.random.default_rng(0)))
    for probe in PROBES:
        around = np.vstack([best, _neighbours(best, probe, domain)])
        neighbour, means = best_of(around)
        moves = around - best
        lengths = np.square(moves).sum(axis=1)
        slope = (means - means[0]) / np.where(lengths > 0, lengths, 1) @ moves
        slope[((best <= 0) & (slope < 0)) | ((best >= 1) & (slope > 0))] = 0
        if not slope.any():
            best = neighbour
            continue
        line = best + probe * np.outer(STRIDES, slope / np.abs(slope).max())
        best, _ = best_of(neighbour, domain.snap(line))
    return best


def _neighbours(point: Array, probe: float, domain: Domain) -> Array:
    """Legal points that differ in one input. Rounding undoes short moves, so it adds long ones."""
    axes = np.eye(domain.dimensions)
    reaches = [probe] if domain.rounding is None else [probe, 3 * probe, 10 * probe]
    moved = [point + sign * reach * axes for reach in reaches for sign in (1, -1)]
    for columns in map(list, domain.categories):
        moved.append(point * (1 - axes[columns].sum(axis=0)) + axes[columns])
    return domain.snap(np.vstack(moved))


def _in_batches(predict: Callable[[Array], Prediction], points: Array) -> Prediction:
    found = map(predict, np.split(points, range(BATCH, len(points), BATCH)))
    return Prediction(*map(np.concatenate, zip(*found, strict=True)))


def _holds(gallery: list[Array], point: Array) -> bool:
    return any(np.array_equal(point, member) for member in gallery)
