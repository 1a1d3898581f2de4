"""The prediction head: utilities, preferences, and the regret that is left."""

from typing import NamedTuple

from pabbo.compass.model.encoder import Belief
from pabbo.compass.model.layers import Indices, Layers
from pabbo.compass.model.options import Options
from pabbo.compass.model.posterior import LEAST_NOISE, TINY, Gaussian, Marginal
from pabbo.strategy import Array


class Outlook(NamedTuple):
    """What the task's token says of the person and of the search. Each is (batch, 1)."""

    noise: Array
    sharpness: Array
    lapse: Array
    regret: Array
    """The expected felt regret of the best option shown."""
    untried_regret: Array
    """The same of the best option anywhere."""


class Appraisal(NamedTuple):
    marginal: Marginal
    utility: Array
    """(batch, count): the lead over the estimated ideal."""
    lead: Gaussian
    """The same by the posterior alone, with its variance."""
    distance: Array
    """(batch, count): the weighted squared distance to the estimated ideal."""


def outlook(layers: Layers, belief: Belief) -> Outlook:
    factors = layers.exp(layers.bounded(layers.linear("person_out", belief.task), 5.0))
    noise, sharpness, odds, regret, untried = (factors[:, place, None] for place in range(5))
    return Outlook(
        LEAST_NOISE + 0.2 * noise, 1.7 * sharpness, odds / (30 + odds), 0.2 * regret, 0.2 * untried
    )


def appraise(layers: Layers, belief: Belief, options: Options) -> Appraisal:
    """Each option's utility depends on the belief alone, and not on the other options."""
    posterior, ideal = belief.posterior, belief.estimates[-1][:, None]
    # A shift keeps the reference from being taken for an option that was shown.
    reference = Options(ideal, Options.at(layers, ideal).ids - 1)
    both = posterior.at(Options.joined(layers, options, reference))
    marginal, reference_marginal = both.part(0, -1), both.part(-1)
    lead = posterior.lead(marginal, reference_marginal)
    distance = ((options.points - ideal) ** 2 @ posterior.prior.curvature[..., None])[..., 0]
    deviation = lead.variance**0.5
    features = [
        layers.bounded(2 * lead.mean, 4.0),
        layers.bounded(lead.mean / (deviation + 0.01), 4.0) / 2,
        layers.log(deviation + 0.01) + 1.5,
        layers.log(distance + 0.01) / 2 + 1,
    ]
    context = layers.linear("utility_context", belief.task)[:, None]
    hidden = layers.silu(layers.linear("utility_in", layers.stack(features)) + context)
    correction = 0.3 * deviation * layers.linear("utility_out", hidden)[..., 0]
    return Appraisal(marginal, lead.mean + correction, lead, distance)


def pair_gaps(utility: Array, covariance: Array, first: Indices, second: Indices) -> Gaussian:
    """(batch, pairs): the utility at the rows `first` less that at the rows `second`."""
    variance = covariance.diagonal(0, -2, -1)
    spread = variance[:, first] + variance[:, second] - 2 * covariance[:, first, second]
    return Gaussian(utility[:, first] - utility[:, second], spread.clip(TINY, None))


def preference(layers: Layers, person: Outlook, gap: Gaussian) -> Array:
    """The probability that the first option is chosen. A tie counts half."""
    score = gap.mean / (gap.variance + person.noise**2) ** 0.5
    return person.lapse / 2 + (1 - person.lapse) * layers.sigmoid(person.sharpness * score)
