"""A graph's inputs, outputs and metadata, which are the same for every policy."""

import json
from collections.abc import Callable
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
import onnx

from pabbo.exporting.tracing import Graph
from pabbo.policies.specialist.model.arrays import Numbers, floats
from pabbo.space import Items, Space

FORMAT = 1
EXAMPLE_STUDIES = 2

State = TypeVar("State")
"""Arrays of shape (studies, ...) in named tuples, which may be nested and may hold None."""


class Interface:
    """The inputs of one step of a batch of studies, each (studies, width).

    `new` is one new study's state. Its first three parts must be the number of duels that were
    asked, the number that were answered, and the last duel. A new study comes as all zeros.
    """

    def __init__(self, space: Space, new: Any, facts: int = 0) -> None:
        self.graph, self._space, self._duel_size = Graph(), space, new[2].size
        self._names = [space.id] if isinstance(space, Items) else list(space.parameters)
        self.state = self._given("state", packed(new).shape[1], 0)
        answer = self.graph.input("answer", np.zeros(EXAMPLE_STUDIES, np.int64))
        self.facts = self._given("facts", facts, np.nan) if facts else None
        self.start = self._given("start", len(self._names), np.nan)
        self.low = self._given("low", len(self._names), -np.inf)
        self.high = self._given("high", len(self._names), np.inf)

        self.answer, self.is_new = floats(answer[:, None]), self.state[:, :1] == 0
        self.counts = floats(np.abs(self.answer) <= 1) * floats(self.state[:, :1] > 0)
        """1 for an answer, and 0 for a skip or a new study."""

    def model(
        self, state: Any, shown: Numbers, duels: int, facts: dict[str, Any], constraints: list[str]
    ) -> onnx.ModelProto:
        """`shown` is (studies, 3, values): the next duel and the best guess."""
        description = {
            "format": FORMAT,
            "state_size": self.state.shape[1],
            "duel_in_state": [2, 2 + self._duel_size],
            "names": self._names,
            "fact_names": list(facts),
            "space": self._space.describe(),
            "constraints": constraints,
            "facts": facts,
            "duels": duels,
        }
        options = {name: shown[:, place] for place, name in enumerate(("a", "b", "best"))}
        outputs = {"next_state": packed(state)} | options
        return self.graph.model(outputs, {"pabbo": json.dumps(description)})

    def _given(self, name: str, width: int, example: float) -> Numbers:
        return self.graph.input(name, np.full((EXAMPLE_STUDIES, width), example, np.float32))


def packed(state: Any) -> Numbers:
    """(studies, size): one array after another."""
    return np.concatenate([x.reshape(-1, np.prod(x.shape[1:])) for x in _arrays(state)], 1)


def unpacked(like: State, values: Numbers) -> State:
    """A state of these shapes, with other values."""
    ends = pairwise(np.cumsum([0, *(np.prod(x.shape[1:]) for x in _arrays(like))]).tolist())
    return mapped(lambda x: values[:, slice(*next(ends))].reshape(-1, *x.shape[1:]), like)


def mapped(change: Callable[..., Numbers], state: Any, *others: Any) -> Any:
    """The `change` of each array of a state, and of the same array of any others."""
    if isinstance(state, tuple):
        return type(state)(*(mapped(change, *parts) for parts in zip(state, *others, strict=True)))
    return None if state is None else change(state, *others)


def _arrays(state: Any) -> list[Numbers]:
    arrays: list[Numbers] = []
    mapped(arrays.append, state)
    return arrays
