"""qEUBO (Astudillo and others, 2023): the duel whose better option is best in expectation."""

import torch
from botorch.acquisition import AcquisitionFunction
from botorch.acquisition.preference import AnalyticExpectedUtilityOfBestOption
from torch import Tensor

from pabbo.baselines.gp.model import Posterior
from pabbo.baselines.gp.strategy import GradientStrategy, best_pair
from pabbo.gaussian import eubo

_STRIP = 32


class QEUBO(GradientStrategy):
    """For two options qEUBO has a closed form, so nothing is sampled."""

    def acquisition(self, posterior: Posterior) -> AcquisitionFunction:
        return AnalyticExpectedUtilityOfBestOption(posterior.model)

    def choose(self, posterior: Posterior, candidates: Tensor, allowed: Tensor) -> tuple[int, int]:
        mean, covariance = posterior.joint(candidates)
        variance = covariance.diagonal()
        values = torch.full_like(covariance, -torch.inf)
        # EUBO is symmetric, and strips of its upper triangle fit in the processor's cache.
        for start in range(0, len(mean), _STRIP):
            rows, columns = slice(start, start + _STRIP), slice(start, None)
            gap_variance = variance[rows, None] + variance[columns] - 2 * covariance[rows, columns]
            values[rows, columns] = eubo(mean[rows, None], mean[columns], gap_variance)
        return best_pair(values, allowed)
