"""Utilities that fall with the distance from an ideal point, where they are 0."""

import torch
from torch import Tensor, nn

from pabbo.tasks.rich.draws import Draws
from pabbo.tasks.rich.shapes import Shape

CHOICE_RELEVANCE = (0.08, 1.0)
"""The range of a factor on the columns of choices and switches. A wrong choice is off by the whole
length of two columns, so at a factor of 1 it would cost twelve times as much as a random dial."""


class Basin(Shape):
    """A distance from `ideal`, scaled to be about 1 at a typical one of `probes`.

    It may be rotated, bent, lopsided, kinked or flat-bottomed, and may slope on beyond a face.
    """

    def __init__(self, draws: Draws, ideal: Tensor, relevance: Tensor, probes: Tensor) -> None:
        super().__init__()
        size = relevance.shape[-1]
        self.ideal, self.relevance = ideal, relevance
        coupling = draws.chance(0.5) * draws.uniform(0, 1.2) * draws.normal(size, size) / size**0.5
        stretch = (draws.chance(0.5) * draws.uniform(0, 0.8) * draws.normal(1, size)).exp()
        self.axes = (torch.eye(size) + coupling) * stretch
        partner = nn.functional.one_hot(draws.choice(size, size), size).mT
        self.bend = draws.chance(0.25) * draws.uniform(0, 2.5) * draws.normal(1, size) * partner
        self.skew = draws.chance(0.4) * draws.uniform(0, 0.7) * draws.uniform(-1, 1, 1, size)
        self.power = torch.where(draws.chance(0.6), 2.0, draws.log_uniform(0.8, 5).clamp(min=1))
        on_face = (ideal - 0.5).abs() == 0.5
        self.overshoot = on_face * draws.chance(0.75) * draws.log_uniform(0.1, 5, 1, size)
        self.scale = self._distance(probes).median(1).values[:, None] + 1e-12

    def forward(self, points: Tensor) -> Tensor:
        return self._distance(points) / self.scale

    def _distance(self, points: Tensor) -> Tensor:
        offset = (points - self.ideal) * self.relevance
        along = offset @ self.axes + offset.square() @ self.bend
        norm = ((along.abs() + self.skew * along + 1e-6) ** self.power).sum(-1, keepdim=True)
        beyond = (offset.abs() * self.overshoot * self.relevance).sum(-1)
        return norm[..., 0] ** (2 / self.power[..., 0]) + beyond


class Taste(Shape):
    """One basin, perhaps with ripples, lesser basins, a limit to dislike or a flat top."""

    def __init__(self, draws: Draws, ideal: Tensor, probes: Tensor) -> None:
        super().__init__()
        size = ideal.shape[-1]
        self.ideal = ideal
        is_choice = ((probes == 0) | (probes == 1)).all(1, keepdim=True)
        of_choices = torch.where(is_choice, draws.log_uniform(*CHOICE_RELEVANCE), 1.0)
        self.relevance = _draw_relevance(draws, size) * of_choices
        self.basin = Basin(draws, ideal, self.relevance, probes)
        self.steepness = torch.where(draws.chance(0.55, 1), 1.0, draws.log_uniform(0.4, 1.8, 1))

        self.rivals = draws.uniform(0, 1, 3, size)
        self.rival_widths = self.relevance * (0.4 * draws.normal(3, size)).exp()
        self.rival_widths = self.rival_widths * draws.log_uniform(0.7, 3, 3, 1)
        self.rival_widths = self.rival_widths * 6**0.5 / self.relevance.norm(dim=-1, keepdim=True)
        present = draws.chance(0.25) & draws.chance(0.65, 1, 3)
        self.rival_depths = draws.log_uniform(0.03, 0.7, 1, 3) + 1e3 * ~present

        self.ripple = draws.chance(0.2, 1) * draws.log_uniform(0.04, 0.8, 1)
        self.ripple_rates = draws.log_uniform(8, 70) * draws.uniform(0.8, 1.25, 1, size)
        self.limit = torch.where(draws.chance(0.3, 1), draws.log_uniform(0.15, 2, 1), 1e3)
        self.hard_limit = draws.chance(0.25, 1)
        self.good_enough = draws.chance(0.06, 1) * draws.log_uniform(0.01, 0.2, 1)

    def forward(self, points: Tensor) -> Tensor:
        others = ((points[:, :, None] - self.rivals[:, None]) * self.rival_widths[:, None]).square()
        regret = (self.basin(points) + 1e-9) ** self.steepness
        regret = regret.minimum((others.sum(-1) + self.rival_depths).amin(-1))
        weights = self.relevance.square()
        waves = (1 - ((points - self.ideal) * self.ripple_rates).cos()) * weights
        regret = regret + self.ripple * waves.sum(-1) / weights.sum(-1)
        regret = (regret - self.good_enough).clamp(min=0)
        # The soft limit has a polynomial tail, where an exponential would round to a plateau.
        soft = self.limit * -torch.expm1(-4 * torch.log1p(regret / self.limit / 4))
        return -torch.where(self.hard_limit, regret.minimum(2 * self.limit), soft)


def draw_ideal(draws: Draws, dimensions: int) -> Tensor:
    """Draw ideals (tasks, 1, dimensions), anywhere, away from the faces, or on some of them."""
    inset = draws.chance(0.5) * draws.uniform(0, 0.2)
    ideal = inset + (1 - 2 * inset) * draws.uniform(0, 1, 1, dimensions)
    on_face = draws.chance(0.22) & draws.chance(draws.uniform(0.1, 1.3), 1, dimensions)
    return torch.where(on_face, ideal.round(), ideal)


def _draw_relevance(draws: Draws, dimensions: int) -> Tensor:
    """Draw how much each input matters, (tasks, 1, dimensions), from 0 to 1.

    Unlike in the rich prior, it is common for all inputs to matter.
    """
    sparse = draws.chance(min(0.12 + 0.018 * dimensions, 0.7))
    active = torch.where(sparse, draws.log_uniform(1.5, dimensions + 1) / (dimensions + 1), 1.0)
    uniforms = draws.uniform(0, 1, 1, dimensions)
    matters = uniforms <= torch.maximum(active, uniforms.amin(-1, keepdim=True))
    relevance = (draws.uniform(0, 0.7) * draws.normal(1, dimensions)).exp()
    relevance = relevance * torch.where(matters, 1.0, 0.1 * draws.chance(0.3))
    return relevance / relevance.amax(-1, keepdim=True)
