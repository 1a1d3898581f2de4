"""A column that says which option of each row won: by its side, by its name or in a sentence."""

import re
from collections.abc import Sequence
from contextlib import suppress

from pabbo.errors import PabboError
from pabbo.files.comparisons import headings
from pabbo.files.comparisons.direction import picking
from pabbo.files.comparisons.headings import called, gist, is_serial, mentions, paired, words
from pabbo.files.comparisons.phrases import no_winner, worded
from pabbo.files.comparisons.reading import BEST
from pabbo.files.comparisons.sides import OWN, Lineup
from pabbo.files.comparisons.source import Source
from pabbo.files.numerals import loosely

_FATES = dict.fromkeys(["w", "win", "won", "wins", "victory", "true", "yes", "1"], OWN[0])
_FATES |= dict.fromkeys(["l", "loss", "lost", "lose", "defeat", "false", "no", "0"], OWN[1])
_FATES |= dict.fromkeys(["d", "t", "0.5"], "tie")
_HOSTS = ("home", "host")
_SCORE = re.compile(r"(\d{1,3}) ?[-:\u2013] ?(\d{1,3})")
_NUMBERED_SIDE = re.compile(r"(?<=[a-z] )\d+")


def named_verdicts(free: Sequence[str]) -> list[str]:
    """The columns with a name such as `winner` or `choice`."""
    return [column for column in called(free, headings.VERDICTS) if not _is_own_serial(column)]


def verdicts(source: Source, free: Sequence[str], role: int = BEST) -> list[str]:
    """The columns whose headings are known to pick the `BEST` option, or the `WORST`."""
    if role == BEST and (named := named_verdicts(free)):
        return named
    twins, numeric = paired(free), [*headings.RANKS, *headings.SCORES, "order"]
    free = [
        c for c in free if c not in twins and not _is_own_serial(c) and not mentions(c, numeric)
    ]
    return picking(source, free, role)


def unknown_verdicts(source: Source, lineup: Lineup, free: Sequence[str]) -> list[str]:
    """The columns that pick an option in each row, under a heading that is not known."""
    found = []
    for column in free:
        if not is_serial(column) and not called([column], headings.BOOKKEEPING):
            with suppress(PabboError):
                found += [column] * any(read_picks(source, lineup, column))
    return found


def opposite(source: Source, free: Sequence[str]) -> list[str]:
    """The column for the other end of a question, as "Least important" is to "Most important"."""
    return [c for c in free if mentions(source.heading(c), headings.WORST)][:1]


def _is_own_serial(column: str) -> bool:
    """`Vote ID` numbers the rows, while `winner_id` names an option."""
    return is_serial(column) and mentions(column, ["vote", "response", "judgment", "judgement"])


