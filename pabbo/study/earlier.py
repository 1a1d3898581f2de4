"""What a study keeps of earlier studies: a copy of their answers, in the user's own units."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

from pabbo.errors import PabboError
from pabbo.files.text import FilePath, as_path
from pabbo.space import NotInSpace, Option, Space, SpaceLike, make_space, past_option
from pabbo.space.changes import mismatch
from pabbo.space.region import Region
from pabbo.strategy import History
from pabbo.study.engine import Engine
from pabbo.study.evidence import history_of
from pabbo.study.journal import Record
from pabbo.study.ledger import Step

Source: TypeAlias = Engine[Any] | FilePath
"""A study, or its file."""

MAX_EARLIER = 200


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
    if found := mismatch(theirs, own := make_space(space)):
        raise PabboError(f"The earlier study {study.path or study} has another space: it {found}.")
    steps = [step for step in study._ledger.steps if step.pairs]
    if steps and not any(_within(own, step) for step in steps):
        raise PabboError(f"The earlier study {study.path or study} compares none of these items.")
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
    """Each earlier person's answers, less those about items that the table lacks.

    Of more than `MAX_EARLIER` people, those with the most answers are kept.
    """
    found = []
    for copy in copies:
        people: dict[int, list[Step]] = {}
        raters = copy.get("raters") or [0] * len(copy["answers"])
        for rater, (form, options, answer) in zip(raters, copy["answers"], strict=True):
            if step := _within(region.known, Step(form, options, None, 0, answer)):
                people.setdefault(rater, []).append(step)
        found += [history_of(steps, region) for steps in people.values()]
    longest = set(sorted(found, key=len, reverse=True)[:MAX_EARLIER])
    return tuple(history for history in found if history in longest and len(history))


def _within(space: Space, step: Step) -> Step | None:
    """The step in the terms of `space`, with the pairs of those items that it has, if any."""
    options: dict[int, Option] = {}
    for position, option in enumerate(step.options):
        with suppress(NotInSpace):
            options[position] = past_option(space, option, beyond=True)
    places = {position: place for place, position in enumerate(options)}
    pairs = [[places[a], places[b], word] for a, b, word in step.pairs if {a, b} <= places.keys()]
    return Step("gallery", list(options.values()), None, 0, {"pairs": pairs}) if pairs else None


def _check_count(count: int) -> None:
    if count > MAX_EARLIER:
        raise PabboError(f"A study has a limit of {MAX_EARLIER} earlier studies.")
