"""A cost of your own: all that matters is whether the recommendation is good enough.

pabbo train --config specialise --tasks.prior examples/lamps.py:prior \
    --rollout.cost examples/own_cost.py:good_enough --out runs/enough
"""

from torch import Tensor


def good_enough(regret: Tensor, reach: Tensor, threshold: float = 0.1) -> Tensor:
    """Near 0 below the threshold of felt regret, and near 1 well above it."""
    return (4 * (regret / threshold - 1)).sigmoid()
