"""qEI (Siivola and others, 2021) and its noisy form (Letham and others, 2019), for duels."""

import torch
from botorch.acquisition import (
    AcquisitionFunction,
    qLogExpectedImprovement,
    qLogNoisyExpectedImprovement,
)
from torch import Tensor

from pabbo.baselines.gp.model import PairwisePosterior
from pabbo.baselines.gp.strategy import GradientStrategy, best_pair

DRAWS = 512
LEADERS = 32


class QEI(GradientStrategy):
    """Expected improvement on the highest posterior mean among the options shown."""

    def acquisition(self, posterior: PairwisePosterior) -> AcquisitionFunction:
        return qLogExpectedImprovement(posterior.model, best_f=_best_mean(posterior))

    def choose(
        self, posterior: PairwisePosterior, candidates: Tensor, allowed: Tensor
    ) -> tuple[int, int]:
        gains = posterior.draw(candidates, DRAWS) - _best_mean(posterior)
        return most_improving_pair(gains, allowed)


class QNEI(GradientStrategy):
    """Expected improvement on the best option shown, whose utility is drawn jointly."""

    def acquisition(self, posterior: PairwisePosterior) -> AcquisitionFunction:
        # The cached Cholesky update is for exact GPs only.
        return qLogNoisyExpectedImprovement(posterior.model, posterior.points, cache_root=False)

    def choose(
        self, posterior: PairwisePosterior, candidates: Tensor, allowed: Tensor
    ) -> tuple[int, int]:
        draws = posterior.draw(torch.cat([candidates, posterior.points]), DRAWS)
        utilities, shown = draws.split([len(candidates), len(posterior.points)], dim=1)
        return most_improving_pair(utilities - shown.amax(dim=1, keepdim=True), allowed)


def _best_mean(posterior: PairwisePosterior) -> Tensor:
    return posterior.marginal(posterior.points)[0].max()


def most_improving_pair(gains: Tensor, allowed: Tensor) -> tuple[int, int]:
    """Find the pair with the highest E[max(gain, other gain, 0)], from gains (draws, candidates).

    One of the two is sought only among the candidates that improve most on their own.
    """
    # The slight slope below zero still ranks candidates when no draw improves.
    improvement = torch.nn.functional.leaky_relu(gains, 1e-9)
    ranked = improvement.mean(dim=0).argsort(descending=True)
    leaders = ranked[allowed[ranked].any(dim=1)][:LEADERS].tolist()
    values = torch.stack([improvement.maximum(improvement[:, [row]]).mean(0) for row in leaders])
    leader, second = best_pair(values, allowed[leaders])
    return leaders[leader], second
