"""Turning several values into one."""

from collections.abc import Callable

from torch import Tensor

AUGMENTATION = 0.05


def augmented_chebyshev(values: Tensor, weights: Tensor) -> Tensor:
    """Section 4: min_j w_j f_j + rho sum_j w_j f_j, over the last axis."""
    weighted = values * weights
    return weighted.amin(-1) + AUGMENTATION * weighted.sum(-1)


def unit_scaling(values: Tensor) -> Callable[[Tensor], Tensor]:
    """The map that takes each column of `values` to [0, 1].

    A Chebyshev scalarization is not indifferent to offsets and scales, and utilities that were
    learned from duels have arbitrary ones.
    """
    low, high = values.aminmax(dim=0)
    span = (high - low).where(high > low, 1.0)
    return lambda others: (others - low) / span
