"""A specialist's step, around the code that a study and training run."""

from typing import NamedTuple

import numpy as np
import onnx

from pabbo.exporting.interface import Interface, packed, unpacked
from pabbo.exporting.spaces import Limited, LimitedBox, LimitedTable
from pabbo.exporting.units import Encoding
from pabbo.policies.specialist.model.acquisition import BOTH, PAIRS, Outlook
from pabbo.policies.specialist.model.arrays import BARRED, Numbers, floats, one_hot, rows_at
from pabbo.policies.specialist.model.belief import Belief, Likelihood
from pabbo.policies.specialist.model.specialist import GOLDEN_RATIO, Specialist
from pabbo.strategy import FIRST_WINS, SECOND_WINS, TIE


class State(NamedTuple):
    """It begins as `Interface` says."""

    asked: Numbers
    answers: Numbers
    duel: Numbers
    """(studies, 2, columns)."""
    belief: Belief


def trace(specialist: Specialist) -> onnx.ModelProto:
    config, facts = specialist.config, specialist.facts.parameters
    none, columns = np.zeros((1, 1), np.float32), specialist.options.stored.shape[1]
    new = State(none, none, np.zeros((1, 2, columns), np.float32), specialist.field.prior())
    given = Interface(specialist.space, new, len(facts))
    limits = given.graph, given.low, given.high
    limited: Limited = (LimitedTable if specialist.is_table else LimitedBox)(specialist, *limits)

    def opened() -> Numbers:
        state = unpacked(new, np.where(given.is_new, packed(new), given.state))
        known = [Encoding(facts).known(given.facts)] if facts else []
        columns = np.concatenate([*known, limited.start(given.start)], 1)
        informed = state._replace(belief=specialist.field.inform(state.belief, columns))
        return np.where(given.is_new, packed(informed), given.state)

    state = unpacked(new, given.graph.if_any(given.is_new, opened, given.state))
    state, best = _step(specialist, state, given, limited)
    shown = limited.values(np.concatenate([state.duel, best], 1))
    return given.model(state, shown, config.duels, config.facts, config.constraints)


def _step(
    specialist: Specialist, state: State, given: Interface, limited: Limited
) -> tuple[State, Numbers]:
    """The next state, and the recommendation. A skip leaves the belief as it was."""
    outcomes = np.array([TIE, SECOND_WINS, TIE, FIRST_WINS])
    lapses = floats(np.array([1, *[specialist.field.habits.lapse] * 3]))
    row = (given.counts * (given.answer + 2)).astype(np.int64)
    likelihood = Likelihood(*(rows_at(row, part) for part in Likelihood.of(outcomes, lapses)))
    belief = specialist.update(state.belief, state.duel, likelihood)

    answers = state.answers + given.counts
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
