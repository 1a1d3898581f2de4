"""qEUBO on its paper's model: a variational GP with a Matérn kernel and a logistic likelihood."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor

from pabbo.adapter import RecommendsByBelief
from pabbo.baselines.ascent import ascend, starting_points
from pabbo.baselines.candidates import distinct, greedy_gallery, joint_draws, with_spares
from pabbo.baselines.matern import refit_length
from pabbo.baselines.memo import LastFit
from pabbo.baselines.random_search import random_duel
from pabbo.baselines.sdts.variational import PreferenceGPs, fit_kernel
from pabbo.maths import eubo
from pabbo.strategy import Array, Domain, History, Prediction, Setting

LEADERS = 16
"""One option of each duel starts from one of this many points with the highest mean."""
RESTARTS = 4
POOL_OPTIONS = 256
"""A larger pool is cut to this many items by mean plus two deviations, and the leaders."""
DRAWS = 256
CHUNK = 1024


class VariationalQEUBO(RecommendsByBelief):
    """Screens pairs of options, and on a box refines both by gradient. It may repeat a pair."""

    def __init__(self, setting: Setting) -> None:
        self.domain = setting.domain
        self._kernel, self._posterior = LastFit(fit_kernel), lru_cache(1)(self._fit)

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        if not len(history):
            return random_duel(self.domain, rng, against)
        posterior, options = self._posterior(history), self._options(history, rng, 2)
        firsts = options[:LEADERS] if against is None else against[None]
        rows, columns = torch.tensor(firsts), torch.tensor(options)
        values = eubo(
            posterior.mean(rows),
            posterior.mean(columns).T,
            posterior.variance(rows)
            + posterior.variance(columns).T
            - 2 * posterior.covariance(rows, columns)[0],
        ).numpy()
        values[(firsts[:, None] == options).all(axis=2)] = -np.inf
        row, column = np.divmod(np.argsort(-values, axis=None)[: 8 * RESTARTS : 8], len(options))
        duels = np.stack([firsts[row], options[column]], axis=1)
        if against is None:
            duels = self._climb(lambda sets: _eubo(posterior, sets), duels)
        return duels[0, 0], duels[0, 1]

    def propose_gallery(self, history: History, rng: np.random.Generator, size: int) -> Array:
        """Maximise sampled qEUBO for `size` options greedily, and on a box refine the result."""
        if not len(history):
            return with_spares(history.first, size, self.domain, rng)
        posterior, options = self._posterior(history), self._options(history, rng, size)
        points = torch.tensor(options)
        mean, covariance = posterior.mean(points)[:, 0], posterior.covariance(points, points)[0]
        draws = joint_draws(mean.numpy(), covariance.numpy(), DRAWS, rng)
        starts = range(min(RESTARTS, len(options)))
        galleries = options[np.array([greedy_gallery(draws, [start], size) for start in starts])]
        normal = torch.from_numpy(rng.standard_normal((size, DRAWS)))

        def value(sets: Tensor) -> Tensor:
            mean, covariance = _joint(posterior, sets)
            root = torch.linalg.cholesky(covariance + 1e-6 * torch.eye(size))
            return (mean[..., None] + root @ normal).amax(dim=1).mean(dim=1)

        return self._climb(value, galleries)[0]

    def predict(self, history: History, points: Array) -> Prediction:
        if not len(history) or not len(points):
            return Prediction(np.zeros(len(points)), np.ones(len(points)))
        posterior, chunks = self._posterior(history), torch.tensor(points).split(CHUNK)
        moments = [torch.hstack([posterior.mean(x), posterior.variance(x).sqrt()]) for x in chunks]
        return Prediction(*torch.cat(moments).numpy().T)

    def probability(self, history: History, first: Array, second: Array) -> Array:
        if not len(history) or not len(first):
            return np.full(len(first), 0.5)
        duels = torch.tensor(np.stack([first, second], axis=1)).split(64)
        moments = [_gap(*_joint(self._posterior(history), chunk)) for chunk in duels]
        gap, variance = map(torch.cat, zip(*moments, strict=True))
        # MacKay's approximation to a sigmoid's mean under a Gaussian.
        return (gap / (1 + np.pi / 8 * variance).sqrt()).sigmoid().numpy()

    def _fit(self, history: History) -> PreferenceGPs:
        duels = history.first, history.second, history.outcome[:, None]
        kernel = self._kernel(*(part[: refit_length(len(history))] for part in duels))
        return PreferenceGPs(kernel, *duels)

    def _options(self, history: History, rng: np.random.Generator, fewest: int) -> Array:
        """Distinct legal points, by falling posterior mean."""
        shown, options = self.domain.snap(history.indexed()[0]), self.domain.pool
        if options is None:
            best = shown[np.argsort(-self.predict(history, shown).mean)[:4]]
            options = distinct(np.vstack([shown, starting_points(self.domain, best, rng)]))
        mean, deviation = self.predict(history, options)
        hope = mean + 2 * deviation
        hope[np.argsort(-mean)[:LEADERS]] = np.inf
        kept = np.argsort(-hope)[:POOL_OPTIONS]
        return with_spares(options[kept[np.argsort(-mean[kept])]], fewest, self.domain, rng)

    def _climb(self, value: Callable[[Tensor], Tensor], starts: Array) -> Array:
        """Sets (sets, size, dimensions) of different legal points, the most valuable first."""
        sets, shape = starts, starts.shape[1:]
        if self.domain.pool is None:
            flat = starts.reshape(len(starts), -1)
            (found,) = ascend(
                lambda x: value(x.view(-1, *shape))[:, None], flat, Domain(flat.shape[1]), RESTARTS
            )
            found = self.domain.snap(found.reshape(-1, shape[1])).reshape(-1, *shape)
            sets = np.array([one for one in found if len(distinct(one)) == len(one)])
        return sets[np.argsort(-value(torch.tensor(sets)).numpy(), kind="stable")]


def _joint(posterior: PreferenceGPs, sets: Tensor) -> tuple[Tensor, Tensor]:
    """The mean (sets, size) and the covariance (sets, size, size) within each set of points."""
    points, layout = sets.flatten(0, 1), sets.shape[:2]
    blocks = posterior.covariance(points, points).view(*layout, *layout).diagonal(dim1=0, dim2=2)
    return posterior.mean(points).view(layout), blocks.permute(2, 0, 1)


def _gap(mean: Tensor, covariance: Tensor) -> tuple[Tensor, Tensor]:
    sides = mean.new_tensor([1, -1])
    return mean @ sides, (covariance @ sides @ sides).clamp_min(0)


def _eubo(posterior: PreferenceGPs, duels: Tensor) -> Tensor:
    mean, covariance = _joint(posterior, duels)
    return eubo(mean[:, 0], mean[:, 1], _gap(mean, covariance)[1])
