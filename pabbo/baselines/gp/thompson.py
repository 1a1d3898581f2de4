"""qTS, as in appendix A.6 of PABBO: a duel between the maximisers of two posterior draws."""

import torch
from torch import Tensor

from pabbo.baselines.gp.model import PairwisePosterior
from pabbo.baselines.gp.strategy import GPStrategy


class QTS(GPStrategy):
    """If both draws peak at one candidate, the second draw gives its runner-up."""

    def choose(
        self, posterior: PairwisePosterior, candidates: Tensor, allowed: Tensor
    ) -> tuple[int, int]:
        one, other = posterior.draw(candidates, 2)
        first = int(one.where(allowed.any(dim=1), -torch.inf).argmax())
        return first, int(other.where(allowed[first], -torch.inf).argmax())
