"""What every kind of study shares: its file, its space and rules, its questions, and undo.

A kind of study says how to check its options and answers, how to make its model, and what to ask
next. All of its state is the settings and the ledger, and both change only in `_apply`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

from pabbo.errors import PabboError
from pabbo.files.text import FilePath
from pabbo.space import Option, Space, SpaceLike, check_same_space, past_option, restore_space
from pabbo.space.changes import check_successor, same_space, with_retired
from pabbo.space.constraints import listed_constraints
from pabbo.space.coverage import check_coverage
from pabbo.space.region import Feasible, Region, space_and_constraints
from pabbo.study.duels import check_rater
from pabbo.study.journal import Journal, Record
from pabbo.study.ledger import Asked, Form, Ledger, Step, Whose
from pabbo.study.method import StoredMethod
from pabbo.study.migration import migrate_method

Model = TypeVar("Model")


class Engine(ABC, Generic[Model]):
    _KIND: ClassVar[str]
    _DEFAULT_STRATEGY: ClassVar[str]
    _MOST_COMPARISONS: ClassVar[int] = 2_000
    """For the kinds of study whose models are cubic in them."""
    _DERIVED: ClassVar[tuple[str, ...]] = ("_region", "_model")
    """The cached properties, which are made again after a change and never pickled."""

    @abstractmethod
    def _build(self, region: Region, settings: Record) -> Model:
        """What chooses the questions and reads the answers, if the settings make sense."""

    @abstractmethod
    def _check_answer(self, form: Form, answer: Any, size: int) -> Any:
        """The answer to a question of `size` options, in the form that is stored."""

    def _in_space(self, form: Form) -> bool:
        """Whether what is shown in this form is options of the space."""
        return True

    def _check_options(self, form: Form, options: Sequence[Any]) -> list[Option]:
        return [past_option(self._space, option) for option in options]

    def _start(
        self,
        space: SpaceLike,
        path: FilePath | None,
        requested: Record,
        own: Record,
        constraints: Sequence[str] | None,
        feasible: Feasible | None,
    ) -> bool:
        """Make a study with the kind's `own` settings, or carry on. Returns whether it is new."""
        given, texts = space_and_constraints(space, constraints)
        if path is None or not Journal.exists(path):
            self._method = StoredMethod.new({"strategy": self._DEFAULT_STRATEGY} | requested)
            self._clear(given := self._method.in_trained_order(given), feasible)
            self._settings = {"space": given.describe(), "method": self._method.recorded(), **own}
            self._settings |= {"constraints": texts, "feasible": feasible is not None}
            # Built first, so that a bad strategy or an impossible constraint leaves no file behind.
            self._model  # noqa: B018
            check_coverage(self._region)
            self._journal = Journal.start(path, self._KIND, self._settings)
            if self._journal.settings is self._settings:  # else another process has just made it
                self._spaces = [self._settings["space"]]
                self._journal.follow(self._apply)
                return True
        self._load(path, feasible)
        if not any(same_space(given.describe(), stored) for stored in self._spaces):
            check_same_space(given, self._settings["space"], path)
        if texts and self._constraint_sets and set(texts) not in self._constraint_sets:
            raise PabboError(
                f"{path} has the constraints {self.constraints}, not {texts}. "
                "To change them, give them to change_space."
            )
        self._resume(requested)
        return False

    @classmethod
    def _open(cls, path: FilePath, requested: Record, feasible: Feasible | None) -> Self:
        study = cls._read(path, feasible)
        study._resume(requested)
        study._carry_on()
        return study

    @classmethod
    def _read(cls, path: FilePath, feasible: Feasible | None = None) -> Self:
        """A stored study, for its answers alone: it may lack its checkpoint or its `feasible`."""
        study = cls.__new__(cls)
        study._load(path, feasible)
        return study

    def _clear(self, space: Space, feasible: Feasible | None) -> None:
        if feasible is not None and not callable(feasible):
            raise PabboError(f"feasible must be a function of an option, not {feasible!r}.")
        self._space = self._known = space
        self._feasible, self._ledger = feasible, Ledger(self._MOST_COMPARISONS)
        self._constraint_sets: list[set[str]] = []
        self._forget(*self._DERIVED)

    def _load(self, path: Any, feasible: Feasible | None) -> None:
        self._journal = journal = Journal.open(path, self._KIND)
        with journal.reading():
            # Restored even if given, since the stored order of parameters fixes the encoding.
            self._clear(restore_space(journal.settings["space"]), feasible)
            self._settings, self._spaces = {"constraints": []}, [journal.settings["space"]]
            self._take_settings(journal.settings)
        journal.follow(self._apply)
        with journal.reading():
            self._method = StoredMethod(**migrate_method(self._settings["method"]))

    def _resume(self, requested: Record) -> None:
        """Make a stored study ready to go on. A checkpoint that is named is its own from now on."""
        if self._settings.get("feasible") and self._feasible is None:
            raise PabboError(
                f"{self.path} was made with a feasible= function, which is not stored. "
                "Open it from Python, and give feasible= again."
            )
        replaced = self._method.is_replaced_by(requested)
        self._find_method(requested)
        if replaced:
            self._change({"method": self._method.recorded()})

    def _find_method(self, requested: Record) -> None:
        """The default stands in for stored weights that no longer work, but not for named ones."""
        replaced = self._method.is_replaced_by(requested)
        self._method = self._method.resumed(requested, self.path or Path())
        try:
            if self._method.checkpoint is not None:
                self._model  # noqa: B018
        except PabboError as error:
            if replaced:
                raise
            self._method = self._method.stand_in(error)

    def _carry_on(
        self, space: SpaceLike | None = None, constraints: Sequence[str] | None = None, **own: Any
    ) -> None:
        """Let a stored study take on the rules and settings that it is given now."""
        changes = {name: value for name, value in own.items() if value is not None}
        if space is not None and not self._constraint_sets:
            changes["constraints"] = space_and_constraints(space, constraints)[1]
        self._change(changes | ({} if self._feasible is None else {"feasible": True}))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in self._DERIVED}

    @property
    def space(self) -> Space:
        """The parameters or items that are being searched."""
        self._journal.refresh()
        return self._space

    @property
    def constraints(self) -> list[str]:
        """The linear constraints that are in force."""
        self._journal.refresh()
        return self._constraints_in(self._settings)

    @property
    def path(self) -> Path | None:
        """The study's file, or None if it is kept only in memory."""
        return self._journal.path

    def drop(self, option: Any, *, rater: str | None = None) -> None:
        """Never ask or recommend `option` again. Its answers stay, and `undo` takes this back."""
        self._drop(option, rater)

    def _drop(self, option: Any, rater: object, device: str | None = None) -> None:
        with self._journal.transaction() as records:
            if options := self._leaving(option):
                record = self._addition("drop", options, "drop", self._rater(rater))
                records.append(record | ({"device": device} if device else {}))

    def _leaving(self, option: Any) -> list[Option]:
        """The option, unless it is left out already. It must leave enough others to compare."""
        dropped = [*self._dropped(), self._space.check(option)]
        if dropped[-1] in dropped[:-1]:
            return []
        self._make_region(self._settings, self._space, self._known, dropped).domain  # noqa: B018
        return dropped[-1:]

    def change_space(self, space: SpaceLike, *, constraints: Sequence[str] | None = None) -> None:
        """Search among other bounds, choices or items from now on.

        The study still learns from all its answers. The constraints stay too, unless you give
        others here or in a space file.
        """
        given, texts = space_and_constraints(space, constraints)
        check_successor(self.space, given)
        changes: Record = {"space": given.describe()}
        self._change(changes | ({"constraints": texts} if texts or constraints is not None else {}))

    def _change(self, changes: Record) -> None:
        """Store the settings that differ, once it is known that the study works with them."""
        self._journal.refresh()
        if not (changes := {n: v for n, v in changes.items() if v != self._settings.get(n)}):
            return
        with self._journal.transaction() as records:
            settings = self._settings | changes
            if changes.keys() & {"space", "constraints", "feasible", "facts"}:
                region = self._make_region(settings, *self._spaces_after(changes), self._dropped())
                self._build(region, settings)
                check_coverage(region)
            records.append({"event": "change", **changes})

    def _undo(self, rater: Whose) -> Step:
        with self._journal.transaction() as records:
            whose = rater if rater is ... else self._rater(rater)
            if (step := self._ledger.latest(whose)) is None:
                owner = f" for {whose!r}" if isinstance(whose, str) else ""
                raise PabboError(f"There is nothing to undo{owner}.")
            records.append({"event": "undo"} | ({} if whose is ... else {"rater": whose}))
        return step

    def _add(self, form: Form, options: Sequence[Any], answer: Any, rater: object = None) -> None:
        with self._journal.transaction() as records:
            answer = self._check_answer(form, answer, len(options))
            checked = self._check_options(form, options)
            self._ledger.check_room(form == "duel" and answer != "skip", [self._rater(rater)])
            records.append(self._addition(form, checked, answer, self._rater(rater)))

    def _rater(self, rater: object) -> str | None:
        return self._ledger.spelling(check_rater(rater))

    def _addition(
        self, form: Form, options: list[Option], answer: Any, rater: str | None
    ) -> Record:
        record = {"event": "add", **self._stored(form, options, rater), "answer": answer}
        on_steps = not self._in_space(form) or all(map(self._region.in_space, options))
        return record if on_steps else record | {"between_steps": True}

    def _stored(self, form: Form, options: list[Option], rater: str | None) -> Record:
        stored = [self._space.identify(o) if self._in_space(form) else dict(o) for o in options]
        return {"form": form, "options": stored} | ({} if rater is None else {"rater": rater})

    def _admit(self, option: Any, former: Iterable[Option]) -> Option:
        """An option of the space, or one of the `former` ones, from before the space changed."""
        try:
            return past_option(self._space, option)
        except PabboError:
            for known in former if isinstance(option, dict | str | int) else ():
                if option in _names(self._space, known):
                    return known
            raise

    def _apply(self, record: Record) -> None:
        match record:
            case {"event": "change"}:
                self._space, self._known = self._spaces_after(record)
                self._spaces += [record["space"]] if "space" in record else []
                self._take_settings({n: v for n, v in record.items() if n != "event"})
                rules = record.keys() & {"space", "constraints", "start"}
                self._forget(*(self._DERIVED if rules else ["_model"]))
            case {"event": "ask" | "add" | "fail" | "restore", "form": form, "options": options}:
                record = record | {"options": self._check_options(form, options)}
        if record["event"] == "answer" or (record["event"] == "add" and record["form"] != "drop"):
            asked = self._ledger.open[record["number"]] if "number" in record else None
            form, shown = (asked.form, asked.options) if asked else (record["form"], options)
            record = record | {"answer": self._check_answer(form, record["answer"], len(shown))}
        step = self._ledger.apply(record)
        if "drop" in (record.get("form"), step and step.form):
            self._forget(*self._DERIVED)

    def _take_settings(self, settings: Record) -> None:
        self._settings = self._settings | settings
        if texts := listed_constraints(settings.get("constraints", [])):
            self._constraint_sets.append(set(texts))

    def _spaces_after(self, changes: Record) -> tuple[Space, Space]:
        if "space" not in changes:
            return self._space, self._known
        space = restore_space(changes["space"])
        return space, with_retired(space, self._compared(), self._known)

    def _compared(self) -> Iterator[Option]:
        """The options of every step and every open question."""
        questions: list[Asked | Step] = [*self._ledger.steps, *self._ledger.open.values()]
        for question in questions:
            yield from question.options if self._in_space(question.form) else ()
        yield from self._ledger.failed

    def _dropped(self) -> list[Option]:
        """The options that somebody dropped, and those that failed."""
        return [step.options[0] for step in self._ledger.told("drop")] + self._ledger.failed

    def _make_region(
        self, settings: Record, space: Space, known: Space, dropped: list[Option]
    ) -> Region:
        constraints, worked = self._constraints_in(settings), self._worked() if dropped else []
        return Region(space, constraints, self._feasible, dropped, known, worked)

    def _worked(self) -> list[Option]:
        """The options that are known not to fail, which with the dropped ones shape the region."""
        return []

    def _constraints_in(self, settings: Record) -> list[str]:
        """The user's constraints, and those that a specialist was trained with."""
        return list(dict.fromkeys([*settings["constraints"], *self._method.constraints]))

    @cached_property
    def _region(self) -> Region:
        return self._make_region(self._settings, self._space, self._known, self._dropped())

    @cached_property
    def _model(self) -> Model:
        """Built on first use, so that reading a stored study's history loads no library."""
        if (weights := self._method.checkpoint) and not Path(weights).exists():
            self._method = self._method.stand_in("Its file is gone.")
        return self._build(self._region, self._settings)

    def _forget(self, *names: str) -> None:
        for name in names:
            vars(self).pop(name, None)


def _names(space: Space, option: Option) -> list[Any]:
    """The ways to name an option: whole, by what identifies it, or for an item by its id alone."""
    identity = space.identify(option)
    return [option, identity, *(identity.values() if hasattr(space, "id") else ())]
