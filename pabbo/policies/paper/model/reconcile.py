"""Making predicted utilities of the shown options respect the answers about them."""

import torch
from torch import Tensor

_VARIANCE = 4.0
"""The prior variance of an option's utility about its prediction, in squared log-odds."""
_SWEEPS = 30


def reconcile(means: Tensor, pairs: Tensor, outcomes: Tensor) -> Tensor:
    """The most probable utilities (states, shown) under a Bradley-Terry model centred on `means`.

    The paper's network is smooth, so on its own it may favour a loser over the close neighbour
    that beat it. `pairs` is (states, duels, 2) of shown rows, and `outcomes` is (states, duels).
    """
    rows = pairs.flatten(1)
    duels = torch.zeros_like(means).scatter_add(1, rows, means.new_ones(rows.shape))
    curvature = duels / 2 + 1 / _VARIANCE  # An upper bound, so that no sweep overshoots.
    utilities = means
    for _ in range(_SWEEPS):
        first, second = utilities.gather(1, rows).view_as(pairs).unbind(-1)
        surprise = outcomes - (first - second).sigmoid()
        pulls = torch.stack([surprise, -surprise], dim=-1).flatten(1)
        slope = ((means - utilities) / _VARIANCE).scatter_add(1, rows, pulls)
        utilities = utilities + slope / curvature
    return utilities