def agreed_picks(
    source: Source, lineup: Lineup, columns: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Each row's pick, and the columns that give it. Those that can be read must agree."""
    columns = [column for column in columns if any(source.cells(column))] or columns
    if words(columns[0]) == "answer":
        columns = columns[:1]
    readings, errors = {}, []
    for column in columns:
        try:
            readings[column] = read_picks(source, lineup, column)
        except PabboError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    picks, *others = readings.values()
    if any(other != picks for other in others):
        raise PabboError(
            f"{source.table.path}: the columns {list(readings)} give different winners. "
            "Call the right one 'answer'."
        )
    return picks, list(readings)


def read_picks(source: Source, lineup: Lineup, column: str) -> list[str]:
    """The mark of the option that each row picks, or tie or skip, or nothing for no answer."""
    cells, marks = source.cells(column), lineup.marks
    options = list(zip(*map(source.cells, lineup.leading), strict=True))
    rows = [
        row
        for row, cell in enumerate(cells)
        if cell and (cell in options[row] or not source.is_unanswered(cell))
    ]
    by_name = [_name(source, cells[row], options[row], marks) for row in rows]
    unnamed = {cells[row] for row, name in zip(rows, by_name, strict=True) if not name}
    sides = _sides(lineup, {cells[row] for row in rows}, unnamed)
    by_side = [sides[cells[row]] for row in rows]
    if all(by_name) and not all(by_side):
        picks = by_name
    elif all(by_side) and (not all(by_name) or _is_export(source, lineup, column, options)):
        picks = by_side
    else:
        _check(source, lineup, column, list(zip(rows, by_side, by_name, strict=True)))
        picks = [side or name for side, name in zip(by_side, by_name, strict=True)]
    found = dict(zip(rows, picks, strict=True))
    return [found.get(row, "") for row in range(len(source))]


def _check(source: Source, lineup: Lineup, column: str, found: list[tuple[int, str, str]]) -> None:
    cells = source.cells(column)
    for row, side, name in found:
        if not side and not name:
            raise source.table.error(row, _unknown(cells[row][:80], column, lineup))
    for row, side, name in found:
        if side and name and side != name:
            raise source.table.error(
                row,
                f"{cells[row]!r} in {column!r} could be a side or the winner's name. "
                "Write the name of the winner's column there.",
            )


def _is_export(
    source: Source, lineup: Lineup, column: str, options: Sequence[tuple[str, ...]]
) -> bool:
    """Whether the answers are spelled as a study writes them, and so are sides."""
    cells = source.cells(column)
    if len(lineup.marks) > 2 or not set(cells) <= {"a", "b", "tie", "skip", ""}:
        return False
    own_header = lineup.leading[0].startswith("a.") and column == "answer"
    return own_header or not any(cell in row for cell, row in zip(cells, options, strict=True))


def _sides(lineup: Lineup, cells: set[str], unnamed: set[str]) -> dict[str, str]:
    """The side that each of a column's cells stands for, if any.

    In the `unnamed`, which name no option, a number such as that of "Response 2" may be a side's.
    """
    numbers = {word for cell in unnamed for word in _NUMBERED_SIDE.findall(words(cell))}
    meanings = _side_words(lineup, {_spelling(cell) for cell in cells} | numbers)
    nouns = {*headings.OPTIONS, *lineup.stem.split()}

    def identify(text: str) -> str:
        brief = " ".join(word for word in gist(text).split() if word not in nouns)
        return meanings.get(_spelling(text)) or (meanings.get(brief, "") if brief != text else "")

    def side(cell: str) -> str:
        if len(lineup.marks) == 2 and (score := _SCORE.fullmatch(cell)):
            lead = int(score[1]) - int(score[2])
            return lineup.marks[lead < 0] if lead else "tie"
        if len(lineup.marks) == 2 and set(cell) in ({">"}, {"<"}):
            return lineup.marks["<" in cell]
        if not isinstance(loosely(cell), str):
            return meanings.get(_spelling(cell), "")
        if found := no_winner(cell) or worded(cell, identify, lineup.marks):
            return found
        return "" if re.search(r"[<>=+?]|^-|-$", cell) else identify(cell)

    return {cell: side(cell) for cell in cells}


def _spelling(cell: str) -> str:
    return words(cell) if isinstance(number := loosely(cell), str) else f"{number:g}"


def _side_words(lineup: Lineup, written: set[str]) -> dict[str, str]:
    """The words that stand for a side in a column that holds the words `written`."""
    marks = lineup.marks
    numbers = [str(number + 1) for number in range(len(marks))]
    spellings: list[Sequence[str]] = []
    if len(marks) == 2:
        spellings += [["a", "b"], ["left", "right"], *([["w", "b"]] * (marks[0] == "white"))]
        spellings += [["l", "r"]] * (marks[0] == "left" or "r" in written)  # or else L is a loss
        spellings += [["first", "second"]] * (marks != ("a", "b"))
    elif marks[0] != "left":
        spellings += [list("abcdefghijklmnopqrstuvwxyz"), headings.ORDINALS]
    if marks[0] in _HOSTS and ("b" not in written or "h" in written):  # so A is away
        spellings = [*spellings[1:], ["h", "a"], ["h", marks[1][0]], ["home", "away"], ["1", "2"]]
    # Digits stand for sides only where they are seen to count from 1.
    if numbers[-1] in written and marks[0] != "0" and (len(marks) == 2 or marks[0] != "left"):
        spellings.append(numbers)
    spellings += [marks, list(map(words, lineup.leading))]
    meanings = {word: mark for each in spellings for word, mark in zip(each, marks, strict=False)}
    meanings.pop("", None)  # a heading without letters or digits
    if "0" in written and marks[0] != "0":
        meanings.pop("1", None)
    if marks[0] in (*_HOSTS, "white"):
        meanings |= {"d": "tie", "x": "tie"}
    return meanings | _FATES if marks == OWN and "2" not in written else meanings


def _name(source: Source, cell: str, options: Sequence[str], marks: tuple[str, ...]) -> str:
    def identify(text: str) -> str:
        key = source.key(text)
        found = [m for m, own in zip(marks, options, strict=True) if source.key(own) == key]
        return found[0] if len(found) == 1 else ""

    if cell in options:
        return marks[options.index(cell)]
    return identify(cell) or no_winner(cell) or worded(cell, identify, marks)


def _unknown(cell: str, column: str, lineup: Lineup) -> str:
    if len(lineup.marks) > 2:
        return (
            f"{cell!r} in {column!r} is not the name or the place of just one option. "
            "Write the name of the winner's column there."
        )
    sides = ", ".join(lineup.marks if lineup.marks != OWN else ["win", "loss"])
    remedy = f"Write {sides}, tie, skip or the winner's name."
    if loosely(cell) in (0, 1, "true", "false"):
        return (
            f"Nothing says which side 0 and 1 stand for in {column!r}. {remedy} "
            "Or call the column 'left_won' or 'right_won', after the side that 1 means."
        )
    return f"Unknown answer {cell!r} in {column!r}. {remedy}"
