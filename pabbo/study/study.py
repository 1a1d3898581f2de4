"""`Study`: ask which of two options is better, hear the answer, and recommend the best."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from pabbo.errors import PabboError
from pabbo.files.text import FilePath, as_path
from pabbo.space import (
    Items,
    Option,
    Space,
    SpaceLike,
    check_same_space,
    make_space,
    read_table,
    restore_space,
)
from pabbo.space.parameters import whole_number
from pabbo.strategy import History, Strategy
from pabbo.study.duels import Answer, Comparison, Duel, Ranked, check_answer
from pabbo.study.exchange import read_comparisons, write_comparisons
from pabbo.study.journal import Journal
from pabbo.study.ledger import MAX_COMPARISONS, Ledger
from pabbo.study.method import Method
from pabbo.study.proposing import propose

if TYPE_CHECKING:
    from pabbo.baselines.tree import Explanation

KIND = "duel"
DEFAULT_BUDGET = 30
_PREDICTION_BATCH = 2_048


class Study:
    """A search for the best option of `space` from answers to duels.

    `space` is a dict of parameters, `Items`, or the name of a space file. `strategy` names a duel
    method ("pabbo" unless given), and `options` go to it. `budget` (30) informs the strategy and
    is no hard stop. `seed` (0) fixes the questions. With a `path`, each answer is on disk before
    `tell` returns. A study that is already there is carried on, with its own settings.
    """

    def __init__(
        self,
        space: SpaceLike,
        strategy: str | None = None,
        checkpoint: FilePath | None = None,
        budget: int | None = None,
        seed: int | None = None,
        path: FilePath | None = None,
        *,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        space = make_space(space)
        requested = Method.requested(strategy, options, seed, checkpoint)
        budget = None if budget is None else whole_number(budget, "budget", least=1)
        if path is None or not Journal.exists(path):
            method, planned = Method.new(requested), budget or DEFAULT_BUDGET
            # Built first, so that a bad strategy or checkpoint leaves no file behind.
            built = {planned: method.build(space.domain, planned)}
            settings = {"space": space.describe(), "method": asdict(method), "budget": planned}
            journal = Journal.start(path, KIND, settings)
            if journal.settings is settings:  # else another process has just made the file
                self._attach(journal, Ledger(space, planned), method, built)
                return
        self._resume(path, requested, space)
        if budget is not None:
            self.budget = budget

    @classmethod
    def open(cls, path: FilePath, *, checkpoint: FilePath | None = None) -> Self:
        """Carry on with a stored study. Give its `checkpoint` only if that file has moved."""
        study = cls.__new__(cls)
        study._resume(path, Method.requested(None, None, None, checkpoint))
        return study

    def _resume(self, path: Any, requested: dict[str, Any], given: Space | None = None) -> None:
        journal = Journal.open(path, KIND)
        with journal.reading():
            # Restored even if given, since the stored order of parameters fixes the encoding.
            ledger = Ledger(restore_space(journal.settings["space"]), journal.settings["budget"])
            method = Method(**journal.settings["method"])
        if given is not None:
            check_same_space(given, journal.settings["space"], path)
        self._attach(journal, ledger, method.resumed(requested, as_path(path).absolute()), {})

    def _attach(
        self, journal: Journal, ledger: Ledger, method: Method, built: dict[int, Strategy]
    ) -> None:
        self._journal, self._ledger, self._method, self._built = journal, ledger, method, built
        journal.follow(ledger.apply)

    def __repr__(self) -> str:
        return f"<Study: {self.strategy}, {len(self.history)} of {self.budget} answered>"

    @property
    def space(self) -> Space:
        return self._ledger.space

    @property
    def strategy(self) -> str:
        return self._method.strategy

    @property
    def path(self) -> Path | None:
        return self._journal.path

    @property
    def budget(self) -> int:
        """How many answers are expected in all. It can be changed."""
        return self._current().budget

    @budget.setter
    def budget(self, budget: int) -> None:
        if (budget := whole_number(budget, "budget", least=1)) != self.budget:
            with self._journal.transaction() as records:
                records.append({"event": "budget", "budget": budget})

    @property
    def history(self) -> list[Comparison]:
        """The answered comparisons, oldest first. A skipped duel is not one of them."""
        return [step.comparison() for step in self._current().answered]

    @property
    def exhausted(self) -> bool:
        """Whether every pair of options has been asked, so that further duels are repeats."""
        return self._current().exhausted

    def ask(self, against: Any = None) -> Duel:
        """The next duel, which stays the same until it is answered. `against` becomes its `a`."""
        ledger = self._current()
        rival = None if against is None else ledger.admit(against)
        slot = rival.key if rival else None
        while (question := ledger.pending.get(slot)) is None:
            ledger.check_room(1)
            version = ledger.version
            # Proposing may take seconds, so others can write meanwhile, and then it starts over.
            first, second = propose(self._strategy(), ledger, self._method.seed, rival)
            with self._journal.transaction() as records:
                if ledger.version == version:
                    records.append(ledger.asking(first, second, bool(rival)))
        return question.duel()

    def tell(self, duel: Duel, answer: Answer) -> None:
        """Answer a duel with "a", "b", "tie" (equally good) or "skip" (cannot say)."""
        check_answer(answer)
        with self._journal.transaction() as records:
            self._ledger.check_open(duel)
            self._ledger.check_room(answer != "skip")
            records.append({"event": "answer", "duel": int(duel.number), "answer": answer})

    def add(self, a: Any, b: Any, answer: Answer) -> None:
        """Record a comparison that the study did not propose."""
        check_answer(answer)
        self._add([Comparison(self.space.check(a), self.space.check(b), answer)])

    def _add(self, comparisons: list[Comparison]) -> None:
        with self._journal.transaction() as records:
            self._ledger.check_room(sum(each.answer != "skip" for each in comparisons))
            for each in comparisons:
                options = {"a": self.space.identify(each.a), "b": self.space.identify(each.b)}
                records.append({"event": "add", **options, "answer": each.answer})

    def undo(self) -> Comparison:
        """Take back the latest answer or skip, and return it. Its duel is open again."""
        with self._journal.transaction() as records:
            if not self._ledger.steps:
                raise PabboError("There is nothing to undo.")
            undone = self._ledger.steps[-1].comparison()
            records.append({"event": "undo"})
        return undone

    def best(self) -> Option:
        """The recommended option, from among those compared so far."""
        history = self._answers("best option")
        return dict(self._ledger.entrant_at(self._strategy().recommend(history)).option)

    def prob(self, a: Any, b: Any) -> float:
        """The probability that `a` is preferred to `b`."""
        ledger = self._current()
        first, second = ledger.admit(a).point[None], ledger.admit(b).point[None]
        if not ledger.answered:
            return 0.5
        return float(self._strategy().probability(ledger.history, first, second)[0])

    def ranking(self, options: Iterable[Any] | None = None) -> list[Ranked]:
        """`options` by falling utility. By default a table's items, or else those compared."""
        history, space = self._answers("ranking"), self.space
        if options is not None:
            listed = [space.check(option) for option in options]
        elif isinstance(space, Items):
            listed = list(space)
        else:
            listed = [dict(entrant.option) for entrant in self._ledger.shown.values()]
        ranked: list[Ranked] = []
        for start in range(0, len(listed), _PREDICTION_BATCH):
            batch = listed[start : start + _PREDICTION_BATCH]
            points = np.array([space.encode(option) for option in batch])
            mean, deviation = self._strategy().predict(history, points)
            ranked += map(Ranked, batch, mean.tolist(), deviation.tolist())
        return sorted(ranked, key=lambda row: -row.utility)

    def explain(self, max_depth: int = 3) -> "Explanation":
        """The answers as a shallow decision tree: print it for rules, or take its `figure()`."""
        from pabbo.baselines.tree import explain

        return explain(self._answers("explanation"), self.space, max_depth=max_depth)

    def export_csv(self, path: FilePath) -> None:
        """Write the history as a table that `import_csv` reads."""
        if self.path is not None and as_path(path).resolve() == self.path.resolve():
            raise PabboError(f"{path} is the study itself. Export it under another name.")
        write_comparisons(path, self.space, self.history)

    def import_csv(
        self,
        path: FilePath,
        *,
        encoding: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> int:
        """Add all the comparisons in a CSV or xlsx file, or none, and return how many."""
        table = read_table(
            path,
            expected=["answer"],
            max_rows=MAX_COMPARISONS,
            encoding=encoding,
            decimal=decimal,
            sheet=sheet,
        )
        self._add(read_comparisons(table, self.space))
        return len(table)

    def _current(self) -> Ledger:
        self._journal.refresh()
        return self._ledger

    def _answers(self, wanted: str) -> History:
        if not self._current().answered:
            raise PabboError(f"There is no {wanted} yet: the study has no answers.")
        return self._ledger.history

    def _strategy(self) -> Strategy:
        """Built on first use, so that reading a stored study's history does not load torch."""
        budget = self._ledger.budget
        if budget not in self._built:
            self._built = {budget: self._method.build(self.space.domain, budget)}
        return self._built[budget]
