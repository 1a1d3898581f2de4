"""From a set of answers to a belief, in a fixed number of rounds.

There is a token for the task, one for each input and one for each duel. In each round the tokens
set a prior and a likelihood; the prior is conditioned on the answers; each token reads what that
says about it; the tokens attend to each other; and the inputs' tokens move the estimate of the
ideal, about which the next round's prior is centred. carry.py says how a pass can start from the
one before.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from pabbo.policies.compass.model import knowledge
from pabbo.policies.compass.model.carry import Carried, carries
from pabbo.policies.compass.model.evidence import duel_evidence, input_evidence, task_evidence
from pabbo.policies.compass.model.features import DUEL_FACTORS, MOVES
from pabbo.policies.compass.model.layers import Array, Layers
from pabbo.policies.compass.model.moves import basis_posterior, moves
from pabbo.policies.compass.model.observations import Answers, SpaceSummary
from pabbo.policies.compass.model.posterior import LEAST_NOISE, Design, Likelihood, Posterior, Sites
from pabbo.policies.compass.model.tokens import attention_bias, first_tokens, task_facts, with_trend
from pabbo.policies.compass.model.utility_prior import SLOPE, Defaults, UtilityPrior

# What an untrained network does. The tokens change each of these.
NOISE, MARGIN = 0.2, 0.3
SITE_STEP_LOGIT = 1.5
"""A site moves four fifths of the way to its match. A whole parallel step can oscillate."""
DAMPED_NEWTON_STEP = {"newton_on_peak": 0.8, "newton_on_kernels": 0.3}
MOVE_WEIGHTS = tuple(DAMPED_NEWTON_STEP.get(name, 0.0) for name in MOVES.places)

MOVE_GAIN = 0.3
"""This scales the tokens' changes to `MOVE_WEIGHTS`, so that early training moves gently."""
HINT_FOLLOWED = 0.7
"""The first centre lies this share of the way to where a hint points."""
LARGEST_DUEL_LOG_FACTOR = 4.0
PASSES_FROM_SCRATCH = 3
"""A network that carries its belief makes this many extra passes over answers that come at once."""

Projection: TypeAlias = Callable[[Array], Array]
"""It brings an estimate back under a box's constraints, since no answer says how far off it is."""


class Belief(NamedTuple):
    """What the encoder makes of the answers."""

    space: SpaceSummary
    posterior: Posterior
    """That of the last round."""
    task: Array
    """(batch, 1, width): the task's token."""
    facts: Array
    """(batch, 1, `TASK_FACTS.width`)."""
    estimates: list[Array]
    """(batch, dimensions): the ideal after each round. It need not be a legal point."""
    ideal_deviation: Array
    """(batch, dimensions): the standard deviation of the ideal, if the peak were all there is."""
    carried: Carried | None
    """What the next pass starts from, if the network carries its belief."""


