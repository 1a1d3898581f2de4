"""What a posterior says about the ideal, and the steps that its estimate can take."""

from typing import NamedTuple

from pabbo.policies.compass.model.layers import Array, Layers
from pabbo.policies.compass.model.posterior import Posterior
from pabbo.policies.compass.model.utility_prior import (
    BASIS_FUNCTIONS,
    CURVATURE,
    FIRST_WAVE,
    SLOPE,
    waves,
)

MOST_EXPLAINED = 0.9999
"""The answers never remove quite all of a weight's variance, whose logarithm is taken."""
LONGEST_NEWTON_STEP = 0.8
LONGEST_UPWARD_STEP = 0.3
GRID = tuple(step / 12 for step in range(13))
"""Each input's own curve is evaluated here: two points to a half-period of the fastest wave."""
GRID_VARIANCE = 0.003
"""This is added to the ideal's variance, so that the top of a curve can lie between two points."""
LEADER_SHARPNESS = (30.0, 6.0)
"""Inverse temperatures on utility. One singles out the leader, and one averages good options."""


class BasisPosterior(NamedTuple):
    """The posterior of the basis functions' weights, which the prior has as standard normal."""

    mean: Array
    """(batch, `BASIS_FUNCTIONS`, dimensions)."""
    explained: Array
    """The same shape: the share of each weight's variance that the answers have removed."""
    slope_variance: Array
    """(batch, dimensions): the variance that is left in the weight of each slope."""
    ideal_deviation: Array
    """(batch, dimensions): the standard deviation of the ideal, if the peak were all there is."""


def basis_posterior(layers: Layers, posterior: Posterior) -> BasisPosterior:
    """With B the gaps of the basis functions, `explained` is the diagonal of B' (K + S)^-1 B."""
    prior, basis = posterior.prior, posterior.basis.mT
    shape = prior.centre.shape[0], BASIS_FUNCTIONS, prior.centre.shape[1]
    mean = layers.apply(basis, posterior.weights).reshape(shape)
    explained = layers.dot(basis, (posterior.inverse @ posterior.basis).mT).reshape(shape)
    explained = layers.clip(explained, 0, MOST_EXPLAINED)
    slope_variance = 1 - explained[:, SLOPE]
    deviation = prior.slope_scale * layers.sqrt(slope_variance) / prior.second_derivative
    return BasisPosterior(mean, explained, slope_variance, deviation)


def moves(layers: Layers, posterior: Posterior, basis: BasisPosterior) -> Array:
    """(batch, dimensions, `MOVES.width`): steps from the centre, in the order of `MOVES`."""
    prior = posterior.prior
    slope = prior.slope + prior.slope_scale * basis.mean[:, SLOPE]
    sharpness = layers.constant(LEADER_SHARPNESS)[:, None]
    shares = layers.softmax(posterior.shown_mean[:, None] * sharpness)
    to_leaders = shares @ posterior.shown.options.points - prior.centre[:, None]
    kernel_slope = _kernel_slope(layers, posterior)
    return layers.stack(
        [
            layers.bounded(slope / prior.second_derivative, LONGEST_NEWTON_STEP),
            layers.bounded(kernel_slope / prior.second_derivative, LONGEST_NEWTON_STEP),
            _to_top_of_curve(layers, posterior, basis, slope),
            *layers.unbind(to_leaders, 1),
            prior.to_expected_ideal,
            layers.at_most(basis.ideal_deviation, LONGEST_UPWARD_STEP),
        ]
    )


def _kernel_slope(layers: Layers, posterior: Posterior) -> Array:
    """(batch, dimensions): the gradient, at the centre, of the kernels' part of the mean.

    For an option at the scaled offset s, a kernel's gradient is 4 variance rates s / (1 + |s|^2)^3.
    """
    prior, shown = posterior.prior, posterior.shown
    signed_weights = layers.join([posterior.weights, -posterior.weights])[:, None]
    stretch = 1 + shown.squared_length[..., :-1]
    pulls = signed_weights * layers.inverse_square(stretch) / stretch
    gradients = (pulls[:, :, None] @ shown.scaled[:, :, :-1]) * prior.rates * prior.variances
    return 4 * (gradients[:, 0, 0] + gradients[:, 1, 0])


def _to_top_of_curve(
    layers: Layers, posterior: Posterior, basis: BasisPosterior, slope: Array
) -> Array:
    """(batch, dimensions): the step to the soft maximum of each input's parabola and waves.

    The temperature is the utility that an error of one standard deviation in the ideal would cost.
    """
    prior, grid = posterior.prior, layers.constant(GRID)
    offset = grid - prior.centre[..., None]
    curvature = prior.curvature - prior.curvature_scale * basis.mean[:, CURVATURE]
    ripples = (basis.mean[:, FIRST_WAVE:] * prior.wave_scale).mT @ waves(layers, grid)
    curve = offset * (slope[..., None] - curvature[..., None] * offset) + ripples
    temperature = prior.curvature * (basis.ideal_deviation**2 + GRID_VARIANCE)
    return layers.dot(layers.softmax(curve / temperature[..., None]), offset)
