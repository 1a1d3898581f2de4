"""A row for each person, and a column for each question, whose heading names its options."""

from collections.abc import Collection, Iterator
from itertools import product
from typing import NamedTuple

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.direction import direction, without_items
from pabbo.files.comparisons.headings import mentions
from pabbo.files.comparisons.reading import BEST, WORST, Place, Reading, quoted
from pabbo.files.comparisons.source import Source, as_number
from pabbo.files.comparisons.verdicts import named_pick
from pabbo.files.labels import tokens


class _Question(NamedTuple):
    items: tuple[str, ...]
    columns: dict[int, str]
    """The column in which the best is picked, the worst, or both."""


def read(source: Source) -> Iterator[Reading]:
    if not (questions := _questions(source)):
        return
    roles = {column: role for question in questions for role, column in question.columns.items()}
    reading = Reading(f"a survey, with a question in {quoted(roles, most=4)}", [*roles], roles)
    for row, question in product(range(len(source)), questions):
        shown = {item: Place(row, item=item) for item in question.items}
        picks = {role: _answer(source, row, c, shown) for role, c in question.columns.items()}
        reading.add_choice(row, shown, picks.get(BEST, ""), picks.get(WORST, ""))
    yield reading


def _questions(source: Source) -> list[_Question]:
    questions: list[_Question] = []
    for column in source.table.columns:
        wording = source.wording.get(column, "")
        if len(items := _listed(source, column) or _listed(source, wording)) < 2:
            continue
        filled = {cell for cell in source.cells(column) if not source.is_empty(cell)}
        if filled and not any(named_pick(source, cell, {i: i for i in items}) for cell in filled):
            continue
        again = bool(questions) and questions[-1].items == items
        is_other_end = again and mentions(source.heading(column), headings.WORST)
        role = WORST if is_other_end else direction(without_items(source, column)) or BEST
        if again and role not in questions[-1].columns:
            questions[-1].columns[role] = column
        else:
            questions.append(_Question(items, {role: column}))
    return questions


def _listed(source: Source, heading: str) -> tuple[str, ...]:
    """The longest run of items in a heading that has only the likes of "or" between them."""
    parts, runs, end = tokens(heading.casefold()), list[list[str]](), 0
    for mention in source.items.mentions(heading) if source.items else []:
        if not runs or not set(parts[end : mention.start]) <= headings.JOINS:
            runs.append([])
        runs[-1].append(mention.label)
        end = mention.end
    run = max(runs or [[]], key=len)
    longest = tuple(dict.fromkeys(run))
    is_scale = all(as_number(item) is not None for item in longest)  # as in "from 1 to 5"
    return longest if len(longest) > 1 and not is_scale else ()


def _answer(source: Source, row: int, column: str, items: Collection[str]) -> str:
    if source.is_empty(cell := source.cells(column)[row]):
        return ""
    if pick := named_pick(source, cell, {item: item for item in items}):
        return pick
    raise source.table.error(row, f"{cell[:80]!r} in {column!r} is not one of {quoted(items)}.")
