"""A prior conditioned on the answers, by one parallel step of expectation propagation.

Each answer is replaced by a *site*: a Gaussian observation of the gap between its two utilities.
A duel's *cavity* is the belief about its gap given all the other sites.
"""

from typing import NamedTuple

from pabbo.compass.model.layers import Layers
from pabbo.compass.model.options import Answers, Options
from pabbo.compass.model.prior import Embedded, Prior
from pabbo.strategy import Array

LAPSE = 0.015
"""The floor under an answer's likelihood, so that one slip cannot outweigh the rest."""
LEAST_NOISE = 0.008
"""Keeps the algebra sound in float32."""
TINY = 1e-6


class Gaussian(NamedTuple):
    mean: Array
    variance: Array


class Judgement(NamedTuple):
    """How each duel was answered. Each is (batch, duels)."""

    noise: Array
    """The deviation of the noise on the gap."""
    margin: Array
    """In deviations of the noise: a smaller gap is called a tie."""


def match_sites(layers: Layers, cavity: Gaussian, person: Judgement, tied: Array) -> Gaussian:
    """The observation that moves each cavity as its answer would. A tie observes a gap of zero."""
    noise = person.noise * person.noise
    total = cavity.variance + noise
    deviation = total**0.5
    score = ((cavity.mean - person.margin * person.noise) / deviation).clip(-6, 6)
    hazard = layers.normal_density(score) / (layers.normal_cdf(score) + LAPSE)
    # An answer that looks like a lapse would widen the belief, which no Gaussian site can do.
    shrinkage = (hazard * (hazard + score)).clip(0.01, 0.95)
    of_tie = noise * (1 + person.margin * person.margin / 3)
    return Gaussian(
        (1 - tied) * (cavity.mean + deviation * hazard / shrinkage),
        (1 - tied) * (total / shrinkage - cavity.variance) + tied * of_tie,
    )


def blend(old: Gaussian, new: Gaussian, share: Array) -> Gaussian:
    """A step from one site to another, in natural parameters."""
    before, after = (1 - share) / old.variance, share / new.variance
    variance = 1 / (before + after)
    return Gaussian((before * old.mean + after * new.mean) * variance, variance)


def gaps(values: Array, duels: int) -> Array:
    """Winners less losers, along the last axis, which holds the winners and then the losers."""
    return values[..., :duels] - values[..., duels : 2 * duels]


class Marginal(NamedTuple):
    """The posterior at some options."""

    embedded: Embedded
    mean: Array
    """(batch, count)."""
    cross: Array
    """(batch, count, duels): the prior covariance with each duel's gap."""
    solved: Array
    """`cross` times the inverse of the sites' covariance."""

    def part(self, start: int, stop: int | None = None) -> "Marginal":
        rows, (options, distance, mean, features, scaled) = slice(start, stop), self.embedded
        embedded = Embedded(
            options.part(start, stop),
            distance[:, rows],
            mean[:, rows],
            features[:, rows],
            scaled[:, :, rows],
        )
        return Marginal(embedded, self.mean[:, rows], self.cross[:, rows], self.solved[:, rows])


class Posterior:
    """`shown` holds the winners, the losers, and last the prior's centre."""

    def __init__(
        self,
        prior: Prior,
        shown: Options,
        answers: Answers,
        person: Judgement,
        earlier: "tuple[Posterior, Array] | None",
    ) -> None:
        """`earlier` is the last round's posterior, and how far each site moves from that one's."""
        layers, duels = prior.layers, answers.tied.shape[1]
        self.prior, self.duels = prior, duels
        self.shown = prior.embed(shown)
        self.features = gaps(self.shown.features.mT, duels).mT
        """(batch, duels, features)."""
        kernels = prior.kernels(self.shown, self.shown)
        self.from_centre = kernels[:, :, -1]
        items = gaps(shown.matches(layers, shown), duels) * prior.item_variance
        cross = layers.join([gaps(kernels, duels) * prior.variances, items[:, None]], 1)
        self.parts = cross[:, :, :duels] - cross[:, :, duels : 2 * duels]
        """(batch, 3, duels, duels): the gaps' covariance under each kernel, and by item."""
        gram = self.features @ self.features.mT + self.parts.sum(1)
        expected = gaps(self.shown.mean, duels)

        if earlier is None:
            cavity = Gaussian(expected, gram.diagonal(0, -2, -1).clip(TINY, None))
            self.sites = match_sites(layers, cavity, person, answers.tied)
        else:
            last, share = earlier
            matched = match_sites(layers, last.cavity, person, answers.tied)
            self.sites = blend(last.sites, matched, share)
        gram = gram + layers.identity(duels) * self.sites.variance[..., None]
        if answers.overlap is not None:
            noise = layers.minimum(person.noise, 0.97 * self.sites.variance**0.5)
            gram = gram + answers.overlap * noise[:, None] * noise[..., None]

        self.inverse = layers.invert(gram)
        self.weights = self.inverse @ (self.sites.mean - expected)[..., None]
        """(batch, duels, 1): the mean is the prior's plus `Marginal.cross` times these."""
        # The cavities are the leave-one-out predictions (Rasmussen and Williams, eq. 5.12).
        self.held_out = 1 / self.inverse.diagonal(0, -2, -1).clip(TINY, None)
        self.cavity: Gaussian = Gaussian(
            self.sites.mean - self.weights[..., 0] * self.held_out,
            (self.held_out - self.sites.variance).clip(TINY, None),
        )
        self.coefficients = self.features.mT @ self.weights
        """(batch, features, 1): the posterior mean of each feature's weight."""
        moved = self.shown.features @ self.coefficients + cross.sum(1) @ self.weights
        self.shown_mean = self.shown.mean + moved[..., 0]

    def at(self, options: Options) -> Marginal:
        embedded = self.prior.embed(options)
        cross = gaps(self.prior.covariance(embedded, self.shown), self.duels)
        mean = embedded.mean + (cross @ self.weights)[..., 0]
        return Marginal(embedded, mean, cross, cross @ self.inverse)

    def covariance(self, one: Marginal, other: Marginal) -> Array:
        """(batch, count, other's count)."""
        return self.prior.covariance(one.embedded, other.embedded) - one.solved @ other.cross.mT

    def variance(self, at: Marginal) -> Array:
        """(batch, count)."""
        return self.prior.variance(at.embedded) - (at.solved * at.cross).sum(-1)

    def lead(self, at: Marginal, reference: Marginal) -> Gaussian:
        """(batch, count): each option's utility less that of one reference option."""
        shared = self.covariance(at, reference)[..., 0]
        variance = self.variance(at) + self.variance(reference) - 2 * shared
        return Gaussian(at.mean - reference.mean, variance.clip(TINY, None))
