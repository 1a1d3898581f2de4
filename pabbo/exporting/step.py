"""The graph: one step of a batch of studies, around the code that a study and training run."""

import json
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import onnx

from pabbo.exporting.spaces import Limited, LimitedBox, LimitedTable
from pabbo.exporting.tracing import Graph
from pabbo.exporting.units import Encoding
from pabbo.policies.specialist.model.acquisition import BOTH, PAIRS, Outlook
from pabbo.policies.specialist.model.arrays import BARRED, Numbers, floats, one_hot, rows_at
from pabbo.policies.specialist.model.belief import Belief, Likelihood
from pabbo.policies.specialist.model.specialist import GOLDEN_RATIO, Specialist
from pabbo.space import Items
from pabbo.strategy import FIRST_WINS, SECOND_WINS, TIE

FORMAT = 1
EXAMPLE_STUDIES = 2


class State(NamedTuple):
    """What the graph's `state` holds, one part after another. Only a new study's is all zeros."""

    asked: Numbers
    """(studies, 1): how many duels there have been."""
    answers: Numbers
    """(studies, 1): how many of those were answered, and not skipped."""
    duel: Numbers
    """(studies, 2, columns): the last one."""
    belief: Belief

    def parts(self) -> list[Numbers]:
        return [*self[:-1], *self.belief]

    def packed(self) -> Numbers:
        return np.concatenate([x.reshape(-1, np.prod(x.shape[1:])) for x in self.parts()], 1)

    def unpacked(self, packed: Numbers) -> "State":
        """A state of these shapes, with other values."""
        shapes = [part.shape[1:] for part in self.parts()]
        ends = pairwise(np.cumsum([0, *map(np.prod, shapes)]).tolist())
        parts = [packed[:, a:b].reshape(-1, *x) for (a, b), x in zip(ends, shapes, strict=True)]
        return State(*parts[:3], Belief(*parts[3:]))  # type: ignore[call-arg]


def trace(specialist: Specialist) -> onnx.ModelProto:
    graph, space, facts = Graph(), specialist.space, specialist.facts.parameters
    none, columns = np.zeros((1, 1), np.float32), specialist.options.stored.shape[1]
    new = State(none, none, np.zeros((1, 2, columns), np.float32), specialist.field.prior())
    size, values = new.packed().shape[1], 1 if isinstance(space, Items) else len(space.parameters)

    def given(name: str, width: int, example: float) -> Numbers:
        return graph.input(name, np.full((EXAMPLE_STUDIES, width), example, np.float32))

    packed = given("state", size, 0)
    answer = graph.input("answer", np.zeros(EXAMPLE_STUDIES, np.int64))
    known = [Encoding(facts).known(given("facts", len(facts), np.nan))] if facts else []
    start = given("start", values, np.nan)
    limits = graph, given("low", values, -np.inf), given("high", values, np.inf)
    limited: Limited = (LimitedTable if specialist.is_table else LimitedBox)(specialist, *limits)
    is_new = packed[:, :1] == 0

    def opened() -> Numbers:
        state = new.unpacked(np.where(is_new, new.packed(), packed))
        columns = np.concatenate([*known, limited.start(start)], 1)
        informed = state._replace(belief=specialist.field.inform(state.belief, columns))
        return np.where(is_new, informed.packed(), packed)

    state = new.unpacked(graph.if_any(is_new, opened, packed))
    state, best = _step(specialist, state, floats(answer[:, None]), limited)
    shown = limited.values(np.concatenate([state.duel, best], 1))
    outputs = {"next_state": state.packed(), "a": shown[:, 0], "b": shown[:, 1]}
    metadata = {"pabbo": json.dumps(description(specialist, size))}
    return graph.model(outputs | {"best": shown[:, 2]}, metadata)


def description(specialist: Specialist, state_size: int) -> dict[str, Any]:
    """What a program needs to know to run the graph."""
    config, space = specialist.config, specialist.space
    return {
        "format": FORMAT,
        "state_size": state_size,
        "duel_in_state": [2, 2 + 2 * specialist.options.stored.shape[1]],
        "names": [space.id] if isinstance(space, Items) else list(space.parameters),
        "fact_names": list(config.facts),
        "space": config.space,
        "constraints": config.constraints,
        "facts": config.facts,
        "duels": config.duels,
    }


def _step(
    specialist: Specialist, state: State, answer: Numbers, limited: Limited
) -> tuple[State, Numbers]:
    """The next state, and the recommendation. A skip leaves the belief as it was."""
    counts = floats(np.abs(answer) <= 1) * floats(state.asked > 0)
    outcomes = np.array([TIE, SECOND_WINS, TIE, FIRST_WINS])
    lapses = floats(np.array([1, *[specialist.field.habits.lapse] * 3]))
    row = (counts * (answer + 2)).astype(np.int64)
    likelihood = Likelihood(*(rows_at(row, part) for part in Likelihood.of(outcomes, lapses)))
    belief = specialist.update(state.belief, state.duel, likelihood)

    answers = state.answers + counts
    outlook = specialist.outlook(belief, answers, limited.limits, skips=state.asked - answers)
    pair = (specialist.scores(outlook) - 1.5 * BARRED * _repeats(outlook, state.duel)).argmax(-1)
    # The recommendation is always a pair's first, and must not always be on the same side.
    swapped = (state.asked[:, 0] * GOLDEN_RATIO % 1 > 0.5).astype(np.int64)
    pairs = np.concatenate([PAIRS, PAIRS[:, ::-1]])
    duel = rows_at(pair + len(PAIRS) * swapped, one_hot(pairs, len(BOTH))) @ outlook.options
    return State(state.asked + 1, answers, duel, belief), outlook.options[:, :1]


def _repeats(outlook: Outlook, last: Numbers) -> Numbers:
    """(studies, pairs): 1 for a pair that is the `last` duel again."""
    gaps = outlook.options[:, None] - last[:, :, None]
    shown = floats(np.vecdot(gaps, gaps).min(1) < 1e-9)
    return floats(shown @ BOTH > 1)
