"""Gaussian beliefs about a utility from duels, by a fixed number of parallel EP sweeps.

Expectation propagation replaces each answer by a *site*: a Gaussian observation of the gap between
the two utilities. The algebra is duels x duels, batched over histories and members of a bank.
"""

from collections.abc import Callable
from typing import NamedTuple

from pabbo.maths import normal_cdf, normal_density
from pabbo.policies.universal.model.arrays import Values, invert, library, normalised
from pabbo.policies.universal.model.duels import Duels

DAMPING = 0.75
TINY = 1e-12


class BankPrior(NamedTuple):
    """A Gaussian process at some points."""

    mean: Values
    """(batch, members, count)."""
    variance: Values
    """(batch, members, count)."""
    covariance: Values
    """(batch, members, seen, count)."""


Kernels = Callable[[Values], Callable[[Values], BankPrior]]
"""Given the seen points, the prior at any others. Two calls, so that the first is paid once."""


class Likelihood(NamedTuple):
    """P(win | gap) = (Phi(gap / sqrt(noise)) + lapse) / (1 + 2 lapse).

    Each is (batch, members, 1). A tie observes a gap of zero, with variance `noise` plus
    `tie_width` times the prior's.
    """

    noise: Values
    lapse: Values
    tie_width: Values


class BankSites(NamedTuple):
    """Natural parameters, each (batch, members, duels)."""

    precision: Values
    shift: Values


def match_moments(mean: Values, variance: Values, likelihood: Likelihood) -> BankSites:
    """The site that stands for a win, given the gap's cavity distribution."""
    total = variance + likelihood.noise
    deviation = total**0.5
    score = mean / deviation
    hazard = normal_density(score) / (normal_cdf(score) + likelihood.lapse)
    # An answer that looks like a lapse would widen the belief, which no Gaussian site can do.
    shrinkage = (hazard * (hazard + score)).clip(1e-4, 0.99)
    precision = 1 / (total / shrinkage - variance)
    return BankSites(precision, precision * (mean + deviation * hazard / shrinkage))


class BankBelief:
    """The posterior of each member of a bank, after `sweeps` matrix inversions.

    The sweeps go on from where those of `start` ended, or else begin at the prior.
    """

    def __init__(
        self,
        duels: Duels,
        kernels: Kernels,
        likelihood: Likelihood,
        sweeps: int,
        start: "BankBelief | None" = None,
    ) -> None:
        self.kernels, self.noise = kernels, likelihood.noise
        self.prior = kernels(duels.points)
        self.seen = self.prior(duels.points)

        xp, contrast, tied = library(duels.points), duels.contrast, duels.tied[:, None]
        gram = _sandwich(self.seen.covariance, contrast.mT)
        prior_gap, prior_variance = self.seen.mean @ contrast.mT, _diagonal(gram)
        tie_precision = 1 / (likelihood.noise + likelihood.tie_width * prior_variance)
        identity = xp.eye(len(duels), dtype=gram.dtype, device=gram.device)

        cavity = start.cavity if start else (prior_gap, prior_variance)
        sites = start.sites if start else None
        for _ in range(sweeps):
            precision, shift = match_moments(*cavity, likelihood)
            if sites is not None:
                precision = sites.precision + DAMPING * (precision - sites.precision)
                shift = sites.shift + DAMPING * (shift - sites.shift)
            sites = BankSites(xp.where(tied, tie_precision, precision), shift * ~tied)
            site_variance = 1 / sites.precision
            site_mean = sites.shift * site_variance
            inverse = invert(gram + identity * site_variance[..., None])
            weights = (inverse @ (site_mean - prior_gap)[..., None])[..., 0]
            # The cavities are the leave-one-out predictions (Rasmussen and Williams, eq. 5.12).
            held_out = 1 / _diagonal(inverse)
            cavity = site_mean - weights * held_out, (held_out - site_variance).clip(TINY, None)

        self.sites: BankSites | None = sites
        self.cavity: tuple[Values, Values] = cavity
        self.weights = weights @ contrast
        """(batch, members, seen): the posterior mean is the prior's plus weights . covariance."""
        self.precision = _sandwich(inverse, contrast)
        """(batch, members, seen, seen): the quadratic form that the duels take off a variance."""

        score = cavity[0] / (cavity[1] + likelihood.noise) ** 0.5
        surprise = xp.log((1 + 2 * likelihood.lapse) / (normal_cdf(score) + likelihood.lapse))
        if tied.any():
            of_tie = (cavity[0] ** 2 / held_out + xp.log(held_out * tie_precision)) / 2
            surprise = xp.where(tied, of_tie.clip(None, 6), surprise)
        self.evidence = -surprise.sum(-1)
        """(batch, members): the leave-one-out log pseudo-likelihood."""

    def mean(self, at: BankPrior) -> Values:
        """(batch, members, count)."""
        return at.mean + (self.weights[:, :, None] @ at.covariance)[:, :, 0]

    def gaps(self, at: BankPrior, reference: Values) -> tuple[Values, Values]:
        """The mean and variance, (batch, members, count), of each point's lead over a reference.

        The reference is a weighted average of the seen points, (batch, seen).
        """
        row = reference[:, None, None]
        column = self.seen.covariance @ row.mT
        covariance = at.covariance - column
        mean = self.mean(
            BankPrior(at.mean - self.seen.mean @ reference[..., None], column, covariance)
        )
        variance = at.variance - (2 * (row @ covariance) + row @ column)[:, :, 0]
        return mean, self._reduced(variance, covariance)

    def gap_variance(self, first: Values, second: Values, at: BankPrior) -> Values:
        """(batch, members, count): the variance of f(first) - f(second), pair by pair.

        `at` is the prior at the first points followed by the second.
        """
        count, shared = first.shape[1], _diagonal(self.kernels(first)(second).covariance)
        variance = at.variance[..., :count] + at.variance[..., count:] - 2 * shared
        return self._reduced(variance, at.covariance[..., :count] - at.covariance[..., count:])

    def slopes(self, point: Values) -> Values:
        """(batch, members, dimensions): which way each mean rises at `point`, at unit length."""
        size = point.shape[-1]
        steps = library(point).eye(size + 1, size, dtype=point.dtype, device=point.device)
        probes = self.mean(self.prior(point[:, None] + 1e-4 * steps))
        return normalised(probes[..., :-1] - probes[..., -1:])

    def _reduced(self, variance: Values, covariance: Values) -> Values:
        return (variance - (self.precision @ covariance * covariance).sum(2)).clip(TINY, None)


def per_member(matrices: Values, shared: Values) -> Values:
    """(batch, members, rows, n) @ (batch, n, columns), as one product for each history."""
    batch, members, rows, size = matrices.shape
    product = matrices.reshape(batch, members * rows, size) @ shared
    return product.reshape(batch, members, rows, shared.shape[-1])


def _sandwich(symmetric: Values, basis: Values) -> Values:
    return per_member(per_member(symmetric, basis).mT, basis)


def _diagonal(matrices: Values) -> Values:
    return matrices.diagonal(0, -2, -1)
