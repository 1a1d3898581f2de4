"""Who won each row of a table that has all the options of a question in one row."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from pabbo.errors import PabboError
from pabbo.files import headings
from pabbo.files.headings import Sides, called, find_sides, gist, mentions, words
from pabbo.files.numerals import loosely
from pabbo.files.table import Table
from pabbo.files.text import fold

Tally: TypeAlias = dict[str, int]
"""How often a row gives each of the answers a, b, tie and skip."""

_TIES = ["tie", "tied", "draw", "drawn", "equal", "same", "both", "no preference", "no difference"]
_TIES += ["tie (bothbad)", "both_bad", "both bad", "both good", "neither", "=", "1/2-1/2"]
_TIES += ["both are bad", "both are good"]
_NEITHER = dict.fromkeys(_TIES, "tie") | dict.fromkeys(["skip", "skipped"], "skip")
_SCORES = {"1-0": "a", "0-1": "b"}
_FLAGS = dict.fromkeys(["true", "yes", "y", "x", "\u2713"], 1)
_FLAGS |= dict.fromkeys(["false", "no", "n", ""], 0)


def whole_numbers(table: Table, column: str, flags: bool = False) -> list[int]:
    """A column of counts. With `flags`, yes stands for 1, and no or an empty cell for 0."""
    counts = []
    for row, cell in enumerate(table.text(column)):
        count = _FLAGS.get(fold(cell), loosely(cell)) if flags else loosely(cell)
        # 1,000 is refused, since as a decimal it would pass for 1.
        if isinstance(count, str) or count < 0 or count % 1 or cell[-4:] in (",000", ".000"):
            wanted = "yes, no or a plain whole number" if flags else "a plain whole number"
            raise table.error(row, f"{column!r} is {cell!r}, not {wanted}.")
        counts.append(int(count))
    return counts


def read_verdicts(
    table: Table, sides: Sides, free: Sequence[str]
) -> tuple[list[Tally], list[str]] | None:
    """Each row's answers, and which of the columns `free` gave them. None if no column does."""
    draws = [column for column in free if mentions(column, headings.DRAWS)][:1]
    if sides.marks in headings.FATES:
        answers = ["a"] * len(table)
        for column in called(free, headings.VERDICTS):
            cells = map(fold, table.text(column))
            answers = [_NEITHER.get(cell, was) for cell, was in zip(cells, answers, strict=True)]
    elif columns := called(free, headings.VERDICTS):
        answers = _agreed_answers(table, sides, columns)
        draws = []
    elif (wins := _read_wins(table, sides, free, draws)) is not None:
        return wins
    elif columns := _likely_verdicts(free):
        answers = _agreed_answers(table, sides, columns)
    elif columns := called(free, ["loser", "worse", "rejected", "not chosen", "not selected"]):
        answers = [{"a": "b", "b": "a"}.get(a, a) for a in _answers(table, sides, columns[0])]
    else:
        return None
    for column in draws:
        tied = whole_numbers(table, column, flags=True)
        answers = ["tie" if tie else was for tie, was in zip(tied, answers, strict=True)]
    return [{answer: 1} for answer in answers], draws


def _likely_verdicts(free: Sequence[str]) -> list[str]:
    """Columns with a longer name, such as `chosen_image` or `Which is better?`."""
    paired = {column for sides in find_sides(free) for column in sides[:2]}
    meanings = [*headings.VERDICTS, "winning", "prefer"]
    likely = [column for column in free if mentions(column, meanings) and column not in paired]
    return [column for column in likely if not mentions(column, headings.LOSSES)]


def read_picks(table: Table, shown: Mapping[str, str], free: Sequence[str]) -> list[str] | None:
    """Each row's winner among several options as a key of `shown`, or else tie or skip.

    `shown` gives the column of the option at each mark, such as a, b and c.
    """
    if not (columns := called(free, headings.VERDICTS) or _likely_verdicts(free)):
        return None
    picks = []
    for row, cell in enumerate(table.text(columns[0])):
        key = loosely(cell)
        meant = {
            mark
            for mark, column in shown.items()
            if (option := table.text(column)[row])
            and (key in (loosely(option), loosely(mark)) or words(cell) == words(column))
        }
        if not meant and fold(cell) in _NEITHER:
            meant = {_NEITHER[fold(cell)]}
        if len(meant) != 1:
            raise table.error(
                row,
                f"{cell!r} in {columns[0]!r} is not the name or the place of just one option. "
                "Write the name of the winner's column there.",
            )
        picks.append(meant.pop())
    return picks


