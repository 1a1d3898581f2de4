"""qEUBO (Astudillo and others, 2023): the duel whose better option is best in expectation."""

from botorch.acquisition import AcquisitionFunction
from botorch.acquisition.preference import AnalyticExpectedUtilityOfBestOption
from torch import Tensor

from pabbo.baselines.gp.model import Posterior
from pabbo.baselines.gp.strategy import GradientStrategy, best_pair
from pabbo.gaussian import eubo


class QEUBO(GradientStrategy):
    """For two options qEUBO has a closed form, so nothing is sampled."""

    def acquisition(self, posterior: Posterior) -> AcquisitionFunction:
        return AnalyticExpectedUtilityOfBestOption(posterior.model)

    def choose(self, posterior: Posterior, candidates: Tensor, allowed: Tensor) -> tuple[int, int]:
        mean, covariance = posterior.joint(candidates)
        variance = covariance.diagonal()
        gap_variance = variance[:, None] + variance - 2 * covariance
        return best_pair(eubo(mean[:, None], mean, gap_variance), allowed)
