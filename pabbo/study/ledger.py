"""The state of a study: what its records add up to."""

from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from pabbo.errors import PabboError
from pabbo.space import Option, Space
from pabbo.strategy import Array, History
from pabbo.study.duels import OUTCOMES, Answer, Comparison, Duel, check_answer, check_duel
from pabbo.study.journal import Record

MAX_COMPARISONS = 2_000

Pair: TypeAlias = frozenset[bytes]


class Entrant(NamedTuple):
    """An option with its point, and the key that equal options share."""

    option: Option
    point: Array
    key: bytes

    @classmethod
    def of(cls, space: Space, option: Option) -> Self:
        point = space.encode(option) + 0.0  # turns -0.0 into 0.0, whose bytes differ
        return cls(option, point, point.tobytes())


def pair_of(first: Entrant, second: Entrant) -> Pair:
    return frozenset((first.key, second.key))


class Question(NamedTuple):
    first: Entrant
    second: Entrant
    number: int

    def duel(self) -> Duel:
        return Duel(dict(self.first.option), dict(self.second.option), self.number)


class Step(NamedTuple):
    """An answer or a skip, with the questions as they stood before it, which undo restores."""

    first: Entrant
    second: Entrant
    answer: Answer
    pending: dict[bytes | None, Question]
    asked: int

    def comparison(self) -> Comparison:
        return Comparison(dict(self.first.option), dict(self.second.option), self.answer)


class Ledger:
    """Changes only through `apply`, so a reopened study is in the state of an unbroken one."""

    def __init__(self, space: Space, budget: int) -> None:
        self.space, self.budget = space, budget
        self.version = 0
        self.asked = 0
        self.pending: dict[bytes | None, Question] = {}
        """The unanswered question against each option, and under None the unconstrained one."""
        self.steps: list[Step] = []
        self.answered: list[Step] = []
        self.shown: dict[bytes, Entrant] = {}
        self.met: set[Pair] = set()
        self.skipped: set[Pair] = set()
        self._history = History.empty(space.domain.dimensions)
        self._proposed: list[tuple[Option, Entrant]] = []

    def apply(self, record: Record) -> None:
        match record["event"]:
            case "ask":
                first, second = self._recall(record["a"]), self._recall(record["b"])
                self.asked += 1
                slot = first.key if record["against"] else None
                self.pending = self.pending | {slot: Question(first, second, self.asked)}
            case "answer":
                slots = {question.number: slot for slot, question in self.pending.items()}
                question = self.pending[slots[record["duel"]]]
                self._push(question.first, question.second, record["answer"])
                self.pending = {s: q for s, q in self.pending.items() if q is not question}
            case "add":
                self._push(self.admit(record["a"]), self.admit(record["b"]), record["answer"])
            case "undo":
                self._pop()
            case "budget":
                self.budget = int(record["budget"])
            case unknown:
                raise ValueError(f"unknown event {unknown!r}")
        self.version += 1

    def asking(self, first: Entrant, second: Entrant, against: bool) -> Record:
        """The record of a new question. Applying it will not encode the options again."""
        a, b = self.space.identify(first.option), self.space.identify(second.option)
        self._proposed = [(a, first), (b, second)]
        return {"event": "ask", "a": a, "b": b, "against": against}

    def _recall(self, stored: Option) -> Entrant:
        for proposed, entrant in self._proposed:
            if proposed == stored:
                return entrant
        return self.admit(stored)

    def _push(self, first: Entrant, second: Entrant, answer: Answer) -> None:
        check_answer(answer)
        step = Step(first, second, answer, self.pending, self.asked)
        self.steps.append(step)
        self._index(step)

    def _index(self, step: Step) -> None:
        if step.first.key != step.second.key:
            self.met.add(pair_of(step.first, step.second))
        if step.answer == "skip":
            self.skipped.add(pair_of(step.first, step.second))
        else:
            self.answered.append(step)
            self.shown.setdefault(step.first.key, step.first)
            self.shown.setdefault(step.second.key, step.second)

    def _pop(self) -> None:
        undone = self.steps.pop()
        self.pending, self.asked = undone.pending, undone.asked
        self.answered, self.shown, self.met, self.skipped = [], {}, set(), set()
        for step in self.steps:
            self._index(step)
        if len(self._history) > len(self.answered):
            self._history = History.empty(self.space.domain.dimensions)

    @property
    def history(self) -> History:
        """The same object until the next answer, since strategies cache their fit by identity."""
        old = self._history
        if new := self.answered[len(old) :]:
            self._history = History(
                np.concatenate([old.first, [step.first.point for step in new]]),
                np.concatenate([old.second, [step.second.point for step in new]]),
                np.concatenate([old.outcome, [OUTCOMES[step.answer] for step in new]]),
            )
        return self._history

    @property
    def exhausted(self) -> bool:
        pool = self.space.domain.pool
        return pool is not None and len(self.met) >= len(pool) * (len(pool) - 1) // 2

    def admit(self, option: Any) -> Entrant:
        """An option that came from outside, once it is known to be in the space."""
        return Entrant.of(self.space, self.space.check(option))

    def entrant_at(self, point: Array) -> Entrant:
        """The option at a strategy's point. One that was shown comes back with its exact values."""
        point = np.asarray(point, dtype=float)
        return self.shown.get(point.tobytes()) or Entrant.of(self.space, self.space.decode(point))

    def check_open(self, duel: Duel) -> None:
        """Refuse a duel that is not waiting for its answer."""
        check_duel(duel)
        for first, second, number in self.pending.values():
            if number == duel.number and (first.option, second.option) == (duel.a, duel.b):
                return
        waiting = any(question.number == duel.number for question in self.pending.values())
        if not waiting and duel.number <= self.asked:
            raise PabboError("This duel was already answered. Ask for the next, or undo first.")
        raise PabboError(
            "This duel is not waiting for an answer: it was changed, or withdrawn by undo, or "
            "comes from another study. Ask again, or record the comparison with add."
        )

    def check_room(self, count: int) -> None:
        if len(self.answered) + count > MAX_COMPARISONS:
            raise PabboError(f"A study has a limit of {MAX_COMPARISONS:,} comparisons.")
