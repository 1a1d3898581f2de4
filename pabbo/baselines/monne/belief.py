"""A belief about a utility, held as a handful of whole functions."""

from collections.abc import Callable
from typing import TypeAlias

import torch
from torch import Tensor

from pabbo.maths import eubo

Utilities: TypeAlias = Callable[[Tensor], Tensor]
"""Maps points (points, inputs) to their utilities under several functions (functions, points)."""

_CHUNK = 4096


def ieubo(first: Tensor, second: Tensor) -> Tensor:
    """Section 4.2.2: E[max] of two independent Gaussians with the moments of the functions.

    The arguments have the shape (functions, points), and the result (first points, second points).
    """
    (first_variance, first_mean), (second_variance, second_mean) = (
        torch.var_mean(values, dim=0, correction=0) for values in (first, second)
    )
    return eubo(first_mean[:, None], second_mean, first_variance[:, None] + second_variance)


def normalised(utilities: Utilities, compared: Tensor) -> Utilities:
    """Section 4.1: standardise each function on the compared points, with its best at 0.

    Comparisons fix neither offset nor scale, so without this the functions could not be averaged.
    """
    probes = torch.quasirandom.SobolEngine(compared.shape[1]).draw(32, dtype=compared.dtype) - 0.5
    around = utilities(probes)
    known = utilities(compared) if len(compared) else around
    # After nothing but ties, a function may be flat over the compared points.
    deviation = torch.maximum(known.std(1, correction=0), 0.01 * around.std(1)).clamp_min(1e-30)
    best = known.amax(1)
    return lambda points: (utilities(points) - best[:, None]) / deviation[:, None]


class EnsembleBelief:
    """Equally likely utility functions."""

    def __init__(self, utilities: Utilities) -> None:
        self._utilities = utilities

    def __call__(self, points: Tensor) -> Tensor:
        """The functions' values, (functions, points)."""
        return torch.cat([self._utilities(chunk) for chunk in points.split(_CHUNK)], dim=1)

    def mean(self, points: Tensor) -> Tensor:
        return self(points).mean(0)

    def ieubo(self, points: Tensor) -> Tensor:
        """IEUBO of every pair, (points, points)."""
        values = self(points)
        return ieubo(values, values)

    def eubo(self, points: Tensor) -> Tensor:
        """EUBO of every pair, in which each function judges both points."""
        values = self(points)
        total = values.new_zeros(len(points), len(points))
        for row in values:
            total += torch.maximum(row[:, None], row)
        return total / len(values)
