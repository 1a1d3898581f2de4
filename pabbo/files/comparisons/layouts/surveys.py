"""A row for each person, and a column for each question, whose heading names its options."""

from collections.abc import Iterator
from typing import NamedTuple

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.direction import direction, without_items
from pabbo.files.comparisons.phrases import no_winner, worded
from pabbo.files.comparisons.reading import BEST, MIDDLE, WORST, Answered, Place, Reading, quoted
from pabbo.files.comparisons.source import Source, as_number
from pabbo.files.comparisons.verdicts import opposite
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
    for row in range(len(source)):
        for items, own in questions:
            options = [Place(row, item=item) for item in items]
            picks = {_answer(source, row, column, items): role for role, column in own.items()}
            if "skip" in picks:
                reading.answers.append(Answered(options, None))
            else:
                rest = BEST if "tie" in picks else MIDDLE
                reading.add_picks(options, [picks.get(item, rest) for item in items])
    yield reading


def _questions(source: Source) -> list[_Question]:
    questions: list[_Question] = []
    for column in source.table.columns:
        wording = source.wording.get(column, "")
        if len(items := _listed(source, column) or _listed(source, wording)) < 2:
            continue
        filled = {cell for cell in source.cells(column) if not source.is_empty(cell)}
        if filled and not any(_pick(source, cell, items) for cell in filled):
            continue
        again = bool(questions) and questions[-1].items == items
        is_other_end = again and opposite(source, [column])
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


def _pick(source: Source, cell: str, items: tuple[str, ...]) -> str:
    def identify(text: str) -> str:
        return next((item for item in items if source.key(item) == source.key(text)), "")

    return identify(cell) or no_winner(cell) or worded(cell, identify, items)


def _answer(source: Source, row: int, column: str, items: tuple[str, ...]) -> str:
    if source.is_empty(cell := source.cells(column)[row]):
        return ""
    if pick := _pick(source, cell, items):
        return pick
    raise source.table.error(row, f"{cell[:80]!r} in {column!r} is not one of {quoted(items)}.")
