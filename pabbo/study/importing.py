"""What an import does to a study: the answers that it adds, those that it replaces, and why."""

import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from pabbo.errors import PabboError
from pabbo.files.comparisons.reading import quoted
from pabbo.files.text import FilePath, as_path, printable
from pabbo.space import Space
from pabbo.study.duels import check_rater
from pabbo.study.exchange import EXPORTED, ImportedRow, Loaded
from pabbo.study.journal import Record
from pabbo.study.ledger import Ledger, Step, rater_key
from pabbo.study.overlap import Key, Versions, exported, keys
from pabbo.study.pairs import as_comparisons, as_steps

LINES_SHOWN = 3
_NAME_THEM = " If these are another person's answers, name them with rater='NAME' (--add-rater)."


@dataclass(eq=False)
class Earlier:
    """An import, with the files that grew from it. `batch` is None for what was not imported."""

    batch: int | None
    file: str
    steps: list[Step] = field(default_factory=list)
    undone: list[Step] = field(default_factory=list)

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
    loaded: Loaded, space: Space, ledger: Ledger, replacing: FilePath | None, again: bool
) -> Plan:
    """What the file adds to a study. Raises if its answers may or may not be there already."""
    found = _with_one_spelling(loaded.rows, ledger)
    file = printable(loaded.answers.table.path.resolve())
    plan = Plan(file, found, found, doubts=list(loaded.doubts))
    told, *imports = _sources(ledger)
    outdated = [] if replacing is None else _named(imports, replacing)
    plan.replaced = [step for each in outdated for step in each.steps]
    if not again:
        fresh = dict(enumerate(keys(space, ((row, row.stamp) for row in found))))
        kept = [each for each in imports if each not in outdated]
        kept.sort(key=lambda each: (each.file != file, -len(each.steps)))
        if found and found[0].stamp == EXPORTED and not outdated:
            own = _own_rows([*fresh.values()], space, ledger)
            fresh = {row: key for row, key in fresh.items() if row >= own}
            kept += [] if own else [told]
        _leave_out_copies(plan, fresh, kept, space, loaded.answers.stamps_count_rows)
    if replacing is not None and not outdated and plan.fresh:
        known = quoted(each.name for each in imports) or "none"
        raise PabboError(f"The study has no import of {replacing} to replace. It has {known}.")
    return plan


def _own_rows(new: list[Key], space: Space, ledger: Ledger) -> int:
    """How many of an export's first rows the study itself has exported."""
    history = [step for step in ledger.steps if step.pairs]
    ever = [step for step in ledger.steps + ledger.undone + ledger.retracted if step.pairs]
    ever.sort(key=lambda step: step.time)
    own = exported(*(_unstamped(each) for each in (new, _keys(space, history), _keys(space, ever))))
    # What only repeats another study's export may as well be a third study's.
    foreign = [step for step in ever if step.stamp == EXPORTED and step.batch == ever[0].batch]
    return own if own > sum(len(step.pairs) for step in foreign) else 0


def _leave_out_copies(
    plan: Plan, fresh: dict[int, Key], sources: list[Earlier], space: Space, ids_count_rows: bool
) -> None:
    """The same answers are copies only if the file's name, a rater or an id says so too."""
    name, objections, alike = Path(plan.file).name, [], []
    for earlier in sources:
        same_file = earlier.file == plan.file
        rows, versions = _versions(fresh, earlier, space, same_file)
        if not rows:
            continue
        new, old = versions.new, versions.old
        is_named = any(key.rater for key in new)
        is_renamed = not is_named and any(fresh[row].rater for row in rows)
        by_id = versions.has_ids and (len(new) > len(old) or not ids_count_rows)
        is_same = is_named or by_id or (same_file and not is_renamed)
        hint = "" if is_named or is_renamed else _NAME_THEM
        if (shared := versions.shared()) and is_same:
            for place in shared:
                del fresh[rows[place]]
            if len(shared) >= len(old):
                plan.batch = earlier.batch if plan.batch is None else plan.batch
            elif len(shared) == len(new) and 2 * len(new) > len(old):
                plan.doubts.append(
                    f"It lacks {len(old) - len(new):,} of the comparisons of {earlier.name}, which "
                    f"the study keeps. To take those out, {earlier.remedy}."
                )
        elif shared:
            objections.append(
                f"{name} repeats {earlier.name}, and nothing shows whether it is a copy.{hint} "
                f"If it is a newer version, {earlier.remedy}."
            )
        elif versions.are_alike():
            if is_same or earlier.batch is None:
                objections.append(
                    f"{name} looks like a corrected copy of {earlier.name}. To have it instead, "
                    f"{earlier.remedy}.{hint}"
                )
            alike.append(earlier)
        elif same_file:
            alike.append(earlier)
    if objections and fresh:
        raise PabboError(f"{objections[0]} To add it all the same, use again=True (--again).")
    if alike and fresh and not plan.replaced:
        plan.doubts.append(
            f"It was added as further answers. If it corrects {alike[0].name}, {alike[0].remedy}."
        )
    plan.fresh = [plan.found[row] for row in fresh]


