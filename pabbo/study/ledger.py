"""What was asked and what was told: the state that the records of any kind of study add up to."""

import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from types import EllipsisType
from typing import Any, Literal, TypeAlias

from pabbo.errors import PabboError
from pabbo.space import Option
from pabbo.strategy import implied_pairs
from pabbo.study.journal import Record

MAX_COMPARISONS, MAX_RATERS = 50_000, 2_000

Form: TypeAlias = Literal["duel", "gallery", "design", "drop"]
"""What a step is about. A design is one option to measure. A drop is never asked for."""
Whose: TypeAlias = str | EllipsisType | None
"""One rater, or None for the answers that have no rater, or `...` for anybody."""


@dataclass(frozen=True, eq=False)
class Asked:
    """A question of the study's. `time` counts the records before it."""

    form: Form
    options: list[Option]
    rater: str | None
    time: int
    number: int
    against: bool
    """Whether the user chose its first option."""


@dataclass(frozen=True, eq=False)
class Step:
    """Something that the study was told, and that undo takes back as a whole."""

    form: Form
    options: list[Option]
    rater: str | None
    time: int
    answer: Any
    number: int | None = None
    """The question that it answers, if the study asked one."""
    batch: int | None = None
    """Equal for the steps of one import."""
    file: str | None = None
    """The file that it was imported from."""
    stamp: str | None = None
    """A digest of its date or id in that file."""
    device: str | None = None
    """A digest that stands for the browser from which it came."""

    @cached_property
    def pairs(self) -> list[tuple[int, int, Any]]:
        """The comparisons that it makes: two positions among its options, and their answer."""
        if self.form in ("design", "drop") or self.answer == "skip":
            return []
        if self.form == "duel":
            return [(0, 1, self.answer)]
        if isinstance(self.answer, dict):
            return [(a, b, answer) for a, b, answer in self.answer["pairs"]]
        answer = "tie" if self.answer == "tie" else "a"
        return [(a, b, answer) for a, b, _ in implied_pairs(self.answer, len(self.options))]


def rater_key(name: str) -> str:
    """Return what two spellings of one name have in common."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class Ledger:
    """Changes only through `apply`, so a reopened study is in the state of an unbroken one."""

    def __init__(self, most_comparisons: int = MAX_COMPARISONS) -> None:
        self._most_comparisons = most_comparisons
        self.time = 0
        self.steps: list[Step] = []
        self.comparisons = 0
        self._by_rater: Counter[str | None] = Counter()
        self.questions: dict[int, Asked] = {}
        """Every question by its number. Each is open, answered or withdrawn."""
        self.open: dict[int, Asked] = {}
        self.answers: dict[int, Step] = {}
        self.undone: list[Step] = []
        self.retracted: list[Step] = []
        """The steps of imports that another file replaced."""
        self.failed: list[Option] = []
        """The options that could not be made. They are nobody's steps, so no undo restores them."""
        self._withdrawn: dict[int, Asked] = {}
        self._names: set[str] = set()
        self._spellings: dict[str, str] = {}
        self._lowest = self._highest = 0

    def apply(self, record: Record) -> Step | None:
        """Take in a record whose content is checked. Returns the step made or undone."""
        rater, device, step = record.get("rater"), record.get("device"), None
        if rater is not None:
            self._names.add(rater)
            self._spellings.setdefault(rater_key(rater), rater)
        match record["event"]:
            case "ask":
                number, against = int(record["number"]), bool(record.get("against"))
                asked = Asked(record["form"], record["options"], rater, self.time, number, against)
                self.questions[number] = asked
                self.open = self.open | {number: asked}
                self._withdrawn.pop(number, None)
                self._lowest, self._highest = min(self._lowest, number), max(self._highest, number)
            case "answer":
                asked, answer = self.open[record["number"]], record["answer"]
                seen = [asked.options[n] for n in record.get("among", range(len(asked.options)))]
                told = asked.form, seen, asked.rater, self.time, answer
                step = Step(*told, asked.number, device=device)
                still_open = self.open.copy()  # as another thread may be reading it
                del still_open[asked.number]
                self.open = still_open
                self.answers[asked.number] = self._push(step)
            case "add":
                told = record["form"], record["options"], rater, self.time, record["answer"]
                batch, file, stamp = map(record.get, ("import", "file", "stamp"))
                step = self._push(Step(*told, None, batch, file, stamp, device))
            case "fail":
                self.failed = [*self.failed, *record["options"]]
            case "restore":
                self.failed = [each for each in self.failed if each not in record["options"]]
                self._remove([s for s in self.told("drop") if s.options == record["options"]])
            case "retract":
                replaced = [each for each in self.steps if each.batch in record["imports"]]
                self._remove(replaced)
                self.retracted += replaced
            case "undo":
                step = self._undo(record.get("rater", ...))
            case unknown if unknown != "change":
                raise ValueError(f"unknown event {unknown!r}")
        self.time += 1
        return step

    def spelling(self, name: str | None) -> str | None:
        """Return a rater's name as it was first written, whatever its letter case is now."""
        if name is None or name in self._names:
            return name
        return self._spellings.get(rater_key(name), name)

    def told(self, form: Form) -> list[Step]:
        return [step for step in self.steps if step.form == form]

    def latest(self, whose: Whose = ...) -> Step | None:
        return next((step for step in reversed(self.steps) if whose in (..., step.rater)), None)

    def number_for(
        self, form: Form, options: list[Option], rater: str | None, unstored: list[Asked]
    ) -> int:
        """A number that no other options have had. A withdrawn question gets its own back.

        Designs count down from -1, so that the questions put to people count up without gaps.
        """
        for asked in self._withdrawn.values():
            if (asked.form, asked.options, asked.rater) == (form, options, rater):
                return asked.number
        taken = [self._lowest, self._highest, *(asked.number for asked in unstored)]
        return min(taken) - 1 if form == "design" else max(taken) + 1

    def check_room(self, comparisons: int, raters: Iterable[str | None] = ()) -> None:
        """For so many more comparisons, from these raters."""
        if self.comparisons + comparisons > self._most_comparisons:
            raise PabboError(f"A study has a limit of {self._most_comparisons:,} comparisons.")
        new = {rater for rater in raters if rater is not None and rater not in self._by_rater}
        if new and len(new) + len(self._by_rater) - (None in self._by_rater) > MAX_RATERS:
            raise PabboError(f"A study has a limit of {MAX_RATERS:,} raters.")

    def _push(self, step: Step) -> Step:
        self.steps.append(step)
        self.comparisons += len(step.pairs)
        if step.pairs:
            self._by_rater[step.rater] += 1
        return step

    def _remove(self, steps: list[Step]) -> None:
        """A new list takes the place of `steps`, which tells its readers to start again."""
        removed = set(steps)
        self.steps = [step for step in self.steps if step not in removed]
        self.comparisons -= sum(len(step.pairs) for step in steps)
        self._by_rater -= Counter(step.rater for step in steps if step.pairs)

    def _undo(self, whose: Whose) -> Step:
        """The step's question is open again, and what they were asked after it is withdrawn."""
        if (step := self.latest(whose)) is None:
            raise ValueError("nothing to undo")
        self._remove([step])
        self.undone.append(step)
        waiting = list(self.open.values())
        if step.number is not None:
            del self.answers[step.number]
            waiting.append(self.questions[step.number])
        still_open: dict[int, Asked] = {}
        for asked in sorted(waiting, key=lambda asked: asked.time):
            withdrawn = asked.time > step.time and whose in (..., asked.rater)
            (self._withdrawn if withdrawn else still_open)[asked.number] = asked
        self.open = still_open
        return step
