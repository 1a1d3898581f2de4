"""What a study keeps of earlier studies: a copy of their answers, in the user's own units."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from pabbo.errors import PabboError
from pabbo.files.text import FilePath, as_path
from pabbo.space import Items, SpaceLike, make_space
from pabbo.space.changes import difference
from pabbo.space.region import Region
from pabbo.strategy import History
from pabbo.study.engine import Engine
from pabbo.study.evidence import history_of
from pabbo.study.journal import Record
from pabbo.study.ledger import Step

Source: TypeAlias = Engine[Any] | FilePath
"""A study, or its file."""

MAX_EARLIER = 200
MOST_POOLED = 200
"""Pairs that a strategy can be expected to fit in good time."""


def listed(earlier: Any, kind: type[Engine[Any]], own: FilePath | None) -> list[Source]:
    """The earlier studies, less the study itself, which a pattern such as *.db also finds."""
    lone = isinstance(earlier, str | os.PathLike) or not isinstance(earlier, Iterable)
    sources = [] if earlier is None else [earlier] if lone else list(earlier)
    for source in sources:
        if not isinstance(source, (kind, str, os.PathLike)):
            raise PabboError(f"earlier takes duel studies or their files, not {source!r}.")
    _check_count(len(sources))
    return [source for source in sources if own is None or file_of(source) != file_of(own)]


def copy_of(source: Source, kind: type[Engine[Any]], space: SpaceLike) -> Record:
    """What is stored of an earlier study. Its raters are numbered, since names are not needed."""
    study = source if isinstance(source, Engine) else kind._read(source)
    theirs = study.space
    if found := difference(theirs, make_space(space)):
        raise PabboError(f"The earlier study {study.path or study} has another space: it {found}.")
    steps = [step for step in study._ledger.steps if step.pairs]
    answers = [[s.form, [theirs.identify(each) for each in s.options], s.answer] for s in steps]
    numbers: dict[str | None, int] = {}
    raters = [numbers.setdefault(step.rater, len(numbers)) for step in steps]
    return {"file": file_of(source), "answers": answers} | (
        {"raters": raters} if any(raters) else {}
    )


def copies_with(
    stored: list[Record], sources: list[Source], kind: type[Engine[Any]], space: SpaceLike
) -> list[Record] | None:
    """The copies that are stored and those of `sources` that are new, if any is."""
    files, answers = ([copy[part] for copy in stored] for part in ("file", "answers"))
    unread = (each for each in sources if file_of(each) is None or file_of(each) not in files)
    copies = (copy_of(each, kind, space) for each in unread)
    new = [copy for copy in copies if copy["answers"] not in answers]
    _check_count(len(stored) + len(new))
    return stored + new if new else None


def file_of(source: Source) -> str | None:
    path = source.path if isinstance(source, Engine) else as_path(source)
    return None if path is None else str(path.resolve())


def histories(copies: Sequence[Record], region: Region) -> tuple[History, ...]:
    """Each earlier person's answers, less those about items that have left the table since.

    Of more than `MAX_EARLIER` people, those with the most answers are kept.
    """
    found = []
    for copy in copies:
        people: dict[int, list[Step]] = {}
        raters = copy.get("raters") or [0] * len(copy["answers"])
        for rater, (form, options, answer) in zip(raters, copy["answers"], strict=True):
            step = Step(form, options, None, 0, answer)
            if not isinstance(region.known, Items) or _all_in(region.known, step):
                people.setdefault(rater, []).append(step)
        found += [history_of(steps, region) for steps in people.values()]
    longest = set(sorted(found, key=len, reverse=True)[:MAX_EARLIER])
    return tuple(history for history in found if history in longest and len(history))


def pooled(earlier: Sequence[History]) -> History:
    """The last answers of each, as if one person had given them all."""
    share = max(MOST_POOLED // len(earlier), 1)
    parts = [(each.first[-share:], each.second[-share:], each.outcome[-share:]) for each in earlier]
    first, second, outcome = map(np.concatenate, zip(*parts, strict=True))
    return History(first, second, outcome)


def _all_in(items: Items, step: Step) -> bool:
    try:
        for option in step.options:
            items.check(option)
    except PabboError:
        return False
    return True


def _check_count(count: int) -> None:
    if count > MAX_EARLIER:
        raise PabboError(f"A study has a limit of {MAX_EARLIER} earlier studies.")
