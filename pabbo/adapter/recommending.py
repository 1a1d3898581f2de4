"""The best guess anywhere in a domain, shown or not, for any strategy."""

from abc import ABC, abstractmethod

import numpy as np

from pabbo.strategy import Array, Domain, History, Prediction, RecommendsUntried, Strategy

SCREENED = 64
"""Random points that compete with those shown to start the climb."""
PROBES = (0.1, 0.03, 0.01)
"""For each round of the climb, how far along each input it looks for the slope."""
STRIDES = np.geomspace(0.02, 8, 12)
"""The steps tried up the slope, in units of the probe."""


class RecommendsByBelief(ABC):
    """Both recommendations, for a strategy that goes by the mean of its belief."""

    domain: Domain

    @abstractmethod
    def predict(self, history: History, points: Array) -> Prediction: ...

    def recommend(self, history: History) -> Array:
        shown, _ = history.indexed()
        return shown[self.predict(history, shown).mean.argmax()]

    def recommend_untried(self, history: History) -> Array:
        return highest_mean(self, history, self.domain)


def recommend_untried(strategy: Strategy, history: History, domain: Domain) -> Array:
    """The strategy's own answer, or else the peak of its belief, or else its recommendation."""
    if isinstance(strategy, RecommendsUntried):
        return strategy.recommend_untried(history)
    if not _has_belief(strategy):
        return strategy.recommend(history)
    try:
        return highest_mean(strategy, history, domain)
    except NotImplementedError:
        return strategy.recommend(history)


def _has_belief(strategy: Strategy) -> bool:
    """A class that derives from the protocol inherits a `predict` that does nothing."""
    predict = getattr(strategy, "predict", None)
    return predict is not None and getattr(predict, "__func__", None) is not Strategy.predict


def highest_mean(
    strategy: Strategy | RecommendsByBelief, history: History, domain: Domain
) -> Array:
    """A legal point at which `predict().mean` peaks. Among equals it is one that was shown.

    It needs no gradient and asks in a few large batches, since most of a prediction's cost is
    overhead. The history may be empty.
    """

    def best_of(points: Array) -> tuple[Array, Array]:
        means = strategy.predict(history, points).mean
        return points[means.argmax()], means

    shown = domain.snap(history.indexed()[0]) if len(history) else history.first
    if domain.pool is not None:
        return best_of(np.vstack([shown, domain.pool]))[0]
    best, _ = best_of(np.vstack([shown, domain.sample(SCREENED, np.random.default_rng(0))]))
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
        best, _ = best_of(np.vstack([neighbour, domain.snap(line)]))
    return best


def _neighbours(point: Array, probe: float, domain: Domain) -> Array:
    """Legal points that differ in one input. Rounding undoes short moves, so it adds long ones."""
    axes = np.eye(domain.dimensions)
    reaches = [probe] if domain.rounding is None else [probe, 3 * probe, 10 * probe]
    moved = [point + sign * reach * axes for reach in reaches for sign in (1, -1)]
    for columns in map(list, domain.categories):
        moved.append(point * (1 - axes[columns].sum(axis=0)) + axes[columns])
    return domain.snap(np.vstack(moved))
