"""What the GP strategies share: everything but the acquisition rule."""

import warnings
from abc import abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from botorch.acquisition import AcquisitionFunction
from botorch.exceptions.errors import OptimizationGradientError
from botorch.optim import optimize_acqf
from scipy.stats import qmc
from torch import Tensor

from pabbo.adapter import RecommendsByBelief
from pabbo.baselines.candidates import asked_pairs
from pabbo.baselines.gp.model import (
    MERGE_DISTANCE,
    NUMERICAL_ERRORS,
    PairwisePosterior,
    botorch_seeded,
    fit,
)
from pabbo.baselines.random_search import random_duel
from pabbo.strategy import Array, History, Prediction, Setting

CANDIDATES = 1024
RESTARTS = 8
RAW_SAMPLES = 256


class GPStrategy(RecommendsByBelief):
    """Refits the GP after each duel, and picks the next from a finite set of candidates.

    On a box it keeps to BoTorch's stock fit, the reference for speed, unless `direct_fit` asks for
    the cheaper one that pools always use.
    """

    def __init__(self, setting: Setting, direct_fit: bool = False) -> None:
        self.direct_fit = direct_fit or setting.domain.pool is not None
        self.domain = setting.domain
        self.seed = setting.seed
        self._fitted: tuple[History, PairwisePosterior | None] | None = None

    @abstractmethod
    def choose(
        self, posterior: PairwisePosterior, candidates: Tensor, allowed: Tensor
    ) -> tuple[int, int]:
        """Two rows of `candidates`, among the pairs that are true in `allowed`."""

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        posterior = self._posterior(history)
        if posterior is None:
            return random_duel(self.domain, rng, against)
        return self._acquire(posterior, history, rng, against)

    def predict(self, history: History, points: Array) -> Prediction:
        posterior = self._posterior(history)
        if posterior is None or not len(points):
            return Prediction(np.zeros(len(points)), np.ones(len(points)))
        mean, variance = posterior.marginal(torch.tensor(points))
        return Prediction(mean.numpy(), variance.sqrt().numpy())

    def probability(self, history: History, first: Array, second: Array) -> Array:
        posterior = self._posterior(history)
        if posterior is None or not len(first):
            return np.full(len(first), 0.5)
        mean, variance = posterior.gap(torch.tensor(first), torch.tensor(second))
        # PairwiseGP's probit likelihood sees each utility through noise of variance 1.
        return torch.special.ndtr(mean / (variance + 2).sqrt()).numpy()

    def _posterior(self, history: History) -> PairwisePosterior | None:
        if self._fitted is None or self._fitted[0] is not history:
            self._fitted = history, fit(history, self.seed, direct=self.direct_fit)
        return self._fitted[1]

    def _acquire(
        self,
        posterior: PairwisePosterior,
        history: History,
        rng: np.random.Generator,
        against: Array | None,
    ) -> tuple[Array, Array]:
        return self._choose_among(posterior, history, history.indexed()[0], rng, against)

    def _choose_among(
        self,
        posterior: PairwisePosterior,
        history: History,
        known: Array,
        rng: np.random.Generator,
        against: Array | None,
    ) -> tuple[Array, Array]:
        """The best duel among the `known` points and fresh ones from all over the domain."""
        points = np.vstack([self.domain.snap(known), self._spread(posterior, rng)])
        # Shuffled, so that equal acquisition values do not favour one end of the domain.
        candidates = rng.permutation(np.unique(points, axis=0))
        if against is not None:
            candidates = np.vstack([against, candidates[(candidates != against).any(axis=1)]])
        if len(candidates) < 2:
            return random_duel(self.domain, rng, against)
        allowed = ~np.eye(len(candidates), dtype=bool)
        allowed[1:] &= against is None
        # The model expects noisy answers, and left alone wastes duels on repeats.
        if (fresh := allowed & ~asked_pairs(history, candidates)).any():
            allowed = fresh
        with botorch_seeded(int(rng.integers(2**32))):
            first, second = self.choose(posterior, torch.tensor(candidates), torch.tensor(allowed))
        return candidates[first], candidates[second]

    def _spread(self, posterior: PairwisePosterior, rng: np.random.Generator) -> Array:
        """Sobol points of a box, all of a small pool, or a promising part of a large one."""
        pool = self.domain.pool
        if pool is None:
            return self.domain.snap(qmc.Sobol(self.domain.dimensions, rng=rng).random(CANDIDATES))
        if len(pool) <= CANDIDATES:
            return pool
        mean, variance = posterior.marginal(torch.tensor(pool))
        promising = (mean + variance.sqrt()).topk(CANDIDATES // 2).indices.numpy()
        return np.vstack([pool[promising], self.domain.sample(CANDIDATES // 2, rng)])


class GradientStrategy(GPStrategy):
    """On a box, maximises a BoTorch acquisition function over both points at once."""

    @abstractmethod
    def acquisition(self, posterior: PairwisePosterior) -> AcquisitionFunction:
        """The value of duels, which have the shape (batch, 2, dimensions)."""

    def _acquire(
        self,
        posterior: PairwisePosterior,
        history: History,
        rng: np.random.Generator,
        against: Array | None,
    ) -> tuple[Array, Array]:
        known = history.indexed()[0]
        if self.domain.pool is None:
            duel = self._search(partial(self.acquisition, posterior), rng, 2, against)
            if self.domain.rounding is None and len(duel) and is_fresh(duel, history):
                return duel[0], duel[1]
            # Rounding or the ban on repeats spoils the optimum, so other legal points compete.
            if self.domain.rounding is not None:
                known = np.vstack([known, duel])
        return self._choose_among(posterior, history, known, rng, against)

    def _search(
        self,
        make_acquisition: Callable[[], AcquisitionFunction],
        rng: np.random.Generator,
        size: int,
        against: Array | None = None,
    ) -> Array:
        """The best `size` points of the box, or none if the search fails."""
        try:
            with botorch_seeded(int(rng.integers(2**32))):
                return self._maximise(make_acquisition(), size, against)
        except (*NUMERICAL_ERRORS, OptimizationGradientError):
            warnings.warn("A gradient search failed and used Sobol points.", stacklevel=2)
            return np.empty((0, self.domain.dimensions))

    def _maximise(
        self, acquisition: AcquisitionFunction, size: int, against: Array | None
    ) -> Array:
        bounds = torch.tensor([[0.0], [1.0]], dtype=torch.float64).repeat(1, self.domain.dimensions)
        best, _ = optimize_acqf(
            acquisition if against is None else _Challenge(acquisition, torch.tensor(against)),
            bounds,
            q=size if against is None else 1,
            num_restarts=RESTARTS,
            raw_samples=RAW_SAMPLES,
        )
        found = best.detach().clamp(0, 1).numpy()
        return found if against is None else np.vstack([against, found])


class _Challenge(AcquisitionFunction):
    """The value of duels whose first point is given."""

    def __init__(self, acquisition: AcquisitionFunction, first: Tensor) -> None:
        super().__init__(acquisition.model)
        self.acquisition = acquisition
        self.first = first

    def forward(self, X: Tensor) -> Tensor:
        return self.acquisition(torch.cat([self.first.expand_as(X), X], dim=-2))


def is_fresh(duel: Array, history: History) -> bool:
    """Whether the two points differ, and their duel is new, by more than the merge distance."""
    asked = np.stack([history.first, history.second], axis=1)
    known = np.concatenate([asked, asked[:, ::-1], duel[None, ::-1]])
    return bool((np.abs(known - duel).max(axis=(1, 2)) > MERGE_DISTANCE).all())


def best_pair(values: Tensor, allowed: Tensor) -> tuple[int, int]:
    """The row and the column of the largest value that is allowed."""
    return divmod(int(values.where(allowed, -torch.inf).argmax()), values.shape[1])
