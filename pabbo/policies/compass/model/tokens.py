"""The tokens that the encoder starts from: one for the task, one an input, and one a duel."""

from pabbo.policies.compass.model.features import DUEL_FACTS, INPUT_FACTS, TASK_FACTS
from pabbo.policies.compass.model.layers import Array, Layers
from pabbo.policies.compass.model.observations import (
    EXCLUDED,
    MOST_DUELS,
    Answers,
    Hint,
    SpaceSummary,
)

TREND_GAIN = 10.0
"""This lets a trend grow from zero within a short fine-tuning at a low learning rate."""
IMAGINED_WINS = 2
"""The share of ties counts this many wins more, so that one early tie does not make it 1."""


def with_trend(layers: Layers, space: SpaceSummary) -> SpaceSummary:
    """A network that was fine-tuned on a space of this dimension adds a hint of its own."""
    trend = layers.weights.get("trend_out.weight")
    crowd_columns = int(space.is_pool)
    if trend is None or trend.shape[1] != space.mean.shape[1] - crowd_columns:
        return space
    trend = layers.join([trend, layers.filled((trend.shape[0], crowd_columns), 0.0)])
    offset, log_spread, slope = layers.unbind(layers.tanh(TREND_GAIN * trend), 0)
    hint = space.hint
    return space._replace(
        hint=Hint(hint.offset + offset / 2, hint.log_spread + log_spread, hint.slope + slope)
    )


def task_facts(layers: Layers, answers: Answers, space: SpaceSummary) -> Array:
    """(batch, 1, `TASK_FACTS.width`): what every token is told about the task."""
    answered = answers.answered(layers)
    return TASK_FACTS.encode(
        layers,
        tie_share=layers.total(answers.tied)[:, None] / (answered + IMAGINED_WINS),
        hint_strength=layers.highest(space.hint.slope - space.hint.log_spread),
        dimensions=space.dimensions,
        answers=layers.at_most(answered, MOST_DUELS),
        is_pool=layers.constant((float(space.is_pool),)),
        items=space.items,
    )


def first_tokens(layers: Layers, answers: Answers, space: SpaceSummary, facts: Array) -> Array:
    """(batch, 1 + dimensions + duels, width). No token is told which input or duel it is."""
    inputs = INPUT_FACTS.encode(
        layers,
        mean=space.mean,
        deviation=space.deviation,
        hint_offset=space.hint.offset,
        hint_log_spread=space.hint.log_spread,
        hint_slope=space.hint.slope,
        task_facts=facts,
    )
    step = answers.winners.points - answers.losers.points
    duels = DUEL_FACTS.encode(
        layers,
        tied=answers.tied,
        mean_squared_step=layers.dot(step, step) / space.dimensions,
        task_facts=facts,
    )
    tokens = [
        layers.linear("task_in", facts),
        layers.linear("input_in", inputs),
        layers.linear("duel_in", duels),
    ]
    return layers.join(tokens, 1)


def attention_bias(layers: Layers, answers: Answers, space: SpaceSummary) -> Array:
    """(batch, tokens): -log(the tokens of its kind), so that each kind gets equal attention."""
    of_inputs = layers.filled(space.mean.shape, 0.0) - layers.log(space.dimensions)
    padding = layers.filled(answers.tied.shape, 0.0) if answers.padding is None else answers.padding
    of_duels = -EXCLUDED * padding - layers.log(layers.at_least(answers.answered(layers), 1))
    return layers.join([layers.filled(space.dimensions.shape, 0.0), of_inputs, of_duels])