def encode(
    layers: Layers,
    answers: Answers,
    space: SpaceSummary,
    carried: Carried | None = None,
    project: Projection | None = None,
) -> Belief:
    """One pass. What is `carried` from the last one must have `grown` to the number of answers."""
    space = with_trend(layers, space)
    known, reads_knowledge = space.known, knowledge.reads_knowledge(layers)
    facts = task_facts(layers, answers, space)
    tokens = first_tokens(layers, answers, space, facts)
    bias = attention_bias(layers, answers, space)
    first_duel = 1 + space.mean.shape[1]
    defaults, hint_direction = Defaults.of(layers, space), space.hint.direction()
    design, margin = Design.of(layers, answers), _default_margin(layers, answers)

    if carried is None:
        centre, sites = first_centre(layers, space), None
    else:
        centre, sites = carried.centre, carried.sites
        tokens = tokens + carried.recalled_tokens(layers)
    if known is not None and reads_knowledge:
        tokens = tokens + knowledge.told_tokens(layers, known, answers)
    normalised = layers.normalise(tokens)
    task, inputs = normalised[:, :1], normalised[:, 1:first_duel]
    estimates, posterior = [], None
    for index in range(layers.rounds):
        name = f"round{index}"
        of_task = layers.linear(f"{name}_task_out", task)
        of_inputs = layers.linear(f"{name}_input_out", inputs)
        of_duels = layers.linear(f"{name}_duel_out", normalised[:, first_duel:])
        told = (
            None if known is None else knowledge.trust_in(layers, name, space, known, task, inputs)
        )
        prior = UtilityPrior(layers, defaults, centre, of_task, of_inputs, told)
        logs = layers.split(DUEL_FACTORS, layers.bounded(of_duels, LARGEST_DUEL_LOG_FACTOR))
        log_noise = logs["noise"] if told is None else logs["noise"] + told.log_noise
        likelihood = Likelihood(
            LEAST_NOISE + NOISE * layers.exp(log_noise), margin * layers.exp(logs["margin"])
        )
        earlier = None
        if sites is not None:
            earlier = sites, layers.sigmoid(SITE_STEP_LOGIT + logs["site_step"])
        posterior = Posterior(prior, design, likelihood, earlier)
        sites = Sites(posterior.sites, posterior.cavity)

        basis = basis_posterior(layers, posterior)
        steps = moves(layers, posterior, basis)
        evidence = {
            "task_in": task_evidence(layers, posterior, hint_direction),
            "input_in": input_evidence(layers, posterior, basis, steps, hint_direction),
            "duel_in": duel_evidence(layers, posterior, likelihood, answers.tied),
        }
        read = [layers.linear(f"{name}_{layer}", values) for layer, values in evidence.items()]
        if known is not None and reads_knowledge:
            slope = basis.mean[:, SLOPE]
            read[1] = read[1] + knowledge.agreement_tokens(layers, name, known, centre, slope)
        tokens = layers.transformer(name, tokens + layers.join(read, 1), bias)

        normalised = layers.normalise(tokens)
        task, inputs = normalised[:, :1], normalised[:, 1:first_duel]
        changes = MOVE_GAIN * layers.linear(f"{name}_move_out", inputs)
        step = layers.dot(steps, layers.constant(MOVE_WEIGHTS) + changes)
        centre = project(centre + step) if project else layers.clip(centre + step, 0, 1)
        estimates.append(centre)
    assert posterior is not None and sites is not None
    carried = None
    if carries(layers):
        carried = Carried(centre, normalised[:, :first_duel], normalised[:, first_duel:], sites)
    return Belief(space, posterior, task, facts, estimates, basis.ideal_deviation, carried)


def first_centre(layers: Layers, space: SpaceSummary) -> Array:
    """(batch, dimensions): the estimate of the ideal before any answer has been read."""
    centre = layers.clip(space.mean + HINT_FOLLOWED * space.hint.direction(), 0, 1)
    if space.known is None:
        return centre
    return knowledge.first_centre(layers, space, space.known, centre)


def going_on(
    layers: Layers, answers: Answers, space: SpaceSummary, carried: Carried | None
) -> Carried | None:
    """What a pass over `answers` starts from, after one that ended with `carried` or after none."""
    if not carries(layers):
        return None
    if carried is None:
        carried = Carried.at_first(layers, first_centre(layers, with_trend(layers, space)))
    return carried.grown(layers, answers.tied.shape[1])


def from_scratch(
    layers: Layers, answers: Answers, space: SpaceSummary, project: Projection | None = None
) -> Carried | None:
    """The same after some passes over all the answers, which stand in for one on each of them."""
    carried = going_on(layers, answers, space, None)
    for _ in range(PASSES_FROM_SCRATCH if carries(layers) else 0):
        belief = encode(layers, answers, space, carried, project)
        carried = going_on(layers, answers, space, belief.carried)
    return carried


def _default_margin(layers: Layers, answers: Answers) -> Array:
    """The best of a gallery is picked however slight its lead, so its pairs have no tie margin."""
    if answers.overlap is None:
        return MARGIN
    return MARGIN * layers.real(layers.total(abs(answers.overlap)) == 0)
