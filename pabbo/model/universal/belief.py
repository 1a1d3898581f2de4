"""Gaussian beliefs about a utility from duels, by a fixed number of parallel EP sweeps.

Expectation propagation replaces each answer by a *site*: a Gaussian observation of the gap between
the two utilities. The algebra is duels x duels, batched over histories and members of a bank.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from pabbo.model.universal.duels import Duels

DAMPING = 0.75
TINY = 1e-12


class Prior(NamedTuple):
    """A Gaussian process at some points."""

    mean: Tensor
    """(batch, members, count)."""
    variance: Tensor
    """(batch, members, count)."""
    covariance: Tensor
    """(batch, members, seen, count)."""


Kernels = Callable[[Tensor], Callable[[Tensor], Prior]]
"""Given the seen points, the prior at any others. Two calls, so that the first is paid once."""


class Likelihood(NamedTuple):
    """P(win | gap) = (Phi(gap / sqrt(noise)) + lapse) / (1 + 2 lapse).

    Each is (batch, members, 1). A tie observes a gap of zero, with variance `noise` plus
    `tie_width` times the prior's.
    """

    noise: Tensor
    lapse: Tensor
    tie_width: Tensor


class Sites(NamedTuple):
    """Natural parameters, each (batch, members, duels)."""

    precision: Tensor
    shift: Tensor


def match_moments(mean: Tensor, variance: Tensor, likelihood: Likelihood) -> Sites:
    """The site that stands for a win, given the gap's cavity distribution."""
    total = variance + likelihood.noise
    deviation = total.sqrt()
    score = mean / deviation
    odds = torch.special.ndtr(score) + likelihood.lapse
    hazard = torch.exp(-0.5 * score * score) / (math.sqrt(2 * math.pi) * odds)
    # An answer that looks like a lapse would widen the belief, which no Gaussian site can do.
    shrinkage = (hazard * (hazard + score)).clamp(1e-4, 0.99)
    precision = (total / shrinkage - variance).reciprocal()
    return Sites(precision, precision * mean.addcdiv(deviation * hazard, shrinkage))


class Belief:
    """The posterior of each member of a bank, after `sweeps` matrix inversions.

    The sweeps go on from where those of `start` ended, or else begin at the prior.
    """

    def __init__(
        self,
        duels: Duels,
        kernels: Kernels,
        likelihood: Likelihood,
        sweeps: int,
        start: "Belief | None" = None,
    ) -> None:
        self.kernels, self.noise = kernels, likelihood.noise
        self.prior = kernels(duels.points)
        self.seen = self.prior(duels.points)

        contrast, tied = duels.contrast, duels.tied[:, None]
        gram = _sandwich(self.seen.covariance, contrast.mT)
        prior_gap = self.seen.mean.bmm(contrast.mT)
        prior_variance = gram.diagonal(dim1=-2, dim2=-1)
        tie_precision = likelihood.noise.addcmul(likelihood.tie_width, prior_variance).reciprocal()

        cavity = start.cavity if start else (prior_gap, prior_variance)
        sites = start.sites if start else None
        for _ in range(sweeps):
            precision, shift = match_moments(*cavity, likelihood)
            if sites is not None:
                precision = sites.precision.lerp(precision, DAMPING)
                shift = sites.shift.lerp(shift, DAMPING)
            sites = Sites(torch.where(tied, tie_precision, precision), shift.masked_fill(tied, 0))
            site_variance = sites.precision.reciprocal()
            site_mean = sites.shift * site_variance
            inverse = torch.linalg.inv_ex(gram + site_variance.diag_embed()).inverse
            weights = (inverse * (site_mean - prior_gap).unsqueeze(2)).sum(-1)
            # The cavities are the leave-one-out predictions (Rasmussen and Williams, eq. 5.12).
            held_out = inverse.diagonal(dim1=-2, dim2=-1).reciprocal()
            cavity = site_mean - weights * held_out, (held_out - site_variance).clamp_min(TINY)

        self.sites: Sites | None = sites
        self.cavity: tuple[Tensor, Tensor] = cavity
        self.weights = weights.bmm(contrast)
        """(batch, members, seen): the posterior mean is the prior's plus weights . covariance."""
        self.precision = _sandwich(inverse, contrast)
        """(batch, members, seen, seen): the quadratic form that the duels take off a variance."""

        score = cavity[0] * (cavity[1] + likelihood.noise).rsqrt()
        surprise = (1 + 2 * likelihood.lapse) / (torch.special.ndtr(score) + likelihood.lapse)
        surprise = surprise.log()
        if tied.any():
            of_tie = (cavity[0].square() / held_out + (held_out * tie_precision).log()) / 2
            surprise = torch.where(tied, of_tie.clamp_max(6), surprise)
        self.evidence = -surprise.sum(-1)
        """(batch, members): the leave-one-out log pseudo-likelihood."""

    def mean(self, at: Prior) -> Tensor:
        """(batch, members, count)."""
        return at.mean + (self.weights.unsqueeze(2) @ at.covariance).squeeze(2)

    def gaps(self, at: Prior, reference: Tensor) -> tuple[Tensor, Tensor]:
        """The mean and variance, (batch, members, count), of each point's lead over a reference.

        The reference is a weighted average of the seen points, (batch, seen).
        """
        row = reference[:, None, None]
        column = (self.seen.covariance * row).sum(-1, keepdim=True)
        covariance = at.covariance - column
        mean = self.mean(Prior(at.mean - self.seen.mean.bmm(row[:, 0].mT), column, covariance))
        variance = at.variance - (row @ column.add(covariance, alpha=2)).squeeze(2)
        return mean, self._reduced(variance, covariance)

    def gap_variance(self, first: Tensor, second: Tensor, at: Prior) -> Tensor:
        """(batch, members, count): the variance of f(first) - f(second), pair by pair.

        `at` is the prior at the first points followed by the second.
        """
        shared = self.kernels(first)(second).covariance.diagonal(dim1=-2, dim2=-1)
        variance = torch.add(*at.variance.chunk(2, -1)) - 2 * shared
        return self._reduced(variance, torch.sub(*at.covariance.chunk(2, -1)))

    def slopes(self, point: Tensor) -> Tensor:
        """(batch, members, dimensions): which way each mean rises at `point`, at unit length."""
        dimensions = point.shape[-1]
        steps = torch.eye(dimensions + 1, dimensions, dtype=point.dtype, device=point.device)
        probes = self.mean(self.prior(point[:, None] + 1e-4 * steps))
        return torch.nn.functional.normalize(probes[..., :-1] - probes[..., -1:], dim=-1)

    def _reduced(self, variance: Tensor, covariance: Tensor) -> Tensor:
        return (variance - (self.precision @ covariance * covariance).sum(2)).clamp_min(TINY)


def _sandwich(symmetric: Tensor, basis: Tensor) -> Tensor:
    """basis' . symmetric . basis, for (batch, members, n, n) and (batch, n, m)."""
    members = symmetric.shape[1]
    half = symmetric.flatten(1, 2).bmm(basis).unflatten(1, (members, -1))
    return half.mT.flatten(1, 2).bmm(basis).unflatten(1, (members, -1))
