"""The prediction head: utilities, preferences, and the regret that is left."""

from typing import NamedTuple

from pabbo.policies.compass.model.encoder import NOISE, Belief
from pabbo.policies.compass.model.features import FORECAST_FACTORS, UTILITY
from pabbo.policies.compass.model.layers import Array, Indices, Layers
from pabbo.policies.compass.model.observations import Options
from pabbo.policies.compass.model.posterior import LEAST_NOISE, LEAST_VARIANCE, Gaussian, Marginal

# What an untrained network forecasts. The task's token multiplies each by a factor of its own.
SHARPNESS = 1.7
"""With this, the logistic function is close to the normal distribution function."""
LAPSE_ODDS = 1 / 30
REGRET = 0.2
LARGEST_LOG_FACTOR = 5.0

CORRECTION_GAIN = 0.3
"""The head corrects a posterior mean in units of this share of its standard deviation."""
DEVIATION_FLOOR = 0.01
"""This keeps the score of a lead finite at the estimate itself."""


class TaskForecast(NamedTuple):
    """What the task's token says of the person and of the search. Each is (batch, 1)."""

    noise: Array
    sharpness: Array
    lapse: Array
    """The chance that an answer is a toss of a coin."""
    regret: Array
    """The expected felt regret of the best option shown."""
    untried_regret: Array
    """The expected felt regret of the best guess anywhere."""


class Utilities(NamedTuple):
    """The forecast for some options. Utilities are leads over the estimated ideal."""

    mean: Array
    """(batch, count): the posterior mean, as the head corrects it."""
    variance: Array
    """(batch, count)."""
    distance: Array
    """(batch, count): the squared distance to the estimated ideal, weighted by the curvatures."""
    marginal: Marginal
    covariance: Array
    """(batch, count, count): the posterior's, or None unless the forecast was made jointly."""


def forecast_task(layers: Layers, belief: Belief) -> TaskForecast:
    logs = layers.bounded(layers.linear("person_out", belief.task), LARGEST_LOG_FACTOR)
    factors = layers.split(FORECAST_FACTORS, layers.exp(logs))
    odds = LAPSE_ODDS * factors["lapse_odds"]
    return TaskForecast(
        noise=LEAST_NOISE + NOISE * factors["noise"],
        sharpness=SHARPNESS * factors["sharpness"],
        lapse=odds / (1 + odds),
        regret=REGRET * factors["regret"],
        untried_regret=REGRET * factors["untried_regret"],
    )


def predict_utilities(
    layers: Layers, belief: Belief, options: Options, jointly: bool = False
) -> Utilities:
    """Each option's utility depends on the belief alone, and not on the other options."""
    posterior, ideal = belief.posterior, belief.estimates[-1][:, None]
    marginal = posterior.at(Options.joined(layers, options, Options.unseen(layers, ideal)))
    covariance = posterior.covariance(marginal, marginal) if jointly else None
    lead = posterior.lead_over_last(marginal, covariance)
    distance = layers.apply((options.points - ideal) ** 2, posterior.prior.curvature)
    deviation = layers.sqrt(lead.variance)
    features = UTILITY.encode(
        layers,
        lead=lead.mean,
        lead_score=lead.mean / (deviation + DEVIATION_FLOOR),
        deviation=deviation,
        distance=distance,
    )
    context = layers.linear("utility_context", belief.task)
    hidden = layers.silu(layers.linear("utility_in", features) + context)
    correction = CORRECTION_GAIN * deviation * layers.linear("utility_out", hidden)[..., 0]
    return Utilities(
        lead.mean + correction,
        lead.variance,
        distance,
        marginal.part(0, -1),
        None if covariance is None else covariance[:, :-1, :-1],
    )


def pair_gaps(layers: Layers, utilities: Utilities, first: Indices, second: Indices) -> Gaussian:
    """(batch, pairs): in a joint forecast, the rows `first` less the rows `second`."""
    mean, covariance = utilities.mean, utilities.covariance
    variance = covariance.diagonal(0, -2, -1)
    apart = layers.pick(variance, first) + layers.pick(variance, second)
    batch, count = mean.shape
    shared = layers.pick(covariance.reshape(batch, count * count), first * count + second)
    return Gaussian(
        layers.pick(mean, first) - layers.pick(mean, second),
        layers.at_least(apart - 2 * shared, LEAST_VARIANCE),
    )


def preference(layers: Layers, forecast: TaskForecast, gap: Gaussian) -> Array:
    """The probability that the first option is chosen, in which a tie counts half.

    It is lapse / 2 + (1 - lapse) sigmoid(sharpness mean / sqrt(variance + noise^2)).
    """
    score = gap.mean / layers.sqrt(gap.variance + forecast.noise**2)
    return forecast.lapse / 2 + (1 - forecast.lapse) * layers.sigmoid(forecast.sharpness * score)
