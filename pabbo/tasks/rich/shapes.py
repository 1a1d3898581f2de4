"""The shapes that utilities are mixed from.

Each is drawn for a batch of tasks with a `relevance` of (tasks, 1, dimensions), and maps points
(tasks, count, dimensions) to values (tasks, count) on a scale of its own.
"""

import math

import torch
from torch import Tensor, nn

from pabbo.tasks.rich.draws import Draws


class Shape(nn.Module):
    """Holds its random numbers as buffers, so that `to` moves them."""

    differentiable = True

    def __setattr__(self, name: str, value: Tensor | nn.Module) -> None:
        if isinstance(value, Tensor):
            self.register_buffer(name, value)
        else:
            super().__setattr__(name, value)


class Valley(Shape):
    """One basin: round or narrow, straight or bent, smooth or kinked, perhaps rippled."""

    def __init__(self, draws: Draws, relevance: Tensor) -> None:
        super().__init__()
        size = relevance.shape[-1]
        # A top beyond a face makes the utility monotone in that input.
        overshoot = draws.chance(0.3) * draws.log_uniform(0.05, 1.5)
        self.top = 0.5 + (0.5 + overshoot) * draws.uniform(-1, 1, 1, size)
        self.relevance = relevance
        coupling = draws.chance(0.6) * draws.uniform(0, 1.3) * draws.normal(size, size) / size**0.5
        stretch = (draws.uniform(0, 1) * draws.normal(1, size)).exp()
        self.axes = (torch.eye(size) + coupling) * stretch
        partner = nn.functional.one_hot(draws.choice(size, size), size).mT
        self.bend = (
            draws.chance(0.4) * draws.uniform(0, 3) * draws.normal(1, size) * partner * stretch
        )
        self.skew = draws.chance(0.5) * draws.uniform(0, 0.7) * draws.uniform(-1, 1, 1, size)
        self.power = torch.where(draws.chance(0.6), 2.0, draws.uniform(1, 4))
        self.ripple = draws.chance(0.25) * draws.uniform(0.2, 0.9)
        self.ripple_rate = draws.log_uniform(6, 50)

    def forward(self, points: Tensor) -> Tensor:
        offset = (points - self.top) * self.relevance
        offset = offset + self.ripple * 3 * torch.sin(offset * self.ripple_rate) / self.ripple_rate
        along = offset @ self.axes + offset.square() @ self.bend
        # The root tames the far slopes, which would otherwise drown any other shape.
        return -((along.abs() + self.skew * along + 1e-9) ** self.power).sum(-1).add(1e-4).sqrt()


class Additive(Shape):
    """A curve for each input, added up: a trend, a hump and two waves."""

    def __init__(self, draws: Draws, relevance: Tensor) -> None:
        super().__init__()
        size = relevance.shape[-1]
        self.trend = draws.chance(0.5) * draws.uniform(0, 3) * draws.normal(1, size) * relevance
        self.top = draws.uniform(0, 1, 1, size)
        self.hump = draws.chance(0.7) * draws.log_uniform(1, 12) * relevance
        self.rates = draws.log_uniform(3, 16, 1, 1, 1) * draws.uniform(0.5, 1.5, 2, 1, size)
        self.phases = draws.uniform(0, 2 * math.pi, 2, 1, size)
        self.heights = draws.log_uniform(0.05, 0.8, 1, 1, 1) * draws.normal(2, 1, size)
        self.heights = self.heights * relevance[:, None]

    def forward(self, points: Tensor) -> Tensor:
        waves = (self.heights * torch.cos(points[:, None] * self.rates + self.phases)).sum(1)
        return (waves + self.trend * points - self.hump * (points - self.top).square()).sum(-1)


class Waves(Shape):
    """A Gaussian-process draw from random Fourier features, smooth or rough, under an envelope."""

    FEATURES = 48

    def __init__(self, draws: Draws, relevance: Tensor) -> None:
        super().__init__()
        size = relevance.shape[-1]
        lengthscale = draws.log_uniform(0.07, 0.6) * relevance.norm(dim=-1, keepdim=True)
        tails = (draws.chance(0.5) * draws.uniform(0, 1) * draws.normal(1, self.FEATURES)).exp()
        self.rates = draws.normal(size, self.FEATURES) * relevance.mT * tails / lengthscale
        self.phases = draws.uniform(0, 2 * math.pi, 1, self.FEATURES)
        self.heights = draws.normal(self.FEATURES, 1) / tails.mT.clamp_min(1).sqrt()
        self.envelope = draws.chance(0.4) * 2 * draws.normal(size, 1) * relevance.mT / size**0.5

    def forward(self, points: Tensor) -> Tensor:
        waves = torch.baddbmm(self.phases, points, self.rates).cos() @ self.heights
        return (waves * ((points - 0.5) @ self.envelope).exp())[..., 0]


class Peaks(Shape):
    """Several basins of unequal height and width."""

    COUNT = 6

    def __init__(self, draws: Draws, relevance: Tensor) -> None:
        super().__init__()
        size = relevance.shape[-1]
        self.tops = draws.uniform(0, 1, self.COUNT, size)
        width = draws.log_uniform(0.08, 0.3) * relevance.norm(dim=-1, keepdim=True) ** 0.7
        width = width * (0.3 * draws.normal(self.COUNT, 1)).exp()
        width = width * (draws.uniform(0, 0.8) * draws.normal(self.COUNT, size)).exp()
        self.sharpness = (relevance / width).square() / 2
        present = torch.arange(self.COUNT) <= draws.choice(self.COUNT, 1, 1)
        self.heights = (present * draws.uniform(0.3, 1, 1, self.COUNT)).mT

    def forward(self, points: Tensor) -> Tensor:
        offsets = (points[:, :, None] - self.tops[:, None]).square()
        depth = (offsets * self.sharpness[:, None]).sum(-1)
        # Polynomial tails, where a Gaussian's would round to a false plateau.
        return ((1 + depth / 8) ** -8 @ self.heights)[..., 0]


class Steps(Shape):
    """Rules such as "better if this input is low and that one is high", sharp or soft."""

    RULES = 6

    def __init__(self, draws: Draws, relevance: Tensor) -> None:
        super().__init__()
        conditions = 2 * self.RULES
        self.inputs = torch.multinomial(
            relevance[:, 0].square(), conditions, replacement=True, generator=draws.generator
        )[:, None]
        self.thresholds = draws.uniform(0.03, 0.97, 1, conditions)
        self.steepness = draws.log_uniform(8, 2000) * draws.normal(1, conditions).sign()
        self.single = draws.chance(0.5, 1, self.RULES)
        self.heights = draws.normal(self.RULES, 1) * draws.normal(self.RULES, 1).exp()

    def forward(self, points: Tensor) -> Tensor:
        values = points.take_along_dim(self.inputs, -1)
        first, second = ((values - self.thresholds) * self.steepness).sigmoid().chunk(2, -1)
        return ((first * second.masked_fill(self.single, 1)) @ self.heights)[..., 0]


SHAPES = {Valley: 0.30, Additive: 0.17, Waves: 0.22, Peaks: 0.21, Steps: 0.10}
"""How often each shape leads a task."""
