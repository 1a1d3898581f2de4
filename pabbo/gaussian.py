"""Closed forms for two jointly Gaussian utilities."""

import math

import torch
from torch import Tensor


def expected_excess(gap: Tensor, deviation: Tensor) -> Tensor:
    """E[max(G, 0)] for G ~ N(gap, deviation^2), with a positive deviation."""
    score = gap / deviation
    density = torch.exp(-0.5 * score * score) / math.sqrt(2 * math.pi)
    return gap * torch.special.ndtr(score) + deviation * density


def eubo(first_mean: Tensor, second_mean: Tensor, gap_variance: Tensor) -> Tensor:
    """The expected utility of the better option, E[max(f(first), f(second))].

    `gap_variance` is the variance of f(first) - f(second). The arguments broadcast.
    """
    deviation = gap_variance.clamp_min(1e-18).sqrt()
    return second_mean + expected_excess(first_mean - second_mean, deviation)
