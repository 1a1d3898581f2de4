"""The pairwise likelihood that the baselines share."""

from typing import Literal

import torch
from torch import Tensor

Link = Literal["logistic", "probit"]


def duel_log_likelihood(gap: Tensor, outcome: Tensor, link: Link = "logistic") -> Tensor:
    """log p(outcome | gap) for each duel, where gap = (f(first) - f(second)) / noise scale.

    A tie, whose outcome is 0.5, counts as half a win for each side.
    """
    log_win = torch.nn.functional.logsigmoid if link == "logistic" else torch.special.log_ndtr
    return outcome * log_win(gap) + (1 - outcome) * log_win(-gap)
