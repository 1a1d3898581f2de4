"""The synthetic tasks of PABBO, appendix A.1: GP draws with a planted optimum.

A draw is a sum of random Fourier features, conditioned on its optimum by Matheron's rule. It needs
no Cholesky factor and can be called anywhere. The paper's inputs lie in [-1, 1]; here they are
mapped from the unit cube.
"""

import math
from dataclasses import dataclass, fields
from typing import Self

import torch
from torch import Tensor

from pabbo.errors import PabboError
from pabbo.tasks.batch import TaskBatch, full_precision

SMOOTHNESS = (0.5, 1.5, 2.5, math.inf)
"""The Matérn kernels drawn from; the last is the RBF kernel."""


@dataclass(frozen=True)
class GPPriorConfig:
    """The paper's GP prior."""

    dimensions: int = 2
    """Inputs of each task."""
    points: int = 400
    """Points drawn from each task: half to query, half for the prediction loss."""
    features: int = 128
    """Random Fourier features of each draw."""


@dataclass(frozen=True)
class GPDraws:
    """A batch of draws. Each field has the tasks on its first axis; lengths are on [-1, 1]."""

    kernel: Tensor
    """An index into `SMOOTHNESS`."""
    lengthscales: Tensor
    frequencies: Tensor
    """(tasks, dimensions, features)."""
    phases: Tensor
    amplitudes: Tensor
    mean: Tensor
    optimum: Tensor
    """(tasks, dimensions), on the unit cube."""
    best: Tensor
    """The utility at the optimum, which nothing exceeds."""

    differentiable = True

    def unconditioned(self, offsets: Tensor) -> Tensor:
        """The GP at `offsets` from the optimum, before the optimum is planted."""
        waves = torch.baddbmm(self.phases[:, None], offsets, self.frequencies).cos_()
        return self.mean[:, None] + (waves @ self.amplitudes[..., None]).squeeze(-1)

    def utility(self, points: Tensor) -> Tensor:
        """(tasks, count, dimensions) -> (tasks, count)."""
        with full_precision(points.device):
            offsets = 2 * (points.to(self.optimum.dtype) - self.optimum[:, None])
            distance = (offsets / self.lengthscales[:, None]).norm(dim=-1)
            at_optimum = self.unconditioned(torch.zeros_like(offsets[:, :1]))
            planted = self.unconditioned(offsets) - correlation(distance, self.kernel) * at_optimum
            return self.best[:, None] - planted.abs() - offsets.square().sum(-1) / 8

    def snap(self, points: Tensor) -> Tensor:
        return points.clamp(0, 1)

    def to(self, device: torch.device) -> Self:
        return type(self)(*(getattr(self, field.name).to(device) for field in fields(self)))


def correlation(distance: Tensor, kernel: Tensor) -> Tensor:
    """Each task's kernel at `distance`, (tasks, count), which is measured in lengthscales."""
    kernel = kernel[:, None]
    scaled = distance * (2 * kernel + 1).sqrt()
    polynomial = 1 + (kernel >= 1) * scaled + (kernel == 2) * scaled.square() / 3
    return torch.where(kernel == 3, (-distance.square() / 2).exp(), polynomial * (-scaled).exp())


class GPPrior:
    """An endless source of the paper's tasks."""

    def __init__(self, config: GPPriorConfig) -> None:
        if config.dimensions < 1 or config.features < 1 or config.points < 4:
            raise PabboError("The GP prior needs at least 1 dimension, 1 feature and 4 points.")
        self.config = config

    def draw(self, count: int, generator: torch.Generator) -> TaskBatch:
        """`count` tasks, each with its optimum among its points."""
        draws = self.landscapes(count, generator)
        points = torch.rand(count, self.config.points, self.config.dimensions, generator=generator)
        slots = torch.randint(self.config.points, (count,), generator=generator)
        points[torch.arange(count), slots] = draws.optimum
        utilities = draws.utility(points)
        return TaskBatch(points, utilities, draws.best, draws)

    def landscapes(self, count: int, generator: torch.Generator) -> GPDraws:
        """`count` functions on the unit cube, with their `optimum` and its utility `best`."""
        dimensions, features = self.config.dimensions, self.config.features

        def uniform(*shape: int) -> Tensor:
            return torch.rand(count, *shape, generator=generator)

        kernel = torch.randint(len(SMOOTHNESS), (count,), generator=generator)
        deviation = 0.1 + 1.9 * uniform()
        lengthscales = _truncated_log_normal(uniform(dimensions)) * math.sqrt(dimensions)
        lengthscales = torch.where(uniform(1) < 0.5, lengthscales[:, :1], lengthscales)
        independent_patches = (2 / lengthscales.double()).prod(-1).ceil()
        mean = deviation * _largest_absolute_normal(independent_patches, uniform())
        # Rayleigh amplitudes with uniform phases make each value exactly Gaussian.
        rayleigh = (-2 * torch.log1p(-uniform(features))).sqrt()
        return GPDraws(
            kernel=kernel,
            lengthscales=lengthscales,
            frequencies=_spectrum(kernel, dimensions, features, generator)
            / lengthscales[..., None],
            phases=2 * math.pi * uniform(features),
            amplitudes=deviation[:, None] * rayleigh / math.sqrt(features),
            mean=mean + math.e * (uniform() < 0.1),
            optimum=uniform(dimensions),
            best=10 * uniform() - 5,
        )


def _truncated_log_normal(quantile: Tensor) -> Tensor:
    """Lengthscales of median 1/3 and log deviation 0.75, truncated to [0.05, 2]."""
    low, high = torch.special.ndtr((3 * torch.tensor([0.05, 2.0])).log() / 0.75)
    return (0.75 * torch.special.ndtri(low + (high - low) * quantile)).exp() / 3


def _largest_absolute_normal(draws: Tensor, quantile: Tensor) -> Tensor:
    """Draw the maximum of many |N(0, 1)| by its inverse distribution, as there may be billions."""
    tail = -torch.expm1(quantile.double().log() / draws)
    return -torch.special.ndtri(tail / 2).float()


def _spectrum(kernel: Tensor, dimensions: int, features: int, generator: torch.Generator) -> Tensor:
    """Frequencies at lengthscale 1: Student's t with 2 nu degrees of freedom, normal for RBF."""
    normal = torch.randn(len(kernel), dimensions + 5, features, generator=generator)
    freedom = (2 * kernel + 1)[:, None, None]
    chi_square = (normal[:, :5].square() * (torch.arange(5)[:, None] < freedom)).sum(1, True)
    stretch = (freedom / chi_square.clamp_min(1e-8)).sqrt()
    return normal[:, 5:] * torch.where(kernel[:, None, None] == 3, 1.0, stretch)
