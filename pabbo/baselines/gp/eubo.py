"""qEUBO (Astudillo and others, 2023): the duel whose better option is best in expectation."""

from functools import partial

import numpy as np
import torch
from botorch.acquisition import AcquisitionFunction
from botorch.acquisition.preference import (
    AnalyticExpectedUtilityOfBestOption,
    qExpectedUtilityOfBestOption,
)
from botorch.sampling import SobolQMCNormalSampler
from torch import Tensor

from pabbo.baselines.candidates import distinct, greedy_gallery, joint_draws, with_spares
from pabbo.baselines.gp.model import PairwisePosterior
from pabbo.baselines.gp.strategy import GradientStrategy, best_pair
from pabbo.maths import eubo
from pabbo.strategy import Array, History

DRAWS = 128
_STRIP = 32


class QEUBO(GradientStrategy):
    """For two options qEUBO has a closed form, so nothing is sampled."""

    def acquisition(self, posterior: PairwisePosterior) -> AcquisitionFunction:
        return AnalyticExpectedUtilityOfBestOption(posterior.model)

    def propose_gallery(self, history: History, rng: np.random.Generator, size: int) -> Array:
        """Maximise sampled qEUBO for `size` options, greedily and on a box with BoTorch too."""
        posterior = self._posterior(history)
        if posterior is None:
            return with_spares(history.first[:0], size, self.domain, rng)
        known = history.indexed()[0]
        if self.domain.pool is None:
            sampler = SobolQMCNormalSampler(torch.Size([DRAWS]), seed=int(rng.integers(2**31)))
            acquisition = partial(qExpectedUtilityOfBestOption, posterior.model, sampler=sampler)
            found = self._search(acquisition, rng, size)
            if self.domain.rounding is None and len(distinct(found)) == size:
                return found
            known = np.vstack([known, found])
        points = distinct(np.vstack([self.domain.snap(known), self._spread(posterior, rng)]))
        options = with_spares(points, size, self.domain, rng)
        mean, covariance = (moment.numpy() for moment in posterior.joint(torch.tensor(options)))
        draws = joint_draws(mean, covariance, DRAWS, rng)
        return options[greedy_gallery(draws, [int(mean.argmax())], size)]

    def choose(
        self, posterior: PairwisePosterior, candidates: Tensor, allowed: Tensor
    ) -> tuple[int, int]:
        mean, covariance = posterior.joint(candidates)
        variance = covariance.diagonal()
        values = torch.full_like(covariance, -torch.inf)
        # EUBO is symmetric, and strips of its upper triangle fit in the processor's cache.
        for start in range(0, len(mean), _STRIP):
            rows, columns = slice(start, start + _STRIP), slice(start, None)
            gap_variance = variance[rows, None] + variance[columns] - 2 * covariance[rows, columns]
            values[rows, columns] = eubo(mean[rows, None], mean[columns], gap_variance)
        return best_pair(values, allowed)
