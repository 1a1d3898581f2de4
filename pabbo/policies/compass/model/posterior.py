"""The prior conditioned on the answers, by one parallel step of expectation propagation.

A duel's *gap* is its winner's utility less its loser's. A win has the likelihood
Phi(gap / noise - margin) + `LAPSE`. Each answer is replaced by a *site*: a Gaussian observation of
its gap. A duel's *cavity* is the belief about its gap given all the other sites. With K the prior
covariance of the gaps and S the sites' variances, the posterior is that of a Gaussian regression:

    mean(x) = prior mean(x) + k(x) (K + S)^-1 (site means - prior means of the gaps)
    covariance(x, y) = prior covariance(x, y) - k(x) (K + S)^-1 k(y)'
"""

from collections.abc import Callable
from typing import NamedTuple, Self

from pabbo.policies.compass.model.layers import Array, Layers
from pabbo.policies.compass.model.observations import EXCLUDED, Answers, Options
from pabbo.policies.compass.model.utility_prior import Embedded, UtilityPrior, waves

LAPSE = 0.015
"""The floor under an answer's likelihood, so that one slip cannot outweigh the rest."""
LEAST_NOISE = 0.008
"""This much noise keeps the algebra sound in float32."""
LEAST_VARIANCE = 1e-6
"""Rounding can take a difference of variances below zero."""
LARGEST_SCORE = 6.0
"""Beyond this many standard deviations, the normal tails vanish in float32."""
LEAST_SHRINKAGE, MOST_SHRINKAGE = 0.01, 0.95
"""An answer that looks like a lapse would widen the belief, which no Gaussian site can do."""
MOST_SHARED_NOISE = 0.97
"""The pairs of a gallery share at most this much of a site's deviation, so S stays invertible."""


class Gaussian(NamedTuple):
    mean: Array
    variance: Array


class Likelihood(NamedTuple):
    """How each duel was answered. Each is (batch, duels)."""

    noise: Array
    """The standard deviation of the noise on the gap."""
    margin: Array
    """In standard deviations of the noise: a smaller gap is called a tie."""


class Sites(NamedTuple):
    """Where expectation propagation stands for each duel. Each array is (batch, duels)."""

    site: Gaussian
    cavity: Gaussian
    is_new: Array | None = None
    """1 for a duel that no round has seen, whose site and cavity mean nothing yet."""

    def mapped(self, change: Callable[[Array], Array]) -> "Sites":
        site, cavity = (Gaussian(change(x.mean), change(x.variance)) for x in self[:2])
        return Sites(site, cavity, None if self.is_new is None else change(self.is_new))


def match_sites(layers: Layers, cavity: Gaussian, likelihood: Likelihood, tied: Array) -> Gaussian:
    """The observation that moves each cavity's mean and variance as its answer would.

    With s^2 = cavity variance + noise^2 and z = (cavity mean - margin noise) / s, a win has the
    hazard h = phi(z) / (Phi(z) + `LAPSE`) and the shrinkage w = h (h + z). Its site has the mean
    cavity mean + s h / w and the variance s^2 / w - cavity variance. A tie observes a gap of zero,
    with the variance of the noise plus that of a uniform draw within the margin.
    """
    noise_variance = likelihood.noise * likelihood.noise
    threshold = likelihood.margin * likelihood.noise
    total = cavity.variance + noise_variance
    deviation = layers.sqrt(total)
    score = layers.clip((cavity.mean - threshold) / deviation, -LARGEST_SCORE, LARGEST_SCORE)
    hazard = layers.normal_density(score) / (layers.normal_cdf(score) + LAPSE)
    shrinkage = layers.clip(hazard * (hazard + score), LEAST_SHRINKAGE, MOST_SHRINKAGE)
    decided = 1 - tied
    of_tie = noise_variance + threshold * threshold / 3
    return Gaussian(
        decided * (cavity.mean + deviation * hazard / shrinkage),
        decided * (total / shrinkage - cavity.variance) + tied * of_tie,
    )


def damped(old: Gaussian, new: Gaussian, step: Array) -> Gaussian:
    """The site that lies the share `step` of the way from one to another, in natural parameters."""
    before, after = (1 - step) / old.variance, step / new.variance
    precision = before + after
    return Gaussian((before * old.mean + after * new.mean) / precision, precision**-1)


def _next_sites(
    layers: Layers,
    expected: Array,
    gram: Array,
    likelihood: Likelihood,
    tied: Array,
    earlier: tuple[Sites, Array] | None,
) -> Gaussian:
    """A duel that has no site yet takes the prior of its gap as its cavity, and a whole step."""

    def prior() -> Gaussian:
        return Gaussian(expected, layers.at_least(gram.diagonal(0, -2, -1), LEAST_VARIANCE))

    if earlier is None:
        return match_sites(layers, prior(), likelihood, tied)
    (site, cavity, is_new), step = earlier
    if is_new is not None:
        new, (mean, variance), step = is_new > 0, prior(), layers.maximum(step, is_new)
        cavity = Gaussian(
            layers.where(new, mean, cavity.mean), layers.where(new, variance, cavity.variance)
        )
    return damped(site, match_sites(layers, cavity, likelihood, tied), step)


def gaps(values: Array, duels: int) -> Array:
    """Winners less losers, along the last axis, which holds the winners and then the losers."""
    return values[..., :duels] - values[..., duels : 2 * duels]


