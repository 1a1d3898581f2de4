"""What the answer to each pair would teach, by several classic measures, each (batch, pairs).

An answer moves the mean of any quantity by its covariance with the pair's gap, times one random
variable whose variance is the Fisher information of the answer about the gap.
"""

from typing import NamedTuple

from pabbo.policies.compass.model.encoder import Belief
from pabbo.policies.compass.model.layers import Array, Indices, Layers
from pabbo.policies.compass.model.posterior import LARGEST_SCORE, Gaussian
from pabbo.policies.compass.model.prediction import Utilities

PROBIT_INFORMATION, PROBIT_DECAY = 0.64, 0.4
"""A probit answer's information, phi(z)^2 / (Phi(z) Phi(-z)), is close to 0.64 exp(-0.4 z^2)."""
OUTCOME_STRETCH = 1.5
"""The two answers are imagined to move the means this many standard deviations either way."""
SEPARATION_SHARPNESS = (20.0, 4.0)
"""Inverse temperatures on utility. One weighs the leaders, and one the whole field."""


class Gains(NamedTuple):
    ideal: Array
    """The regret that the answer is expected to remove by moving the peak."""
    knowledge_gradient: Array
    """Half of the expected rise in the highest mean among the candidates."""
    leader_separation: Array
    """The variance, among the best candidates, of how far the answer moves their means."""
    field_separation: Array
    """The same among all that are fairly good."""


def expected_best_of_pair(layers: Layers, gap: Gaussian, first: Array, second: Array) -> Array:
    """EUBO: the expected utility of the better of two options, whose means are given.

    With s the gap's standard deviation and z = |mean gap| / s, it is the higher mean plus
    s (phi(z) - z Phi(-z)).
    """
    deviation = layers.sqrt(gap.variance)
    score = layers.at_most(abs(gap.mean) / deviation, LARGEST_SCORE)
    upset = deviation * (layers.normal_density(score) - score * layers.normal_cdf(-score))
    return layers.maximum(first, second) + layers.at_least(upset, 0)


def answer_information(layers: Layers, gap: Gaussian, noise: Array) -> tuple[Array, Array]:
    """How predictable each answer is, as a normal score, and its information about the gap."""
    total = gap.variance + noise**2
    score = layers.at_most(abs(gap.mean) / layers.sqrt(total), LARGEST_SCORE)
    return score, PROBIT_INFORMATION * layers.exp(-PROBIT_DECAY * score * score) / total


def gains(
    layers: Layers,
    belief: Belief,
    utilities: Utilities,
    pairs: tuple[Indices, Indices],
    information: Array,
) -> Gains:
    first, second = pairs
    mean = (utilities.mean - layers.highest(utilities.mean))[:, None]
    with_gap = layers.pick(utilities.covariance, first) - layers.pick(utilities.covariance, second)
    shift = with_gap * (OUTCOME_STRETCH * layers.sqrt(information))[..., None]
    both_answers = layers.highest(mean + shift) + layers.highest(mean - shift)
    shares = layers.softmax(mean * layers.constant(SEPARATION_SHARPNESS)[:, None]).mT
    separation = layers.at_least((shift * shift) @ shares - (shift @ shares) ** 2, 0)
    return Gains(
        information * _gain_on_ideal(layers, belief, utilities, pairs),
        layers.at_least(both_answers[..., 0], 0) / 4,
        *layers.unbind(separation, 2),
    )


def _gain_on_ideal(
    layers: Layers, belief: Belief, utilities: Utilities, pairs: tuple[Indices, Indices]
) -> Array:
    """The gain on the ideal for each unit of information.

    A change d in a slope's weight moves the ideal by slope_scale d / (2 curvature), which is worth
    (slope_scale d)^2 / (4 curvature) in utility.
    """
    posterior, marginal = belief.posterior, utilities.marginal
    prior, slopes = posterior.prior, slice(posterior.prior.centre.shape[1])
    with_slopes = (
        marginal.embedded.basis[..., slopes] - marginal.solved @ posterior.basis[..., slopes]
    )
    change = layers.pick(with_slopes, pairs[0]) - layers.pick(with_slopes, pairs[1])
    return layers.apply(change * change, prior.slope_scale**2 / (4 * prior.curvature))
