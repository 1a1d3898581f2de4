"""A batch of Matérn-5/2 kernels, one for each outcome or attribute, and how to fit them.

These are refitted hundreds of times in a run on a few dozen points, where GPyTorch's overhead is
nearly all of the cost. The tests hold the results against BoTorch's.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np
import torch
from scipy.optimize import minimize
from torch import Tensor

from pabbo.strategy import Array

MOST_FITTED = 256


class LogNormal(NamedTuple):
    """The prior of a positive hyperparameter, and its bounds."""

    median: float
    spread: float
    low: float
    high: float


class Matern(NamedTuple):
    lengthscales: Tensor
    """(batch, 1, dimensions)"""
    variance: Tensor
    """(batch, 1, 1)"""
    noise: Tensor
    """(batch, 1, 1): the variance of an observation's error."""

    @classmethod
    def from_logarithms(cls, logarithms: Tensor) -> Self:
        """Build the kernels from rows of log lengthscales, log variance and log noise."""
        return cls(*logarithms.exp()[:, None].tensor_split([-2, -1], dim=-1))

    def __call__(self, rows: Tensor, columns: Tensor) -> Tensor:
        """The covariances (batch, rows, columns), without the noise."""
        rows, columns = rows / self.lengthscales, columns / self.lengthscales
        lengths = rows.square().sum(-1, keepdim=True) + columns.square().sum(-1)[:, None]
        squared = 5 * torch.baddbmm(lengths, rows, columns.mT, alpha=-2).clamp_min(1e-30)
        distance = squared.sqrt()
        return self.variance * (1 + distance + squared / 3) * (-distance).exp()

    def frequencies(self, count: int, rng: np.random.Generator) -> Tensor:
        """Draw frequencies (batch, count, dimensions) from the spectrum, Student's t(5)."""
        batch, _, dimensions = self.lengthscales.shape
        normal = rng.standard_normal((batch, count, dimensions))
        student = normal * np.sqrt(5 / rng.chisquare(5, (batch, count, 1)))
        return torch.from_numpy(student) / self.lengthscales


def refit_length(length: int) -> int:
    """How many of the first observations the hyperparameters are fitted to.

    Rounding down to four binary digits lets one fit serve until the data has grown by at most an
    eighth, and leaves the result a function of the data alone.
    """
    dropped = max(length.bit_length() - 4, 0)
    return min(length >> dropped << dropped, MOST_FITTED)


def fit_matern(
    points: Tensor,
    batch: int,
    evidence: Callable[[Tensor], tuple[Tensor, Tensor]],
    priors: Sequence[LogNormal],
) -> Matern:
    """The most probable kernels. `priors` are those of the lengthscales, variance and noise.

    `evidence` takes the noisy covariances (batch, points, points), and returns the total log
    evidence and its gradient with respect to them.
    """
    count, dimensions = points.shape
    table = np.tile(np.repeat(priors, [dimensions, 1, 1], axis=0), (batch, 1))
    centre, spread, bounds = np.log(table[:, 0]), table[:, 1], np.log(table[:, 2:])
    offsets = 5 * (points[:, None] - points).square().view(count * count, dimensions)

    def kernel_at(flat: Array) -> Matern:
        return Matern.from_logarithms(torch.tensor(flat).view(batch, -1))

    def loss(flat: Array) -> tuple[float, Array]:
        kernel = kernel_at(flat)
        precisions = kernel.lengthscales[:, 0] ** -2
        squared = (precisions @ offsets.T).view(batch, count, count)
        distance = squared.sqrt()
        decay = kernel.variance * (-distance).exp()
        leading = (1 + distance) * decay
        covariance = torch.addcmul(leading, squared, decay, value=1 / 3)
        value, slope = evidence(covariance + kernel.noise * torch.eye(count))
        gradient = torch.column_stack(
            [
                (slope * leading).flatten(1) @ offsets * precisions / 3,
                (slope * covariance).sum((1, 2)),
                slope.diagonal(dim1=1, dim2=2).sum(1) * kernel.noise.flatten(),
            ]
        )
        score = (flat - centre) / spread
        return score @ score / 2 - float(value), score / spread - gradient.flatten().numpy()

    if not count:
        return kernel_at(centre)
    limits = {"maxfun": 60, "ftol": 1e-4}
    return kernel_at(minimize(loss, centre, jac=True, bounds=bounds, options=limits).x)


def fourier_paths(
    frequencies: Tensor, variance: Tensor, count: int, rng: np.random.Generator
) -> Callable[[Tensor], Tensor]:
    """Prior draws from random Fourier features (Rahimi and Recht, 2007).

    `frequencies` (batch, features, dimensions) come from a kernel's spectrum. The result maps
    points (points, dimensions) to values (batch, count, points).
    """
    batch, features, _ = frequencies.shape
    # Single precision: the cosines are most of the cost, and their rounding is far below that of
    # having only so many features.
    frequencies = frequencies.float()
    phases = torch.from_numpy(rng.uniform(0, 2 * math.pi, (batch, features, 1))).float()
    normal = torch.from_numpy(rng.standard_normal((batch, count, features)))
    weights = (normal * (2 * variance / features).sqrt()).float()

    def paths(points: Tensor) -> Tensor:
        angles = torch.baddbmm(phases, frequencies, points.T.float().expand(batch, -1, -1))
        return torch.bmm(weights, angles.cos()).double()

    return paths