def _read_wins(
    table: Table, sides: Sides, free: Sequence[str], draws: list[str]
) -> tuple[list[Tally], list[str]] | None:
    """Columns such as `win1` and `win2`, which count each side's wins, or a lone `left_won`."""
    columns = {
        answer: column
        for answer, *marks in zip("ab", sides.marks, ("left", "right"), strict=True)
        for column in free
        if mentions(column, marks) and mentions(column, headings.WINS)
        if not mentions(column, headings.LOSSES)
    }
    if not columns:
        return None
    lone = next(iter(columns)) if len(columns) == 1 else None
    columns |= {"tie": draws[0]} if draws else {}
    counts = {answer: whole_numbers(table, name, flags=True) for answer, name in columns.items()}
    tallies = [{answer: counts[answer][row] for answer in counts} for row in range(len(table))]
    if lone:
        for row, (tally, cell) in enumerate(zip(tallies, table.text(columns[lone]), strict=True)):
            if sum(tally.values()) > 1 or not cell:
                raise table.error(row, f"{columns[lone]!r} is {cell!r}, not yes or no.")
            tally["b" if lone == "a" else "a"] = 1 - sum(tally.values())
    return tallies, list(columns.values())


def _agreed_answers(table: Table, sides: Sides, columns: Sequence[str]) -> list[str]:
    """Of several columns that may hold the answer, those that can be read must agree."""
    if words(columns[0]) == "answer":
        return _answers(table, sides, columns[0])
    readings, errors = {}, []
    for column in columns:
        try:
            readings[column] = _answers(table, sides, column)
        except PabboError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    answers, *others = readings.values()
    if any(other != answers for other in others):
        raise PabboError(
            f"{table.path}: the columns {list(readings)} give different winners. "
            "Call the right one 'answer'."
        )
    return answers


def _answers(table: Table, sides: Sides, column: str) -> list[str]:
    """A column that gives the winner's side, or else its name."""
    cells = table.text(column)
    options = list(zip(table.text(sides.first), table.text(sides.second), strict=True))
    meanings = _side_words(sides, cells)
    by_side = [_side(cell, meanings) for cell in cells]
    by_name = [_name(cell, *pair) for cell, pair in zip(cells, options, strict=True)]
    if all(by_name) and not all(by_side):
        return by_name
    if all(by_side) and (not all(by_name) or _is_export(sides, column, cells, options)):
        return by_side
    for row, (cell, side, name) in enumerate(zip(cells, by_side, by_name, strict=True)):
        if not side and not name:
            raise table.error(row, _unknown(cell, column))
    for row, (cell, side, name) in enumerate(zip(cells, by_side, by_name, strict=True)):
        if side and name and side != name:
            raise table.error(
                row,
                f"{cell!r} in {column!r} could be a side or the winner's name. "
                "Write left or right there, or use the columns 'winner' and 'loser'.",
            )
    return [side or name for side, name in zip(by_side, by_name, strict=True)]


def _is_export(
    sides: Sides, column: str, cells: Sequence[str], options: Sequence[tuple[str, str]]
) -> bool:
    """Whether the answers are spelled as a study writes them, and so are sides."""
    if not set(cells) <= {"a", "b", "tie", "skip"}:
        return False
    own_header = sides.first.startswith("a.") and column == "answer"
    return own_header or not any(cell in pair for cell, pair in zip(cells, options, strict=True))


def _side_words(sides: Sides, cells: Sequence[str]) -> dict[str, str]:
    """The words that stand for a side in this table. Digits do only where they can be told."""
    pairs = [("a", "b"), ("left", "right"), ("l", "r"), sides.marks]
    pairs.append((words(sides.first), words(sides.second)))
    if sides.marks != ("a", "b"):
        pairs.append(("first", "second"))
    digits = set(map(loosely, cells)) & {0, 1, 2}
    if digits == {1, 2} or (digits == {2} and sides.marks != ("0", "1")):
        pairs.append(("1", "2"))
    meanings = {word: side for pair in pairs for word, side in zip(pair, "ab", strict=True)}
    if 0 in digits and sides.marks != ("0", "1"):
        meanings.pop("1", None)
    return meanings


def _side(cell: str, meanings: dict[str, str]) -> str:
    if answer := (_NEITHER | _SCORES).get(fold(cell)):
        return answer
    if not isinstance(number := loosely(cell), str):
        return meanings.get(f"{number:g}", "")
    brief = [word for word in gist(cell).split() if word not in [*headings.WINS, "model"]]
    return meanings.get(words(cell)) or meanings.get(" ".join(brief), "")


def _name(cell: str, first: str, second: str) -> str:
    if cell in (first, second):
        return "a" if cell == first else "b"
    key = loosely(cell)
    if (key == loosely(first)) != (key == loosely(second)):
        return "a" if key == loosely(first) else "b"
    return _NEITHER.get(fold(cell), "")


def _unknown(cell: str, column: str) -> str:
    remedy = "Write a, b, left, right, tie, skip or the winner's name."
    if loosely(cell) in (0, 1, "true", "false"):
        return (
            f"Nothing says which side 0 and 1 stand for in {column!r}. {remedy} "
            "Or call the column 'left_won' or 'right_won', after the side that 1 means."
        )
    return f"Unknown answer {cell!r} in {column!r}. {remedy}"
