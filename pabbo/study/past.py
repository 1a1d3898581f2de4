"""Finished studies and logs, read into today's space as the answers of one person after another.

No file is changed, and no strategy is made.
"""

import glob
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pabbo.errors import PabboError
from pabbo.files.text import as_path
from pabbo.space import Choice, Items, NotInSpace, Option, Space, past_option
from pabbo.space.changes import mismatch
from pabbo.space.parameters import Range
from pabbo.strategy import History
from pabbo.study.duels import OUTCOMES
from pabbo.study.logs import SUFFIXES, Answered, Pair, read_log
from pabbo.study.study import Study

Sources: TypeAlias = dict[str, Study | Path]
"""Each study, or the path of each log, by the name that messages give it."""

NAMED = 5
"""A message names so many of the studies that it is about."""


class PastPerson(NamedTuple):
    """One rater of one study."""

    name: str
    history: History
    facts: dict[str, Any]
    start: Option | None
    hints: dict[str, Any]
    """The study's `prefer` and `exact`."""


def past_people(sources: Any, space: Space, beyond: bool = True) -> list[PastPerson]:
    """Everybody who answered in some studies, their files, logs, or patterns such as logs/*.db."""
    return people_in(opened(sources), space, beyond)


def opened(sources: Any) -> Sources:
    """Each source once, however often it is named."""
    found: dict[object, tuple[str, Study | Path]] = {}
    for number, source in enumerate(_expanded(sources), start=1):
        path = source.path if isinstance(source, Study) else source
        if isinstance(source, Path) and source.suffix.lower() not in SUFFIXES:
            source = Study._read(source)
        key = id(source) if path is None else path.resolve()
        found.setdefault(key, (str(path or f"study {number}"), source))
    if not found:
        raise PabboError("The list of studies is empty.")
    return dict(found.values())


def people_in(sources: Sources, space: Space, beyond: bool = True) -> list[PastPerson]:
    """Answers about options that `space` lacks are left out, and may be no more than half.

    With `beyond` they may be more, and a study's values count even outside today's bounds.
    """
    people, empty, lost, total = [], [], dict[str, int](), 0
    for name, source in sources.items():
        if isinstance(source, Path):
            raters = read_log(source, space)
        else:
            raters = _by_rater(name, source, space, beyond)
        pairs = [pair for each in raters.values() for pair in each.pairs]
        empty += [] if pairs else [name]
        if count := sum(None in pair[:2] for pair in pairs):
            lost[name] = count
        total += len(pairs)
        for rater, each in raters.items():
            people.append(_person(name if rater is None else f"{name}, {rater}", each, space))
    outside = f"{sum(lost.values()):,} of the {total:,} answers are about options outside the space"
    if not total:
        raise PabboError(f"There is no answer to learn from in {listed(sources)}.")
    if sum(lost.values()) == total or (not beyond and 2 * sum(lost.values()) > total):
        raise PabboError(f"These studies have another space: {outside}, in {listed(lost)}.")
    if lost:
        warnings.warn(f"{outside}, and are left out: in {listed(lost)}.", stacklevel=3)
    if empty:
        warnings.warn(f"Skipped for having no answers: {listed(empty)}.", stacklevel=3)
    return [person for person in people if len(person.history)]


def studies_in(sources: Sources) -> dict[str, Study]:
    return {name: source for name, source in sources.items() if isinstance(source, Study)}


def widest_space(sources: Sources) -> Space:
    """That of the first study among those with the most items, or parameters and choices."""
    if not (studies := studies_in(sources)):
        raise PabboError("A log does not say which space it is of. Give the space too.")
    model = max(studies, key=lambda name: _breadth(studies[name].space))
    for name, study in studies.items():
        if found := mismatch(study.space, studies[model].space):
            raise PabboError(f"{name} has another space than {model}: it {found}.")
    space = studies[model].space
    if wider := [name for name, study in studies.items() if _reaches_beyond(study.space, space)]:
        warnings.warn(
            f"The ranges are those of {model}, though {listed(wider)} went beyond them. All "
            "answers count. For other ranges, give the space.",
            stacklevel=4,
        )
    return space


