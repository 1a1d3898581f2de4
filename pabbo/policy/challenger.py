"""What the policy for any dimension and the fixed rule share: a duel is an anchor and a rival."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

import numpy as np
import torch
from torch import Tensor

from pabbo.errors import PabboError
from pabbo.model.universal.belief import Belief
from pabbo.model.universal.candidates import box_candidates, shortlist
from pabbo.model.universal.duels import Duels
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


def as_duels(history: History) -> Duels:
    """A batch of one, which is the same whichever option of a duel was shown first."""
    history = abridged(history)
    swap = history.outcome == SECOND_WINS
    tied = history.outcome == TIE
    if tied.any():
        difference = history.first - history.second
        leading = np.take_along_axis(difference, (difference != 0).argmax(1)[:, None], 1)[:, 0]
        swap |= tied & (leading < 0)
    winners = np.where(swap[:, None], history.second, history.first)
    losers = np.where(swap[:, None], history.first, history.second)
    points, pairs = History(winners, losers, history.outcome).indexed()
    contrast = np.zeros((len(pairs), len(points)))
    contrast[np.arange(len(pairs)), pairs[:, 0]] += 1
    contrast[np.arange(len(pairs)), pairs[:, 1]] -= 1
    parts = points, np.ones(len(points), dtype=bool), contrast, tied
    return Duels(*(torch.from_numpy(part[None]) for part in parts))


def _batch(points: Array) -> Tensor:
    return torch.tensor(points, dtype=torch.float64)[None]


class ChallengerStrategy(ABC, Generic[View]):
    """A `Strategy` that pits its recommendation against the best of freshly drawn candidates.

    A subclass makes a `View` of a history, and answers questions from it.
    """

    def __init__(self, setting: Setting, candidates: int) -> None:
        if not isinstance(candidates, int) or candidates < 8:
            raise PabboError(f"candidates must be a whole number from 8 up, not {candidates!r}.")
        self.setting, self.candidates = setting, candidates
        self.pool = None if setting.domain.pool is None else _batch(setting.domain.pool)
        self._latest: tuple[History, Duels, View] | None = None

    @abstractmethod
    def _view(self, duels: Duels) -> View: ...

    @abstractmethod
    def _belief(self, view: View) -> tuple[Belief, Tensor]:
        """The bank's beliefs, and the weights of its members, (1, 1, members)."""

    @abstractmethod
    def _recommended(self, view: View) -> Tensor:
        """A seen row, (1,)."""

    @abstractmethod
    def _scores(self, duels: Duels, view: View, anchor: Tensor, candidates: Tensor) -> Tensor: ...

    @abstractmethod
    def _utilities(self, view: View, points: Tensor) -> Tensor: ...

    @abstractmethod
    def _probabilities(self, view: View, first: Tensor, second: Tensor) -> Tensor: ...

    @torch.inference_mode()
    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        domain = self.setting.domain
        # Until some duel has a winner no option is worth defending, so both are new.
        if against is None and (history.outcome == TIE).all():
            against = self._stranger(history, rng)
        if not len(history):
            assert against is not None
            return against, self._stranger(history, rng, against)

        if against is None:
            duels, view = self._read(history)
            anchor = self._recommended(view)
        else:
            duels, anchor = as_duels(history).including(_batch(against))
            view = self._view(duels)
        point = duels.point(anchor)
        generator = torch.Generator().manual_seed(int(rng.integers(2**63)))
        if self.pool is not None:
            candidates = self.pool[:, shortlist(self.pool, point, POOL_CANDIDATES, generator)[0]]
        else:
            slopes = self._belief(view)[0].slopes(point)
            drawn = box_candidates(duels, point, slopes, self.candidates, generator)[0].numpy()
            # Clipping would level a category that overshoots 1 with the one that holds it.
            columns = [column for category in domain.categories for column in category]
            drawn[:, columns] = 0.5 + (drawn[:, columns] - 0.5) / 256
            candidates = _batch(domain.snap(drawn))
        scores = self._scores(duels, view, anchor, candidates)[0].nan_to_num(-1e30)
        scores = scores.masked_fill((candidates[0] == point).all(-1), -torch.inf)
        first = point[0].numpy().copy()
        if scores.max() == -torch.inf:
            return first, self._stranger(history, rng, first)
        return first, candidates[0, scores.argmax()].numpy().copy()

    @torch.inference_mode()
    def predict(self, history: History, points: Array) -> Prediction:
        """Deviations are those of a point's lead over the average option shown."""
        if not len(history) or not len(points):
            return Prediction(np.zeros(len(points)), np.ones(len(points)))
        duels, view = self._read(history)
        belief, trust = self._belief(view)
        average = duels.real.double() / duels.real.sum()
        means, deviations = [], []
        for chunk in _batch(points).split(CHUNK, dim=1):
            means.append(self._utilities(view, chunk)[0].double())
            deviations.append((trust @ belief.gaps(belief.prior(chunk), average)[1])[0, 0].sqrt())
        return Prediction(torch.cat(means).numpy(), torch.cat(deviations).numpy())

    @torch.inference_mode()
    def probability(self, history: History, first: Array, second: Array) -> Array:
        if not len(history) or not len(first):
            return np.full(len(first), 0.5)
        _, view = self._read(history)
        pairs = zip(_batch(first).split(CHUNK, 1), _batch(second).split(CHUNK, 1), strict=True)
        return torch.cat([self._probabilities(view, *pair)[0] for pair in pairs]).numpy()

    @torch.inference_mode()
    def recommend(self, history: History) -> Array:
        duels, view = self._read(history)
        return duels.point(self._recommended(view))[0].numpy().copy()

    def _read(self, history: History) -> tuple[Duels, View]:
        if self._latest is None or self._latest[0] is not history:
            duels = as_duels(history)
            self._latest = history, duels, self._view(duels)
        return self._latest[1:]

    def _stranger(self, history: History, rng: np.random.Generator, *others: Array) -> Array:
        """A random option; where there is a choice, one that is new and is none of `others`."""
        domain = self.setting.domain
        drawn = domain.sample(64 if domain.pool is None else min(64, len(domain.pool)), rng)
        shown = {point.tobytes() for point in (*history.first, *history.second)}
        return min(
            drawn,
            key=lambda point: (any((point == x).all() for x in others), point.tobytes() in shown),
        )
