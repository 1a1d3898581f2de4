"""What each token reads from a round's posterior: how well its own part explains the answers."""

from pabbo.policies.compass.model.features import (
    COVARIANCE_PARTS,
    DUEL_EVIDENCE,
    INPUT_EVIDENCE,
    MOVES_READ,
    TASK_EVIDENCE,
)
from pabbo.policies.compass.model.layers import Array, Layers
from pabbo.policies.compass.model.moves import BasisPosterior
from pabbo.policies.compass.model.posterior import LAPSE, Likelihood, Posterior
from pabbo.policies.compass.model.utility_prior import CURVATURE, FIRST_WAVE, SLOPE

# Floors that keep a ratio or a logarithm tame where there is nothing to measure yet.
FIT_FLOOR = 0.05
HINT_VARIANCE_FLOOR = 1e-3
DEVIATION_FLOOR = 0.03
DISTANCE_FLOOR = 0.02
SHORTFALL_FLOOR = 0.1
# Caps that keep one slip from dominating its token.
LARGEST_CAVITY_SCORE = 4.0
LARGEST_SQUARED_RESIDUAL = 6.0


def task_evidence(layers: Layers, posterior: Posterior, hint_direction: Array) -> Array:
    """(batch, 1, `TASK_EVIDENCE.width`): score tests of the prior's parts and of the hint.

    With w the posterior's weights, a part P of the covariance has the fit w' P w, whose expected
    value is trace(P (K + S)^-1). A fit above that says that the part's variance should grow.
    """
    weights, inverse, mean = posterior.weights, posterior.inverse, posterior.shown_mean
    batch, cells = weights.shape[0], posterior.duels * posterior.duels
    parts = posterior.covariance_parts.reshape(batch, COVARIANCE_PARTS, cells)
    fit = layers.apply(parts, (weights[..., None] * weights[:, None]).reshape(batch, cells))
    expected = layers.apply(parts, inverse.reshape(batch, cells))
    expected = layers.at_least(expected, 0) + FIT_FLOOR

    along_hint = layers.apply(posterior.basis[..., : hint_direction.shape[1]], hint_direction)
    variance = layers.at_least(layers.dot(along_hint, layers.apply(inverse, along_hint)), 0)
    agreement = layers.dot(along_hint, weights) / layers.sqrt(variance + HINT_VARIANCE_FLOOR)
    return TASK_EVIDENCE.encode(
        layers,
        fit_over_expected=((layers.at_least(fit, 0) + FIT_FLOOR) / expected)[:, None],
        expected_fit=expected[:, None],
        lead_over_centre=layers.highest(mean) - mean[:, -1:],
        hint_agreement=agreement[:, None],
        log_factors=posterior.prior.task_logs,
    )


def input_evidence(
    layers: Layers, posterior: Posterior, basis: BasisPosterior, moves: Array, hint_direction: Array
) -> Array:
    """(batch, dimensions, `INPUT_EVIDENCE.width`): what the answers say about each input.

    A weight's excess is its squared mean less the variance explained, and is 0 on average if the
    prior's scale for that weight is right.
    """
    prior, slope = posterior.prior, basis.mean[:, SLOPE]
    excess = basis.mean * basis.mean - basis.explained
    unit_of_moves = (basis.ideal_deviation + DEVIATION_FLOOR)[..., None]
    return INPUT_EVIDENCE.encode(
        layers,
        centre=prior.centre,
        slope=slope,
        slope_excess=excess[:, SLOPE],
        slope_along_hint=slope * hint_direction,
        slope_variance=basis.slope_variance,
        curvature=basis.mean[:, CURVATURE],
        curvature_explained=basis.explained[:, CURVATURE],
        wave_excess=layers.total(excess[:, FIRST_WAVE:].mT),
        waves_explained=layers.total(basis.explained[:, FIRST_WAVE:].mT),
        ideal_deviation=basis.ideal_deviation,
        relative_moves=moves[..., :MOVES_READ] / unit_of_moves,
        log_curvature=prior.input_logs["curvature"],
        log_ideal_spread=prior.input_logs["ideal_spread"],
        log_wave_height=prior.input_logs["wave_height"],
    )


def duel_evidence(
    layers: Layers, posterior: Posterior, likelihood: Likelihood, tied: Array
) -> Array:
    """(batch, duels, `DUEL_EVIDENCE.width`): how well the other answers predict each one.

    A duel also reads how far its options lie from the centre, and how far short of the best.
    """
    cavity, mean, decided = posterior.cavity, posterior.shown_mean, 1 - tied
    score = cavity.mean / layers.sqrt(cavity.variance + likelihood.noise**2)
    score = layers.clip(score, -LARGEST_CAVITY_SCORE, LARGEST_CAVITY_SCORE)
    squared_residual = posterior.weights * posterior.residual
    distance = layers.log(posterior.shown.distance + DISTANCE_FLOOR)
    shortfall = layers.log(layers.highest(mean) - mean + SHORTFALL_FLOOR)
    winners, losers = slice(posterior.duels), slice(posterior.duels, -1)
    return DUEL_EVIDENCE.encode(
        layers,
        win_score=score * decided,
        tie_score=abs(score) * tied,
        win_log_likelihood=layers.log(layers.normal_cdf(score) + LAPSE) * decided,
        cavity_variance=cavity.variance,
        noise=likelihood.noise,
        site_variance=posterior.sites.variance,
        squared_residual=layers.at_most(squared_residual, LARGEST_SQUARED_RESIDUAL),
        log_distances=distance[:, winners] + distance[:, losers],
        winner_log_distance_ratio=(distance[:, winners] - distance[:, losers]) * decided,
        log_shortfalls=shortfall[:, winners] + shortfall[:, losers],
    )
