"""What an import does to a study: the answers that it adds, those that it replaces, and why."""

import os
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from pabbo.errors import PabboError
from pabbo.files.comparisons.reading import quoted
from pabbo.files.text import FilePath, as_path, fold, printable
from pabbo.space import Space
from pabbo.study.duels import check_rater
from pabbo.study.exchange import ImportedRow, Loaded
from pabbo.study.journal import Record
from pabbo.study.ledger import Ledger, Step
from pabbo.study.likeness import Likener, Likeness
from pabbo.study.overlap import Overlap, Trace, new_comparisons, share_stamps, traces
from pabbo.study.pairs import as_comparisons, as_steps

LINES_SHOWN = 3
_AGAIN = "import it with again=True (--again)"
_UNNAMED = (
    "What it shares with {} was not added again, since no rater or date tells them apart. "
    f"If these are another person's answers, {_AGAIN}."
)


@dataclass
class Earlier:
    """An import as it stands, with the files that grew from it. `batch` is None for no import."""

    batch: int | None
    file: str
    steps: list[Step]
    space: Space

    @cached_property
    def traces(self) -> list[Trace]:
        stamps = [step.stamp for step in self.steps for _ in range(len(step.pairs) or 1)]
        return traces(self.space, as_comparisons(self.steps), stamps)

    def traces_beside(self, new: list[Trace]) -> list[Trace]:
        """Releases that stored no file's name also took fewer columns for the rater's."""
        old = self.traces
        is_older = self.batch is not None and self.steps[0].file is None
        if is_older and len(old) <= len(new) and _in_order(old, new):
            pairs = zip(old, new, strict=False)
            return [one._replace(rater=one.rater or other.rater) for one, other in pairs]
        return old

    def is_by_others(self, raters: set[str | None]) -> bool:
        """Whether all of its answers are by named raters who are not among the named `raters`."""
        own = {rater and fold(rater) for rater in {step.rater for step in self.steps}}
        return None not in own | raters and own.isdisjoint(raters)

    def echoes(self, steps: list[Step]) -> bool:
        """Whether `steps` begin with its very answers, as a copy under other names would."""
        pairs = zip(self.steps, steps, strict=False)
        return len(steps) >= len(self.steps) and all(
            (one.answer, one.options) == (other.answer, other.options) for one, other in pairs
        )

    @property
    def name(self) -> str:
        return Path(self.file).name

    @property
    def remedy(self) -> str:
        if self.batch is None:
            return "import it into a new study"
        return f"import it with replace={self.file!r} (--replace)"


@dataclass
class Plan:
    """What an import is to do."""

    file: str
    found: list[ImportedRow]
    fresh: list[ImportedRow] = field(default_factory=list)
    batch: int | None = None
    """The import that the file has grown from, if any."""
    replaced: list[Step] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def records(self, ledger: Ledger, addition: Callable[..., Record]) -> list[Record]:
        """What to store, if there is room. `addition` makes the record of a step."""
        freed = sum(len(step.pairs) for step in self.replaced)
        raters = [check_rater(each.rater) for each in self.fresh if each.answer != "skip"]
        ledger.check_room(len(raters) - freed, raters)
        batches = list(dict.fromkeys(step.batch for step in self.replaced))
        records: list[Record] = [{"event": "retract", "imports": batches}] if batches else []
        origin = {"import": ledger.time if self.batch is None else self.batch, "file": self.file}
        for step in as_steps(self.fresh):
            record = addition(step.form, step.options, step.answer, step.rater) | origin
            records.append(record | ({"stamp": step.stamp} if step.stamp else {}))
        return records


def plan_import(
    loaded: Loaded, space: Space, steps: list[Step], replacing: FilePath | None, again: bool
) -> Plan:
    """What the file adds to `steps`. Raises if it corrects answers that it is not to replace."""
    found, merged = _with_one_spelling(loaded.rows, steps)
    file = printable(loaded.answers.table.path.resolve())
    plan = Plan(file, found, found, doubts=[*loaded.doubts, *merged])
    imports = _imports(space, steps)
    outdated = [] if replacing is None else _named(imports, replacing)
    batches = {each.batch for each in outdated}
    plan.replaced = [step for step in steps if step.batch in batches]
    raters = {rater and fold(rater) for rater in {row.rater for row in found}}
    kept = [each for each in imports if each.batch not in batches]
    answers = list(as_steps(found)) if kept else []
    kept = [e for e in kept if e.file == file or not e.is_by_others(raters) or e.echoes(answers)]
    if loaded.is_export and not again and not outdated:
        if _is_own_export(plan, space, steps):
            return replace(plan, fresh=[])
        if told := [step for step in steps if step.pairs and step.batch is None]:
            kept.append(Earlier(None, "the study's own answers", told, space))
    if kept and not again:
        _leave_out_copies(plan, traces(space, found, [row.stamp for row in found]), kept)
    if replacing is not None and not outdated and plan.fresh:
        known = quoted(each.name for each in imports) or "none"
        raise PabboError(f"The study has no import of {replacing} to replace. It has {known}.")
    return plan


def _is_own_export(plan: Plan, space: Space, steps: list[Step]) -> bool:
    """Whether the file is the history as it is or was. An export has no dates."""
    found, history = plan.found, as_comparisons(step for step in steps if step.pairs)
    if len(found) > len(history) or any(row.stamp for row in found):
        return False
    if new_comparisons(space, found, [history]):
        return False
    if any(row.rater is None for row in found) and not _in_order(
        traces(space, history), traces(space, found)
    ):
        plan.doubts.append(_UNNAMED.format("the study"))
    return True