def shared_constraints(sources: Sources) -> list[str]:
    studies = studies_in(sources)
    first = next(iter(studies), "")
    for name, study in studies.items():
        if set(study.constraints) != set(studies[first].constraints):
            raise PabboError(
                f"{name} has the constraints {study.constraints}, and {first} has "
                f"{studies[first].constraints}. Give those that are to hold as constraints=."
            )
    return studies[first].constraints if studies else []


def screened(sources: Sources) -> list[str]:
    """The studies that had a `feasible` function, which is not stored."""
    return [name for name, study in studies_in(sources).items() if study._settings.get("feasible")]


def listed(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names[:NAMED]) + (f" and {len(names) - NAMED} more" if names[NAMED:] else "")


def _expanded(sources: Any) -> Iterator[Study | Path]:
    lone = isinstance(sources, str | os.PathLike) or not isinstance(sources, Iterable)
    for source in [sources] if lone else sources:
        if isinstance(source, Study):
            yield source
        elif not isinstance(source, str | os.PathLike):
            raise PabboError(f"Expected duel studies or their files, not {source!r}.")
        elif (path := as_path(source)).exists() or not glob.has_magic(str(path)):
            yield path
        elif matches := sorted(glob.glob(str(path), recursive=True)):  # noqa: PTH207
            yield from map(Path, matches)
        else:
            raise PabboError(f"No file matches {source}.")


def _by_rater(name: str, study: Study, space: Space, beyond: bool) -> dict[str | None, Answered]:
    theirs = study.space
    if found := mismatch(theirs, space):
        raise PabboError(f"{name} has another space: it {found}.")

    def today(option: Option, beyond: bool) -> Option | None:
        shared = {n: x for n, x in option.items() if n in space.parameters}
        try:
            given = theirs.identify(option) if isinstance(theirs, Items) else shared
            return past_option(space, given, beyond=beyond)
        except NotInSpace:
            return None

    settings = study._settings
    known = {key: x for key, x in settings.items() if key in ("facts", "prefer", "exact")}
    known["start"] = settings.get("start") and today(settings["start"], beyond=False)
    raters: dict[str | None, Answered] = {}
    for number, step in enumerate(step for step in study._ledger.steps if step.pairs):
        options = [today(option, beyond) for option in step.options]
        pairs = raters.setdefault(step.rater, Answered([], known)).pairs
        pairs += [Pair(options[a], options[b], answer, number) for a, b, answer in step.pairs]
    return raters


def _person(name: str, answered: Answered, space: Space) -> PastPerson:
    hints = dict(answered.known)
    facts, start = hints.pop("facts", None) or {}, hints.pop("start", None)
    return PastPerson(name, _history(answered.pairs, space), facts, start, hints)


def _history(pairs: Sequence[Pair], space: Space) -> History:
    """The pairs of one question stay together, also in a log that has been sorted."""
    numbers: dict[object, int] = {}
    rows = [
        (numbers.setdefault(question, len(numbers)), space.encode(a), space.encode(b), answer)
        for a, b, answer, question in pairs
        if a is not None and b is not None
    ]
    if not rows:
        return History.empty(space.domain.dimensions)
    questions, first, second, answers = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
    outcomes = np.array([OUTCOMES[answer] for answer in answers])
    galleries = np.array(questions) if len(numbers) < len(rows) else None
    return History(np.array(first) + 0.0, np.array(second) + 0.0, outcomes, galleries)


def _reaches_beyond(other: Space, space: Space) -> bool:
    pairs = ((each, space.parameters.get(name)) for name, each in other.parameters.items())
    return not isinstance(space, Items) and any(
        theirs.low < ours.low or theirs.high > ours.high
        for theirs, ours in pairs
        if isinstance(theirs, Range) and isinstance(ours, Range)
    )


def _breadth(space: Space) -> int:
    if isinstance(space, Items):
        return len(space)
    return sum(each.count if isinstance(each, Choice) else 1 for each in space.parameters.values())
