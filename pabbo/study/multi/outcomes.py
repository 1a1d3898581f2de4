"""`OutcomeStudy`: measure designs, ask which outcomes are better, and recommend a design."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from pabbo.baselines import bope
from pabbo.baselines.bope.experiments import default_initial
from pabbo.errors import PabboError
from pabbo.files.text import FilePath
from pabbo.options import make_method
from pabbo.space import Option, SpaceLike
from pabbo.space.parameters import finite_number, whole_number
from pabbo.strategy import Array, History
from pabbo.study.duels import OUTCOMES, Answer, Comparison, Duel, check_answer, check_duel
from pabbo.study.journal import Record
from pabbo.study.method import Method
from pabbo.study.multi.base import LoggedStudy, by_name, check_names

MAX_BATCH = 256
LARGEST = 1e100
"""Beyond this, the variance of an outcome could overflow."""


@dataclass(frozen=True)
class Experiment:
    """A design and what was measured on it."""

    design: Option
    outcomes: dict[str, float]


class OutcomeStudy(LoggedStudy):
    """A search for the design whose measured outcomes a person likes best.

    `outcomes` maps each outcome's name to "max" if more is better or "min" if less is. `strategy`
    is "bope-monne" unless given, and `options` go to it. The first `initial` designs (16, or 32
    from five dimensions up) fill the space. `space`, `seed` and `path` are those of `Study`.
    """

    _KIND = "outcome"
    _DEFAULT_STRATEGY = "bope-monne"

    def __init__(
        self,
        space: SpaceLike,
        outcomes: Mapping[str, Literal["max", "min"]],
        *,
        strategy: str | None = None,
        seed: int | None = None,
        path: FilePath | None = None,
        initial: int | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(outcomes, Mapping):
            raise PabboError(f"outcomes must map each name to 'max' or 'min', not {outcomes!r}.")
        declared = [[name, direction] for name, direction in outcomes.items()]
        self._start(space, declared, strategy, seed, path, initial, options)

    @property
    def experiments(self) -> list[Experiment]:
        """The measured designs, oldest first."""
        self._journal.refresh()
        return [Experiment(dict(e["design"]), dict(e["outcomes"])) for e in self._measured()]

    @property
    def history(self) -> list[Comparison]:
        """The answered comparisons of outcomes, oldest first. A skipped duel is not one of them."""
        self._journal.refresh()
        return [Comparison(dict(e["a"]), dict(e["b"]), e["answer"]) for e in self._answered()]

    def ask_designs(self, count: int = 1) -> list[Option]:
        """A batch of designs to measure. Each is handed out again until its outcomes are told."""
        if (count := whole_number(count, "count", least=1)) > MAX_BATCH:
            raise PabboError(f"A batch has a limit of {MAX_BATCH} designs.")
        self._journal.refresh()
        while len(waiting := self._waiting()) < count:
            self._check_room("measure", "experiments")
            self._ask(partial(self._propose_designs, count - len(waiting)))
        return [dict(design) for design in waiting[:count]]

    def tell_outcomes(self, design: Any, outcomes: Any) -> None:
        """Record the outcomes of any design, as a dict or a list. None says that it failed."""
        stored = self._space.identify(self._space.check(design))
        values = None if outcomes is None else self._check_outcomes(outcomes)
        with self._journal.transaction() as records:
            self._check_room("measure", "experiments")
            records.append({"event": "measure", "design": stored, "outcomes": values})

    def tell(self, duel: Duel, answer: Answer) -> None:
        """Answer a duel, whose sides are dicts of outcomes, with "a", "b", "tie" or "skip"."""
        check_duel(duel)
        check_answer(answer)
        self._answer(self._sides(duel.a, duel.b), answer, duel)

    def add(self, a: Any, b: Any, answer: Answer) -> None:
        """Record a comparison of any two sets of outcomes, measured or imagined."""
        check_answer(answer)
        self._answer(self._sides(a, b), answer)

    def best(self) -> Experiment:
        """The experiment of the highest expected utility."""
        if not (experiments := self.experiments):
            raise PabboError("There is no best design yet: the study has no outcomes.")
        record = self._record()
        return experiments[self._explorer.predict(record, record.outcomes).argmax()]

    def _build(self, declared: Any, method: Method, initial: int | None) -> int:
        self._names = [name for name, _ in declared]
        check_names(self._names, "outcomes")
        for name, direction in declared:
            if not isinstance(direction, str) or direction not in ("max", "min"):
                raise PabboError(f"The outcome {name!r} must be 'max' or 'min', not {direction!r}.")
        self._signs = np.array([1.0 if direction == "max" else -1.0 for _, direction in declared])
        domain = self._space.domain
        initial = initial or default_initial(domain.dimensions)
        setting = bope.OutcomeSetting(domain, initial, method.seed)
        self._explorer = make_method(bope.EXPLORERS, method.strategy, setting, **method.options)
        return initial

    def _checked(self, record: Record) -> Record:
        match record:
            case {"event": "design", "design": design}:
                return record | {"design": self._space.check(design)}
            case {"event": "measure", "design": design, "outcomes": outcomes}:
                values = None if outcomes is None else self._check_outcomes(outcomes)
                return record | {"design": self._space.check(design), "outcomes": values}
            case {"event": "answer", "answer": answer, "asked": bool()}:
                check_answer(answer)
            case _ if record["event"] != "ask":
                raise ValueError(f"unknown record {record!r}")
        return record | self._sides(record["a"], record["b"])

    def _check_outcomes(self, outcomes: Any) -> dict[str, float]:
        values = {}
        for name, value in by_name(outcomes, self._names, "outcomes").items():
            values[name] = finite_number(value, f"The outcome {name!r}")
            if abs(values[name]) > LARGEST:
                raise PabboError(f"The outcome {name!r} is {value}, past the limit of {LARGEST}.")
        return values

    def _sides(self, a: Any, b: Any) -> Record:
        return {"a": self._check_outcomes(a), "b": self._check_outcomes(b)}

    def _propose_designs(self, count: int, rng: np.random.Generator) -> list[Record]:
        # Taking a failed design for one that is still running steers the next ones away from it.
        failed = [event["design"] for event in self._logged("measure") if not event["outcomes"]]
        pending = self._points(self._waiting() + failed)
        points = self._explorer.propose_designs(self._record(), rng, count, pending)
        designs = [self._space.identify(self._space.decode(point)) for point in points]
        return [{"event": "design", "design": design} for design in designs]

    def _propose_duel(self, rng: np.random.Generator) -> Record:
        asked = self._comparisons(self._logged("answer"))
        first, second = self._explorer.propose_comparison(self._record(), rng, asked)
        return self._sides(first * self._signs, second * self._signs)

    def _waiting(self) -> list[Option]:
        waiting: list[Option] = []
        for event in self._logged("design", "measure"):
            if event["event"] == "design":
                waiting.append(event["design"])
            elif event["design"] in waiting:
                waiting.remove(event["design"])
        return waiting

    def _measured(self) -> list[Record]:
        return [event for event in self._logged("measure") if event["outcomes"]]

    def _answered(self) -> list[Record]:
        return [event for event in self._logged("answer") if event["answer"] != "skip"]

    def _record(self) -> bope.Record:
        measured = self._measured()
        designs = self._points([event["design"] for event in measured])
        outcomes = self._signed(measured, "outcomes")
        return bope.Record(designs, outcomes, self._comparisons(self._answered()))

    def _comparisons(self, events: list[Record]) -> History:
        answers = np.array([OUTCOMES[event["answer"]] for event in events])
        return History(self._signed(events, "a"), self._signed(events, "b"), answers)

    def _signed(self, events: list[Record], key: str) -> Array:
        """The outcomes under `key` as (events, outcomes), signed so that more is better."""
        rows = [list(event[key].values()) for event in events]
        return np.reshape(rows, (-1, len(self._signs))) * self._signs
