"""How what the user knows enters the belief.

A start s draws the expected ideal towards it, and raises the prior mean at and around it. Each
direction d_j adds a slope. An exact judge has less noise. With k for the two kernels,

    expected ideal_j  +=  pull_j (s_j - expected ideal_j)
    mean(x)           +=  b_broad k_broad(x, s) + b_narrow k_narrow(x, s) + b_item [x = s]
    slope_j           +=  d_j rise_j / sqrt(the number of directions)

Any network takes these at the defaults below. One that was trained with `knowledge` also tells its
tokens what is known, and in each round they say how far to trust it.
"""

from typing import NamedTuple

from pabbo.policies.compass.model import features
from pabbo.policies.compass.model.columns import Columns
from pabbo.policies.compass.model.layers import Array, Layers
from pabbo.policies.compass.model.observations import Answers, Known, SpaceSummary

LARGEST_PULL, PULL_IN_POOL = 0.7, 0.5
"""The pull is 1 / sqrt(dimensions) up to the largest, since a good option says ever less of each
input. A pool's features explain only part of an item's worth, so it has this share of that."""
BOX_BUMPS, POOL_BUMPS, BUMP_GAIN = (0.2, 0.2, 0.05), (0.1, 0.1, 0.2), 0.2
RISE = 0.5
FIRST_STEP = 0.15
"""The first centre lies this far along each direction."""
EXACT_LOG_NOISE = -0.7
TOKEN_GAIN = 3.0
"""This lets what the tokens are told grow from zero within a short training."""
LARGEST_CHANGE = 3.0


class Trust(NamedTuple):
    """What the knowledge does in one round."""

    known: Known
    pull: Array
    """(batch, dimensions)."""
    bumps: Array
    """(batch, 3): the heights b."""
    slope: Array
    """(batch, dimensions)."""
    log_noise: Array
    """(batch, 1): this is added to the logarithm of each answer's noise."""


def reads_knowledge(layers: Layers) -> bool:
    return "knowledge_task_out.weight" in layers.weights


def first_centre(layers: Layers, space: SpaceSummary, known: Known, centre: Array) -> Array:
    pulled = centre + _default_pull(layers, space) * known.step_to_start(centre)
    return layers.clip(pulled + FIRST_STEP * known.directions, 0, 1)


def told_tokens(layers: Layers, known: Known, answers: Answers) -> Array:
    """(batch, tokens, width): what is added to the first tokens."""
    facts = features.KNOWN_FACTS.encode(
        layers,
        has_start=known.has_start,
        has_directions=layers.highest(abs(known.directions)),
        exact=known.exact,
        reuse=known.reuse,
    )
    inputs = features.KNOWN_OF_INPUT.encode(
        layers,
        start=known.step_to_start(0.5),
        direction=known.directions,
        has_direction=abs(known.directions),
        known_facts=facts,
    )
    won, lost = known.is_start(layers, answers.winners), known.is_start(layers, answers.losers)
    duels = features.KNOWN_OF_DUEL.encode(
        layers,
        holds_start=won + lost,
        start_won=(won - lost) * (1 - answers.tied),
        known_facts=facts,
    )
    told = {"task": facts, "input": inputs, "duel": duels}
    tokens = [layers.linear(f"knowledge_{kind}_out", values) for kind, values in told.items()]
    return _gain(layers, known) * layers.join(tokens, 1)


def trust_in(
    layers: Layers, name: str, space: SpaceSummary, known: Known, task: Array, inputs: Array
) -> Trust:
    """The defaults, as the normalised tokens `task` and `inputs` change them in this round."""

    def changes(layer: str, columns: Columns, tokens: Array) -> dict[str, Array]:
        if not reads_knowledge(layers):
            return layers.split(columns, layers.filled((*tokens.shape[:2], columns.width), 0.0))
        output = layers.linear(f"{name}_{layer}", tokens)
        return layers.split(columns, layers.bounded(output, LARGEST_CHANGE))

    overall = changes("trust_out", features.TRUST, task)
    each = changes("input_trust_out", features.INPUT_TRUST, inputs)
    pull = _default_pull(layers, space)
    pull = layers.sigmoid(layers.log(pull / (1 - pull)) + overall["pull"] + each["pull"])
    bumps = layers.constant(POOL_BUMPS if space.is_pool else BOX_BUMPS)
    count = layers.at_least(layers.total(abs(known.directions)), 1)[:, None]
    rise = RISE * (1 + overall["rise"] + each["rise"])
    return Trust(
        known,
        pull=known.has_start * pull,
        bumps=known.has_start * (bumps + BUMP_GAIN * overall["bumps"][:, 0]),
        slope=known.directions * rise / layers.sqrt(count),
        log_noise=known.exact * (EXACT_LOG_NOISE - overall["precision"]),
    )


def agreement_tokens(layers: Layers, name: str, known: Known, centre: Array, slope: Array) -> Array:
    """(batch, dimensions, width): whether the `slope` that the answers give bears it out."""
    to_start = known.step_to_start(centre)
    evidence = features.KNOWN_EVIDENCE.encode(
        layers,
        to_start=to_start,
        distance_to_start=abs(to_start),
        slope_to_start=slope * to_start,
        slope_along_direction=slope * known.directions,
    )
    return _gain(layers, known) * layers.linear(f"{name}_knowledge_out", evidence)


def _gain(layers: Layers, known: Known) -> Array:
    """(batch, 1, 1). It is 0 where nothing is known, so a plain study can skip all of this."""
    flags = known.has_start + known.exact + known.reuse + layers.highest(abs(known.directions))
    return TOKEN_GAIN * layers.real(flags > 0)[..., None]


def _default_pull(layers: Layers, space: SpaceSummary) -> Array:
    pull = layers.at_most(1 / layers.sqrt(space.dimensions), LARGEST_PULL)
    return PULL_IN_POOL * pull if space.is_pool else pull