def _with_one_spelling(
    rows: list[ImportedRow], steps: list[Step]
) -> tuple[list[ImportedRow], list[str]]:
    """Raters whose names differ only in case or spacing are one, unless the study has both."""
    known = dict.fromkeys(step.rater for step in steps if step.rater)
    named = dict.fromkeys(row.rater for row in rows if row.rater)
    first: dict[str, str] = {}
    for name in [*known, *named]:
        first.setdefault(fold(name), name)
    renamed = {n: first[fold(n)] for n in named if n not in known and n != first[fold(n)]}
    if not renamed:
        return rows, []
    listed = ", ".join(f"{name!r} as {kept!r}" for name, kept in list(renamed.items())[:5])
    rows = [replace(row, rater=renamed[row.rater]) if row.rater in renamed else row for row in rows]
    return rows, [f"Raters whose names differ only in letter case were read as one: {listed}."]


def _imports(space: Space, steps: list[Step]) -> list[Earlier]:
    """A study of an earlier release does not know its files' names, so they are numbered."""
    batches: dict[int, list[Step]] = defaultdict(list)
    for step in steps:
        if step.batch is not None:
            batches[step.batch].append(step)
    return [
        Earlier(batch, own[-1].file or f"import {number}", own, space)
        for number, (batch, own) in enumerate(batches.items(), start=1)
    ]


def _named(imports: list[Earlier], file: FilePath) -> list[Earlier]:
    """The imports of a file, which may have moved since."""
    path = as_path(file)
    if named := [each for each in imports if each.file == printable(path.resolve())]:
        return named
    named = [each for each in imports if each.name == path.name]
    if len(files := {each.file for each in named}) > 1:
        raise PabboError(f"Say which {path.name} to replace: {', '.join(sorted(files))}.")
    return named


def _leave_out_copies(plan: Plan, new: list[Trace], imports: list[Earlier]) -> None:
    overlap = Overlap(new, [each.traces_beside(new) for each in imports])
    plan.fresh = [plan.found[row] for row in overlap.fresh]
    for position, count in overlap.held.items():
        earlier = imports[position]
        if count == len(earlier.traces):
            plan.batch = earlier.batch if plan.batch is None else plan.batch
        elif position not in overlap.adjoining and 2 * count >= len(earlier.traces):
            plan.doubts.append(
                f"It lacks {len(earlier.traces) - count:,} of the comparisons of {earlier.name}, "
                f"which the study keeps. To take those out, {earlier.remedy}."
            )
    if strangers := [imports[p] for p in overlap.held if _may_be_another(plan, new, imports[p])]:
        plan.doubts.append(_UNNAMED.format(strangers[0].name))
    if plan.fresh:
        _check_likeness(plan, new, [e for p, e in enumerate(imports) if p not in overlap.held])


def _may_be_another(plan: Plan, new: list[Trace], earlier: Earlier) -> bool:
    """Whether nothing but the answers themselves says that the file is a copy."""
    old = earlier.traces
    if old[0].rater is not None or share_stamps(old, new):
        return False
    return earlier.file != plan.file or not _in_order(old, new)


def _in_order(old: list[Trace], new: list[Trace]) -> bool:
    """Whether one begins with the other's answers, whoever gave them."""
    return all(one[:2] == other[:2] for one, other in zip(old, new, strict=False))


def _check_likeness(plan: Plan, new: list[Trace], imports: list[Earlier]) -> None:
    likener, suspect = Likener(new), None
    for each in imports:
        likeness = likener.likeness(each.traces, same_name=each.file == plan.file)
        is_edited_export = each.batch is None and Likener.follows(each.traces, new)
        if likeness is Likeness.CORRECTION or is_edited_export:
            raise PabboError(
                f"{Path(plan.file).name} looks like a corrected copy of {each.name}, so nothing "
                f"was added. To have it instead of those answers, {each.remedy}. To have it as "
                f"well, {_AGAIN}."
            )
        if likeness and not (suspect and suspect.file == plan.file):
            suspect = each
    if suspect and not plan.replaced:
        plan.doubts.append(
            f"It is much like {suspect.name}, but was added as further answers. "
            f"If it is a corrected copy, {suspect.remedy}."
        )


def summary(path: FilePath, loaded: Loaded, plan: Plan) -> str:
    """One line on how the file was read, and what came of it."""
    answers, held = loaded.answers, len(plan.found) - len(plan.fresh)
    outcome = f"Added {_count(len(plan.fresh), 'comparison')} from {os.fspath(path)}"
    if plan.replaced:
        outcome += f" in place of {sum(len(step.pairs) for step in plan.replaced):,}"
    if held:
        outcome += f", and {held:,} {'was' if held == 1 else 'were'} in the study already"
    raters = {row.rater for row in plan.found} - {None}
    counts = [
        _count(sum(1 for _ in as_steps(plan.found)), "answer"),
        _count(len(raters), "rater") if raters else "no named rater",
        f"{_count(sum(map(len, answers.skipped.values())), 'row')} skipped",
    ]
    reasons = f" ({'; '.join(skipped_rows(loaded))})" if answers.skipped else ""
    unused = f" Not used: {quoted(answers.unused, most=30)}." if answers.unused else ""
    return printable(f"{outcome}. Read as {answers.layout}: {', '.join(counts)}{reasons}.{unused}")


def skipped_rows(loaded: Loaded) -> Iterator[str]:
    unit = loaded.answers.table.unit
    for reason, lines in loaded.answers.skipped.items():
        shown = ", ".join(map(str, lines[:LINES_SHOWN])) + ", ..." * (len(lines) > LINES_SHOWN)
        yield f"{_count(len(lines), 'row')} {reason}: {unit}{'s' * (len(lines) > 1)} {shown}"


def to_stderr(line: str) -> None:
    print(line, file=sys.stderr)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
