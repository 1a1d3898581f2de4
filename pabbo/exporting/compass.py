"""The step of a compass network, such as the default policy, in one box.

A graph's shapes are fixed. So its state has a row for each answer of the budget and of its first
extension, with padding in front. After those, each answer takes the place of the oldest.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import onnx

from pabbo.exporting.frame import Frame
from pabbo.exporting.interface import Interface, mapped, packed, unpacked
from pabbo.exporting.layers import TracedLayers
from pabbo.policies.compass.inference.encoding import Encoding
from pabbo.policies.compass.inference.strategy import EXTENSION, questions_left
from pabbo.policies.compass.model.acquisition import REPEAT_PENALTY, clock
from pabbo.policies.compass.model.candidates import FIRST, PAIRS, SECOND, CandidateDraws, candidates
from pabbo.policies.compass.model.carry import Carried
from pabbo.policies.compass.model.encoder import Belief, encode, first_centre, going_on
from pabbo.policies.compass.model.forward import score_pairs
from pabbo.policies.compass.model.layers import Layers
from pabbo.policies.compass.model.observations import (
    PADDING_ID,
    Answers,
    Known,
    Options,
    SpaceSummary,
    narrowed,
)
from pabbo.policies.compass.model.tokens import with_trend
from pabbo.policies.specialist.model.arrays import Numbers, floats, rows_at
from pabbo.policies.specialist.model.specialist import GOLDEN_RATIO
from pabbo.space import Parameters


class Memory(NamedTuple):
    """What a pass reads, the latest answer last. A skip leaves it as it was."""

    winners: Numbers
    """(studies, rows, values), as the losers are."""
    losers: Numbers
    tied: Numbers
    """(studies, rows)."""
    carried: Carried | None


class State(NamedTuple):
    """It begins as `Interface` says. Nothing in it is in a `Frame`, since limits may change."""

    asked: Numbers
    answers: Numbers
    duel: Numbers
    """(studies, 2, values)."""
    start: Numbers
    """(studies, 1, values)."""
    has_start: Numbers
    memory: Memory
    ended: Carried | None
    """What the last pass ended with, which the one after the next answer starts from."""


class Box(NamedTuple):
    """The `candidates.Space` of some studies."""

    layers: Layers
    frame: Frame
    is_choice: Numbers
    pool: None = None

    def values(self, points: Numbers) -> Numbers:
        """The nearest that each person's limits allow."""
        return self.frame.values(points, self.frame.limits)

    def options(self, values: Numbers) -> Options:
        points = self.frame.legal_points(values)
        return Options.at(self.layers, narrowed(self.layers, points, self.is_choice))

    def snap(self, points: Numbers) -> Options:
        return self.options(self.values(points))


def trace(network: Layers, space: Parameters, budget: int) -> onnx.ModelProto:
    layers, encoding = TracedLayers(network), Encoding(network, space.domain)
    summary = encoding.summary(None, None)
    summary = mapped(lambda x: x if isinstance(x, bool) else floats(x), summary)
    new = _new(layers, summary, budget + EXTENSION, len(space.parameters))
    given = Interface(space, new)
    box = Box(layers, frame := Frame(space, given.low, given.high), encoding.is_choice)

    state = unpacked(new, np.where(given.is_new, packed(_started(new, given, box)), given.state))
    told = _told(layers, state, given.answer)
    memory = mapped(partial(_where, given.counts > 0), told, state.memory)
    state = state._replace(answers=state.answers + given.counts, memory=memory)

    answers = _answers(box, state)
    belief = _belief(box, summary, answers, state)
    duel = _next_duel(box, belief, answers, state, _clock(layers, state.answers, budget))
    estimate = belief.estimates[-1][:, None]
    ended = belief.carried and belief.carried._replace(centre=frame.outward(estimate)[:, 0])
    state = state._replace(asked=state.asked + 1, duel=duel, ended=ended)
    shown = frame.offered(layers.join([duel, box.values(estimate)], 1), frame.limits)
    return given.model(state, shown, budget, facts={}, constraints=[])


def _new(layers: Layers, summary: SpaceSummary, rows: int, values: int) -> State:
    def zeros(*shape: int) -> Numbers:
        return layers.filled((1, *shape), 0.0)

    blank = Options.unseen(layers, zeros(rows, values))
    carried = going_on(layers, Answers(blank, blank, zeros(rows)), summary, None)
    memory = Memory(blank.points, blank.points, zeros(rows), carried)
    ended = carried and carried._replace(sites=carried.sites._replace(is_new=None))
    return State(zeros(1), zeros(1), zeros(2, values), zeros(1, values), zeros(1), memory, ended)


