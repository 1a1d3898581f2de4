"""The whole network, from answers to a score for each duel, in the order of its method's page."""

from typing import NamedTuple

from pabbo.policies.compass.model.acquisition import PairFeatures, describe_pairs, pair_logits
from pabbo.policies.compass.model.candidates import CandidateDraws, Space, candidates
from pabbo.policies.compass.model.carry import Carried
from pabbo.policies.compass.model.encoder import Belief, encode
from pabbo.policies.compass.model.layers import Array, Indices, Layers
from pabbo.policies.compass.model.observations import Answers, Options, SpaceSummary
from pabbo.policies.compass.model.prediction import Utilities, forecast_task, predict_utilities


class ScoredPairs(NamedTuple):
    """What the two heads make of some pairs of options."""

    utilities: Utilities
    features: PairFeatures
    logits: Array
    """(batch, pairs): the logits of the policy."""


def forward(
    layers: Layers,
    answers: Answers,
    summary: SpaceSummary,
    carried: Carried | None,
    space: Space,
    draws: CandidateDraws,
    pairs: tuple[Indices, Indices],
    time: Array,
) -> tuple[Belief, Options, ScoredPairs]:
    """One pass of the network. `pairs` are rows of the candidates, and `time` is a `clock`.

    A study makes the same three calls, but keeps the belief, from which it also recommends.
    """
    # The tokens set a Gaussian process, and expectation propagation conditions it on the answers.
    belief = encode(layers, answers, summary, carried)
    # The belief suggests straddles of its ideal, challengers to its leaders, and random options.
    options = candidates(layers, belief, space, draws)
    return belief, options, score_pairs(layers, belief, answers, options, pairs, time)


def score_pairs(
    layers: Layers,
    belief: Belief,
    answers: Answers,
    options: Options,
    pairs: tuple[Indices, Indices],
    time: Array,
) -> ScoredPairs:
    """Run the two heads on these `pairs` of rows of `options`."""
    # The prediction head forecasts the person's noise, the regret that is left, and each utility.
    forecast = forecast_task(layers, belief)
    utilities = predict_utilities(layers, belief, options, jointly=True)
    # Classic measures say what each answer would teach, and the acquisition head weighs them.
    features = describe_pairs(layers, belief, forecast, utilities, pairs, answers, time)
    return ScoredPairs(utilities, features, pair_logits(layers, features, belief.space.is_pool))