class Design(NamedTuple):
    """The answers, with what every round needs of them and none changes."""

    answers: Answers
    options: Options
    """The winners and then the losers."""
    waves: Array
    item_gaps: Array
    """(batch, 2 * duels, duels): 1 where an option is a duel's winner, and -1 for its loser."""
    identity: Array
    """(duels, duels)."""

    @classmethod
    def of(cls, layers: Layers, answers: Answers) -> Self:
        options, duels = (
            Options.joined(layers, answers.winners, answers.losers),
            answers.tied.shape[1],
        )
        item_gaps = gaps(options.matches(layers, options), duels)
        return cls(
            answers, options, waves(layers, options.points), item_gaps, layers.identity(duels)
        )


class Marginal(NamedTuple):
    """The posterior at some options."""

    embedded: Embedded
    mean: Array
    """(batch, count)."""
    cross: Array
    """(batch, count, duels): k(x), the prior covariance with each duel's gap."""
    solved: Array
    """(batch, count, duels): k(x) (K + S)^-1."""

    def part(self, start: int, stop: int | None = None) -> "Marginal":
        rows, embedded = slice(start, stop), self.embedded.part(start, stop)
        return Marginal(embedded, self.mean[:, rows], self.cross[:, rows], self.solved[:, rows])


class Posterior:
    """The belief about all utilities after one round."""

    def __init__(
        self,
        prior: UtilityPrior,
        design: Design,
        likelihood: Likelihood,
        earlier: tuple[Sites, Array] | None,
    ) -> None:
        """`earlier` is the last round's sites, and how far each moves towards its match."""
        layers, answers, duels = prior.layers, design.answers, design.answers.tied.shape[1]
        self.prior, self.duels = prior, duels
        centre = Options.at(layers, prior.centre[:, None])
        self.shown = prior.embed(
            Options.joined(layers, design.options, centre),
            layers.join([design.waves, waves(layers, centre.points)], 1),
        )
        """The winners, the losers, and last the prior's centre."""
        self.basis = self.shown.basis[:, :duels] - self.shown.basis[:, duels:-1]
        """(batch, duels, basis functions): the gaps of the basis functions."""
        of_kernels = gaps(prior.kernels(self.shown, self.shown), duels) * prior.variances
        centre_gaps = gaps(centre.matches(layers, design.options), duels)
        of_items = layers.join([design.item_gaps, centre_gaps], 1) * prior.item_variance
        cross_parts = layers.join([of_kernels, of_items[:, None]], 1)
        self.covariance_parts = cross_parts[:, :, :duels] - cross_parts[:, :, duels:-1]
        """(batch, 3, duels, duels): the gaps' covariance under each kernel, and by item effects."""
        cross = self.shown.basis @ self.basis.mT + cross_parts.sum(1)
        gram = cross[:, :duels] - cross[:, duels:-1]
        expected = gaps(self.shown.mean, duels)

        self.sites = _next_sites(layers, expected, gram, likelihood, answers.tied, earlier)
        gram = gram + design.identity * self.sites.variance[..., None]
        if answers.overlap is not None:
            most = MOST_SHARED_NOISE * layers.sqrt(self.sites.variance)
            shared = layers.minimum(likelihood.noise, most)
            gram = gram + answers.overlap * shared[:, None] * shared[..., None]

        self.inverse = layers.invert(gram)
        """(batch, duels, duels): (K + S)^-1."""
        self.weights = layers.apply(self.inverse, self.sites.mean - expected)
        """(batch, duels): what multiplies k(x) in the mean."""
        # The cavities are the leave-one-out predictions (Rasmussen and Williams, eq. 5.12).
        precision = layers.at_least(self.inverse.diagonal(0, -2, -1), LEAST_VARIANCE)
        self.residual = self.weights / precision
        """(batch, duels): each site's mean less what the other sites predict for it."""
        self.cavity: Gaussian = Gaussian(
            self.sites.mean - self.residual,
            layers.at_least(precision**-1 - self.sites.variance, LEAST_VARIANCE),
        )
        self.shown_mean = self.shown.mean + layers.apply(cross, self.weights)
        """(batch, 2 * duels + 1): the posterior mean at `shown`, and far below it for padding."""
        if answers.padding is not None:
            at_centre = layers.filled(prior.warp.shape, 0.0)
            padding = layers.join([answers.padding, answers.padding, at_centre])
            self.shown_mean = self.shown_mean - EXCLUDED * padding

    def at(self, options: Options) -> Marginal:
        embedded = self.prior.embed(options)
        cross = gaps(self.prior.covariance(embedded, self.shown), self.duels)
        mean = embedded.mean + self.prior.layers.apply(cross, self.weights)
        return Marginal(embedded, mean, cross, cross @ self.inverse)

    def covariance(self, one: Marginal, other: Marginal) -> Array:
        """(batch, count, other's count)."""
        return self.prior.covariance(one.embedded, other.embedded) - one.solved @ other.cross.mT

    def lead_over_last(self, at: Marginal, covariance: Array | None = None) -> Gaussian:
        """(batch, count - 1): each option's utility less that of the last option.

        Whoever has the options' whole `covariance` saves some work by giving it.
        """
        layers = self.prior.layers
        if covariance is None:
            variance = self.prior.variance(at.embedded) - layers.dot(at.solved, at.cross)
            covariance = self.covariance(at, at.part(-1))
        else:
            variance = covariance.diagonal(0, -2, -1)
        of_lead = variance[:, :-1] + variance[:, -1:] - 2 * covariance[:, :-1, -1]
        return Gaussian(at.mean[:, :-1] - at.mean[:, -1:], layers.at_least(of_lead, LEAST_VARIANCE))