def _versions(
    fresh: dict[int, Key], earlier: Earlier, space: Space, same_file: bool
) -> tuple[list[int], Versions]:
    """The rows of the file whose raters `earlier` has too, and how the two compare.

    Stamps count only if they are from the same columns. Names do not count if this file, or one
    whose name was not stored, was imported without any.
    """
    steps = earlier.steps + earlier.undone
    raters = {rater and rater_key(rater) for rater in {step.rater for step in steps}}
    nameless = raters == {None} and (same_file or (earlier.batch is not None and not steps[0].file))
    rows = [row for row, key in fresh.items() if nameless or key.rater in raters]
    if not rows:
        return [], Versions([], [], [], False)
    new = [fresh[row]._replace(rater=None) if nameless else fresh[row] for row in rows]
    present = {key.rater for key in new}
    old, undone = (
        [key for key in _keys(space, each) if key.rater in present]
        for each in (earlier.steps, earlier.undone)
    )
    if len({(key.stamp or "").partition(":")[0] for key in new + old + undone}) > 1:
        return rows, Versions(_unstamped(new), _unstamped(old), _unstamped(undone), False)
    has_ids = 2 * len({step.stamp for step in steps}) > len(steps) > 1
    return rows, Versions(new, old, undone, has_ids)


def _keys(space: Space, steps: list[Step]) -> list[Key]:
    stamps = (step.stamp for step in steps for _ in range(len(step.pairs) or 1))
    return keys(space, zip(as_comparisons(steps), stamps, strict=True))


def _unstamped(answers: list[Key]) -> list[Key]:
    return [Key(pair, verdict, rater, None) for pair, verdict, rater, _ in answers]


def _with_one_spelling(rows: list[ImportedRow], ledger: Ledger) -> list[ImportedRow]:
    """Raters whose names differ only in letter case are one, as they are in the rest of a study."""
    first: dict[str, str] = {}
    names, known = {}, {step.rater for step in ledger.steps}
    for name in dict.fromkeys(row.rater for row in rows if row.rater):
        spelled = ledger.spelling(first.setdefault(rater_key(name), name))
        names[name] = name if name in known else spelled
    return [replace(row, rater=names[row.rater]) if row.rater else row for row in rows]


def _sources(ledger: Ledger) -> list[Earlier]:
    """The study's own answers, and then each import. One whose file is not known is numbered."""
    sources: dict[int | None, Earlier] = {None: Earlier(None, "the study's own answers")}
    replaced, undone = {step.batch for step in ledger.retracted}, set(ledger.undone)
    for step in ledger.steps + ledger.undone:
        if step.batch not in replaced and (step.pairs or step.batch is not None):
            source = sources.setdefault(step.batch, Earlier(step.batch, f"import {len(sources)}"))
            source.file = step.file or source.file
            (source.undone if step in undone else source.steps).append(step)
    return list(sources.values())


def _named(imports: list[Earlier], file: FilePath) -> list[Earlier]:
    """The imports of a file, which may have moved since."""
    path = as_path(file)
    if named := [each for each in imports if each.file == printable(path.resolve())]:
        return named
    named = [each for each in imports if each.name == path.name]
    if len(files := {each.file for each in named}) > 1:
        raise PabboError(f"Say which {path.name} to replace: {', '.join(sorted(files))}.")
    return named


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
    reasons = f" ({'; '.join(_skipped_rows(loaded))})" if answers.skipped else ""
    unused = f" Not used: {quoted(answers.unused, most=30)}." if answers.unused else ""
    return printable(f"{outcome}. Read as {answers.layout}: {', '.join(counts)}{reasons}.{unused}")


def _skipped_rows(loaded: Loaded) -> Iterator[str]:
    unit = loaded.answers.table.unit
    for reason, lines in loaded.answers.skipped.items():
        shown = ", ".join(map(str, lines[:LINES_SHOWN])) + ", ..." * (len(lines) > LINES_SHOWN)
        yield f"{_count(len(lines), 'row')} {reason}: {unit}{'s' * (len(lines) > 1)} {shown}"


def to_stderr(line: str) -> None:
    print(line, file=sys.stderr)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
