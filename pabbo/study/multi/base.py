"""What the studies of several outcomes and of several attributes share."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Self

from pabbo.errors import PabboError
from pabbo.files.text import FilePath
from pabbo.space import SpaceLike
from pabbo.space.parameters import whole_number
from pabbo.space.region import Feasible
from pabbo.study.asking import Asking
from pabbo.study.duels import Duel
from pabbo.study.engine import Model
from pabbo.study.ledger import Step, Whose
from pabbo.study.method import StoredMethod

MAX_NAMES = 64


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


class LoggedStudy(Asking[Model]):
    """A study with `declared` names, and an `initial` design before its model chooses."""

    def _declare(
        self,
        space: SpaceLike,
        declared: Any,
        strategy: str | None,
        seed: int | None,
        path: FilePath | None,
        initial: int | None,
        options: Mapping[str, Any] | None,
        constraints: Sequence[str] | None,
        feasible: Feasible | None,
    ) -> None:
        requested = StoredMethod.requested(strategy, options, seed, None)
        initial = None if initial is None else whole_number(initial, "initial", least=2)
        own = {"declared": declared, "initial": initial}
        if self._start(space, path, requested, own, constraints, feasible):
            return
        planned = {"declared": self._settings["declared"], "initial": self._initial()}
        for name, value in own.items():
            if value is not None and value != planned[name]:
                what = f"{self._KIND}s" if name == "declared" else "initial design of"
                raise PabboError(f"{path} was made with the {what} {planned[name]}, not {value}.")
        self._carry_on(space, constraints)

    @abstractmethod
    def _initial(self) -> int: ...

    @classmethod
    def open(cls, path: FilePath, *, feasible: Feasible | None = None) -> Self:
        """Carry on with a stored study."""
        return cls._open(path, {}, feasible)

    def __repr__(self) -> str:
        self._journal.refresh()
        return f"<{type(self).__name__}: {self._method.strategy}, {len(self._answered())} answered>"

    def ask(self, *, rater: str | None = None) -> Duel:
        """The rater's next duel, which stays the same until it is answered."""
        return self._duels(1, rater)[0]

    def ask_batch(self, count: int, *, rater: str | None = None) -> list[Duel]:
        """Different duels, to be answered in any order. Those still open come first."""
        return self._duels(count, rater)

    def undo(self, *, rater: Whose = ...) -> None:
        """Take back the latest thing that the study was told. Its question is open again."""
        self._undo(rater)

    def _answered(self) -> list[Step]:
        return [step for step in self._ledger.steps if step.pairs]