def _started(new: State, given: Interface, box: Box) -> State:
    """What a start leaves open is taken to lie in the middle."""
    start, middle = given.start[:, None], box.values(floats(np.full(box.frame.owners.shape, 0.5)))
    start = box.frame.rounded(np.where(np.isnan(start), middle, start), box.frame.limits)
    has_start = 1 - floats(np.isnan(given.start)).min(-1, keepdims=True)
    return new._replace(start=start, has_start=has_start)


def _told(layers: Layers, state: State, answer: Numbers) -> Memory:
    """The memory without its first row, and with the answer to the last duel at its end."""
    first, second = state.duel[:, :1], state.duel[:, 1:]
    swapped = answer < 0
    latest = _where(swapped, second, first), _where(swapped, first, second), floats(answer == 0)
    winners, losers, tied = (
        layers.join([old[:, 1:], row], 1) for old, row in zip(state.memory[:3], latest, strict=True)
    )
    rows, padding = tied.shape[1], _padding(state)
    carried = state.ended and state.ended.grown(layers, rows + 1, padding).unpadded(1)
    return Memory(winners, losers, tied, carried)


def _answers(box: Box, state: State) -> Answers:
    memory, padding = state.memory, _padding(state)
    winners, losers = (
        side._replace(ids=np.where(padding > 0, PADDING_ID, side.ids))
        for side in (box.options(memory.winners), box.options(memory.losers))
    )
    return Answers(winners, losers, memory.tied, padding=padding)


def _belief(box: Box, summary: SpaceSummary, answers: Answers, state: State) -> Belief:
    layers, known = box.layers, Known.nothing(box.layers, summary.mean)
    known = known._replace(start=box.options(state.start), has_start=state.has_start)
    summary, carried = summary._replace(known=known), state.memory.carried
    if carried is not None:
        centre = layers.clip(box.frame.inward(carried.centre[:, None])[:, 0], 0, 1)
        first = first_centre(layers, with_trend(layers, summary))
        carried = carried._replace(centre=np.where(state.answers > 0, centre, first))
    return encode(layers, answers, summary, carried)


def _padding(state: State) -> Numbers:
    """(studies, rows): 1 for the rows that hold no answer yet."""
    return floats(state.answers < floats(np.arange(state.memory.tied.shape[1], 0, -1)))


def _clock(layers: Layers, answered: Numbers, budget: int) -> Numbers:
    """Each study's own `clock`. Every extension of the budget is like the first."""
    clocks = [clock(layers, questions_left(n, budget))[0] for n in range(budget + EXTENSION)]
    turn = np.minimum(answered, budget + (answered - budget) % EXTENSION)
    return rows_at(layers.whole(turn[:, 0]), np.array(clocks))


def _next_duel(box: Box, belief: Belief, answers: Answers, state: State, time: Numbers) -> Numbers:
    """(studies, 2, values)."""
    layers, rng, dimensions = box.layers, np.random.default_rng(0), belief.space.mean.shape[1]

    def uniform(*shape: int) -> Numbers:
        """ONNX's own random numbers would differ on a replay. These move on by fixed strides."""
        first, stride = floats(rng.random((2, *shape)))
        return (first + stride * state.asked.reshape(-1, *[1] * (len(shape) - 1))) % 1

    options = candidates(layers, belief, box, CandidateDraws.of(uniform, 1, dimensions, False))
    options = box.options(values := _values_of(box, options, answers, state))

    first, second = layers.constant(FIRST), layers.constant(SECOND)
    logits = score_pairs(layers, belief, answers, options, (first, second), time).logits
    # The network knows nothing of a duel that was skipped.
    in_last = layers.highest(options.matches(layers, box.options(state.duel)))[..., 0]
    repeats = layers.pick(in_last, first) * layers.pick(in_last, second)
    pair = (logits - REPEAT_PENALTY * repeats).argmax(-1)
    duel = layers.take(values, rows_at(pair, np.array(PAIRS)))
    # The favourite is mostly a pair's first, and must not always be on the same side.
    swapped = state.asked * GOLDEN_RATIO % 1 > 0.5
    return _where(swapped, np.take(duel, np.array([1, 0]), 1), duel)


def _values_of(box: Box, options: Options, answers: Answers, state: State) -> Numbers:
    """The start and what was shown keep their very values, if the limits still allow those."""
    layers, memory = box.layers, state.memory
    old = Options.joined(layers, box.options(state.start), answers.winners, answers.losers)
    of_old = layers.join([state.start, memory.winners, memory.losers], 1)
    same = options.matches(layers, old)
    kept = box.frame.rounded(layers.take(of_old, same.argmax(-1)), box.frame.limits)
    return np.where(layers.highest(same) > 0, kept, box.values(options.points))


def _where(flags: Numbers, one: Numbers, other: Numbers) -> Numbers:
    """`one` for the studies whose flag, (studies, 1), is up, and `other` for the rest."""
    return np.where(flags.reshape(-1, *[1] * (len(other.shape) - 1)), one, other)
