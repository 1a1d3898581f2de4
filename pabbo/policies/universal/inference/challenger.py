"""What the policy for any dimension and the fixed rule share: a duel is an anchor and a rival."""

from abc import ABC, abstractmethod
from functools import lru_cache
from typing import Generic, TypeVar

import numpy as np

from pabbo.options import require_count
from pabbo.policies.universal.model.arrays import Values
from pabbo.policies.universal.model.belief import BankBelief
from pabbo.policies.universal.model.candidates import box_candidates, shortlist
from pabbo.policies.universal.model.duels import Duels
from pabbo.strategy import SECOND_WINS, TIE, Array, History, Prediction, Setting

View = TypeVar("View")

POOL_CANDIDATES = 1024
MOST_DUELS = 500
"""The algebra is cubic in the duels, so a longer history is abridged."""
CHUNK = 256
"""Points predicted at a time, which bounds the memory."""


def abridged(history: History) -> History:
    """At most `MOST_DUELS`: half are the latest, and half those of the most successful options."""
    if len(history) <= MOST_DUELS:
        return history
    _, pairs = history.indexed()
    margins = np.stack([history.outcome - TIE, TIE - history.outcome], axis=1)
    importance = np.bincount(pairs.ravel(), margins.ravel())[pairs].sum(1)
    importance[-MOST_DUELS // 2 :] = np.inf
    kept = np.sort(importance.argsort(kind="stable")[-MOST_DUELS:])
    return History(history.first[kept], history.second[kept], history.outcome[kept])


def as_duels(history: History, newcomer: Array | None = None) -> Duels:
    """A batch of one, which is the same whichever option of a duel was shown first.

    It holds the point `newcomer` too, even if no duel does.
    """
    history = abridged(history)
    tied = history.outcome == TIE
    swap = (history.outcome == SECOND_WINS) | (tied & _precedes(history.first, history.second))
    winners = np.where(swap[:, None], history.second, history.first)
    losers = np.where(swap[:, None], history.first, history.second)
    points, pairs = History(winners, losers, history.outcome).indexed()
    if newcomer is not None and not (points == newcomer).all(1).any():
        points = np.vstack([points, newcomer])
    contrast = np.zeros((len(pairs), len(points)))
    contrast[np.arange(len(pairs)), pairs[:, 0]] += 1
    contrast[np.arange(len(pairs)), pairs[:, 1]] -= 1
    return Duels(points[None], np.ones((1, len(points)), dtype=bool), contrast[None], tied[None])


def _precedes(first: Array, second: Array) -> Values:
    """Row by row, whether `first` comes before `second` in dictionary order."""
    rows, columns = np.arange(len(first)), (first != second).argmax(1)
    return first[rows, columns] < second[rows, columns]


def _chunks(points: Array) -> list[Array]:
    return [points[None, start : start + CHUNK] for start in range(0, len(points), CHUNK)]


class ChallengerStrategy(ABC, Generic[View]):
    """A `Strategy` that pits its recommendation against the best of freshly drawn candidates.

    A subclass makes a `View` of a history, and answers questions from it.
    """

    def __init__(self, setting: Setting, candidates: int) -> None:
        require_count(least=2, candidates=candidates)
        self.setting, self.candidates = setting, candidates
        self.pool = None if setting.domain.pool is None else setting.domain.pool[None]
        self._read = lru_cache(1)(self._reading)

    @abstractmethod
    def _view(self, duels: Duels) -> View: ...

    @abstractmethod
    def _belief(self, view: View) -> tuple[BankBelief, Values]:
        """The bank's beliefs, and the weights of its members, (1, 1, members)."""

    @abstractmethod
    def _recommended(self, view: View) -> Values:
        """A seen row, (1,)."""

    @abstractmethod
    def _scores(self, duels: Duels, view: View, anchor: Values, candidates: Values) -> Values: ...

    @abstractmethod
    def _utilities(self, view: View, points: Values) -> Values: ...

    @abstractmethod
    def _probabilities(self, view: View, first: Values, second: Values) -> Values: ...

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        # Until some duel has a winner no option is worth defending, so both are new.
        if against is None and (history.outcome == TIE).all():
            against = self._new_option(history, rng)
        if against is None:
            duels, view = self._read(history)
            anchor = self._recommended(view)
        elif len(history):
            duels = as_duels(history, against)
            view, anchor = self._view(duels), (duels.points == against).all(-1).argmax(-1)
        else:
            return against, self._new_option(history, rng, against)

        first = duels.point(anchor)[0]
        candidates = self._draw(duels, view, first, rng)
        candidates = candidates[(candidates != first).any(-1)]
        if not len(candidates):
            return first, self._new_option(history, rng, first)
        scores = [self._scores(duels, view, anchor, chunk)[0] for chunk in _chunks(candidates)]
        return first, candidates[self._choose(duels, candidates - first, np.concatenate(scores))]

    def _choose(self, duels: Duels, steps: Array, scores: Array) -> int:
        """Which candidate to ask, given each one's step from the anchor and its score."""
        return int(scores.argmax())

    def predict(self, history: History, points: Array) -> Prediction:
        """Deviations are those of a point's lead over the average option shown."""
        if not len(history) or not len(points):
            return Prediction(np.zeros(len(points)), np.ones(len(points)))
        duels, view = self._read(history)
        (belief, trust), average = self._belief(view), duels.real / duels.real.sum()
        means, variances = [], []
        for chunk in _chunks(points):
            means.append(self._utilities(view, chunk)[0])
            variances.append((trust @ belief.gaps(belief.prior(chunk), average)[1])[0, 0])
        return Prediction(np.concatenate(means, dtype=float), np.concatenate(variances) ** 0.5)

    def probability(self, history: History, first: Array, second: Array) -> Array:
        if not len(history) or not len(first):
            return np.full(len(first), 0.5)
        _, view = self._read(history)
        # Rounding depends on a point's place in a batch, so each pair is put in one order.
        swap = _precedes(first, second)[:, None]
        sides = _chunks(np.where(swap, second, first)), _chunks(np.where(swap, first, second))
        found = np.hstack(
            [self._probabilities(view, *pair)[0] for pair in zip(*sides, strict=True)]
        )
        return np.where((first == second).all(1), 0.5, np.where(swap[:, 0], 1 - found, found))

    def recommend(self, history: History) -> Array:
        duels, view = self._read(history)
        return duels.point(self._recommended(view))[0]

    def _draw(self, duels: Duels, view: View, first: Array, rng: np.random.Generator) -> Array:
        """Legal candidates to challenge the point `first`."""
        if self.pool is not None:
            return self.pool[0, shortlist(self.pool, first[None], POOL_CANDIDATES, rng.random)[0]]
        slopes = self._belief(view)[0].slopes(first[None])
        drawn = box_candidates(duels, first[None], slopes, self.candidates, rng.random)[0]
        # Clipping would level a category that overshoots 1 with the one that holds it.
        columns = [column for category in self.setting.domain.categories for column in category]
        drawn[:, columns] = 0.5 + (drawn[:, columns] - 0.5) / 256
        return self.setting.domain.snap(drawn)

    def _reading(self, history: History) -> tuple[Duels, View]:
        duels = as_duels(history)
        return duels, self._view(duels)

    def _new_option(self, history: History, rng: np.random.Generator, *others: Array) -> Array:
        """A random option; where there is a choice, one that is new and is none of `others`."""
        domain = self.setting.domain
        drawn = domain.sample(64 if domain.pool is None else min(64, len(domain.pool)), rng)
        shown = {point.tobytes() for point in (*history.first, *history.second)}
        return min(
            drawn,
            key=lambda point: (any((point == x).all() for x in others), point.tobytes() in shown),
        )
