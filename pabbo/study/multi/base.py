"""What the two studies share: their file, their open duel, and undo."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from pabbo.errors import PabboError
from pabbo.files.text import FilePath
from pabbo.space import Option, Space, SpaceLike, check_same_space, make_space, restore_space
from pabbo.space.parameters import whole_number
from pabbo.strategy import Array
from pabbo.study.duels import Duel
from pabbo.study.journal import Journal, Record
from pabbo.study.ledger import MAX_COMPARISONS
from pabbo.study.method import Method

MAX_NAMES = 64
_TOLD = ("answer", "measure")
"""The events that come from the user. The others are the study's own questions."""


def check_names(names: Sequence[object], what: str) -> None:
    if not 1 <= len(names) <= MAX_NAMES:
        raise PabboError(f"A study takes from 1 to {MAX_NAMES} {what}, not {len(names)}.")
    for name in names:
        if not isinstance(name, str) or not name.strip():
            raise PabboError(f"The {what} must be named by some text, not {name!r}.")
        if names.count(name) > 1:
            raise PabboError(f"Two {what} are called {name!r}.")


def by_name(values: Any, names: Sequence[str], what: str) -> dict[str, Any]:
    """One value for each name, from a dict or from a list in the order of the names."""
    if hasattr(values, "items"):
        given = dict(values.items())
        if given.keys() != set(names):
            raise PabboError(f"The {what} must be those for {list(names)}, not {list(given)}.")
        return {name: given[name] for name in names}
    listed = values.tolist() if hasattr(values, "tolist") else values
    if not isinstance(listed, list | tuple) or len(listed) != len(names):
        raise PabboError(
            f"Give {len(names)} {what}, one for each of {list(names)}, not {values!r}."
        )
    return dict(zip(names, listed, strict=True))


class LoggedStudy(ABC):
    """A study whose whole state is its settings and a list of checked events."""

    _KIND: ClassVar[str]
    _DEFAULT_STRATEGY: ClassVar[str]

    @abstractmethod
    def _build(self, declared: Any, method: Method, initial: int | None) -> int:
        """Check the settings and make the method. Returns the size of the initial design."""

    @abstractmethod
    def _checked(self, record: Record) -> Record:
        """A stored record with whole options in it, if it makes sense."""

    @abstractmethod
    def _propose_duel(self, rng: np.random.Generator) -> Record:
        """The sides `a` and `b` of the next duel, as they are stored."""

    def _start(
        self,
        space: SpaceLike,
        declared: Any,
        strategy: str | None,
        seed: int | None,
        path: FilePath | None,
        initial: int | None,
        options: Mapping[str, Any] | None,
    ) -> None:
        self._space = given = make_space(space)
        requested = Method.requested(strategy, options, seed, None)
        initial = None if initial is None else whole_number(initial, "initial", least=2)
        if path is not None and Journal.exists(path):
            journal = Journal.open(path, self._KIND)
        else:
            method = Method(**{"strategy": self._DEFAULT_STRATEGY, **requested})
            # Built first, so that a bad strategy or option leaves no file behind.
            planned = self._build(declared, method, initial)
            settings = {"space": given.describe(), "method": asdict(method), "initial": planned}
            journal = Journal.start(path, self._KIND, settings | {"declared": declared})
        self._attach(journal)
        if journal.path is not None:
            check_same_space(given, journal.settings["space"], path)
            self._method.resumed(requested, journal.path)
            for name, value in ("declared", declared), ("initial", initial):
                if value is not None and value != (stored := journal.settings[name]):
                    what = f"{self._KIND}s" if name == "declared" else "initial design of"
                    raise PabboError(f"{path} was made with the {what} {stored}, not {value}.")

    @classmethod
    def open(cls, path: FilePath) -> Self:
        """Carry on with a stored study."""
        study = cls.__new__(cls)
        study._attach(Journal.open(path, cls._KIND))
        return study

    def _attach(self, journal: Journal) -> None:
        self._journal, self._version = journal, 0
        self._events: list[Record] = []
        with journal.reading():
            self._space = restore_space(journal.settings["space"])
            self._method = Method(**journal.settings["method"])
            self._build(journal.settings["declared"], self._method, journal.settings["initial"])
        journal.follow(self._apply)

    def __repr__(self) -> str:
        self._journal.refresh()
        answered = len(self._logged("answer"))
        return f"<{type(self).__name__}: {self._method.strategy}, {answered} answered>"

    @property
    def space(self) -> Space:
        return self._space

    @property
    def path(self) -> Path | None:
        return self._journal.path

    def ask(self) -> Duel:
        """The next duel, which stays the same until it is answered."""
        self._journal.refresh()
        while (duel := self._open_duel()) is None:
            self._check_room("answer", "comparisons")
            self._ask(lambda rng: [{"event": "ask", **self._propose_duel(rng)}])
        return duel

    def undo(self) -> None:
        """Take back the latest thing that the study was told. Its question is open again."""
        with self._journal.transaction() as records:
            if not self._logged(*_TOLD):
                raise PabboError("There is nothing to undo.")
            records.append({"event": "undo"})

    def _ask(self, propose: Callable[[np.random.Generator], list[Record]]) -> None:
        """Store new questions, unless another process wrote while they were being chosen."""
        version = self._version
        questions = propose(np.random.default_rng([self._method.seed, len(self._events)]))
        with self._journal.transaction() as records:
            records += questions if self._version == version else []

    def _answer(self, sides: Record, answer: object, duel: Duel | None = None) -> None:
        with self._journal.transaction() as records:
            if duel is not None and duel != self._open_duel():
                raise PabboError(
                    "This duel is not waiting for an answer: it was answered, changed or "
                    "withdrawn by undo. Ask again, or record the comparison with add."
                )
            self._check_room("answer", "comparisons")
            records.append({"event": "answer", **sides, "answer": answer, "asked": bool(duel)})

    def _apply(self, record: Record) -> None:
        if record["event"] == "undo":
            told = [place for place, event in enumerate(self._events) if event["event"] in _TOLD]
            del self._events[told[-1] :]
        else:
            self._events.append(self._checked(record))
        self._version += 1

    def _logged(self, *kinds: str) -> list[Record]:
        return [event for event in self._events if event["event"] in kinds]

    def _open_duel(self) -> Duel | None:
        asked = self._logged("ask")
        if len(asked) == sum(event["asked"] for event in self._logged("answer")):
            return None
        return Duel(dict(asked[-1]["a"]), dict(asked[-1]["b"]), len(asked))

    def _check_room(self, kind: str, what: str) -> None:
        if len(self._logged(kind)) >= MAX_COMPARISONS:
            raise PabboError(f"A study has a limit of {MAX_COMPARISONS:,} {what}.")

    def _points(self, options: Sequence[Option]) -> Array:
        points = [self._space.encode(option) for option in options]
        return np.reshape(points, (-1, self._space.domain.dimensions)) + 0.0
