"""A column that says which option of each row won: by its side, by its name or in a sentence."""

import re
from collections.abc import Callable, Sequence

from pabbo.errors import PabboError
from pabbo.files.comparisons import headings
from pabbo.files.comparisons.direction import picking
from pabbo.files.comparisons.headings import called, gist, is_serial, mentions, paired, words
from pabbo.files.comparisons.phrases import no_winner, worded
from pabbo.files.comparisons.reading import BEST, WORST, Shown, quoted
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


def find_verdicts(
    source: Source, free: Sequence[str], could_pick: Callable[[str], bool] = lambda _: False
) -> tuple[list[str], list[str]]:
    """The columns that pick the best option, and the one that picks the worst.

    Failing known headings, any column will do that `could_pick`. Of two, the one with a word such
    as "least" is the other end of the question.
    """
    twins, numeric = paired(free), [*headings.RANKS, *headings.SCORES, "order"]
    free = [c for c in free if c not in twins and not _is_own_serial(c) and not source.is_item(c)]
    plain = [column for column in free if not mentions(column, numeric)]
    best = named_verdicts(free) or picking(source, plain, BEST)
    worst = picking(source, [column for column in plain if column not in best], WORST)
    rest = [c for c in free if c not in best + worst and not called([c], headings.BOOKKEEPING)]
    unknown = [column for column in rest if not is_serial(column) and could_pick(column)]
    if not worst and (best or len(unknown) > 1):
        worst = [c for c in unknown if mentions(source.heading(c), headings.WORST)]
    return best or [column for column in unknown if column not in worst], worst[:1]


def reads_as_picks(source: Source, lineup: Lineup | None, shown: list[Shown], column: str) -> bool:
    try:
        return any(read_picks(source, lineup, shown, column))
    except PabboError:
        return False


def _is_own_serial(column: str) -> bool:
    """`Vote ID` numbers the rows, while `winner_id` names an option."""
    return is_serial(column) and mentions(column, ["vote", "response", "judgment", "judgement"])


def agreed_picks(
    source: Source, lineup: Lineup | None, shown: list[Shown], columns: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Each row's pick, and the columns that give it. Those that can be read must agree."""
    columns = [column for column in columns if any(source.cells(column))] or columns
    if words(columns[0]) == "answer":
        columns = columns[:1]
    readings, errors = {}, []
    for column in columns:
        try:
            readings[column] = read_picks(source, lineup, shown, column)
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


def read_picks(source: Source, lineup: Lineup | None, shown: list[Shown], column: str) -> list[str]:
    """The mark of the option that each row picks, or tie or skip, or nothing for no answer.

    A pick is a name, or with a `lineup` a side.
    """
    cells = source.cells(column)
    names = [{mark: source.name(option) for mark, option in each.items()} for each in shown]
    rows = [
        row
        for row, cell in enumerate(cells)
        if cell and (cell in names[row].values() or not source.is_unanswered(cell))
    ]
    by_name = {row: named_pick(source, cells[row], names[row]) for row in rows}
    unnamed = {cells[row] for row in rows if not by_name[row]}
    sides = _sides(lineup, {cells[row] for row in rows}, unnamed) if lineup else {}
    by_side = {row: sides.get(cells[row], "") for row in rows}
    if not unnamed and not all(by_side.values()):
        by_side = {}
    elif lineup and all(by_side.values()) and (unnamed or _is_export(lineup, column, cells, names)):
        by_name = {}
    picks = [""] * len(source)
    for row in rows:
        side, name = by_side.get(row), by_name.get(row)
        picks[row] = side or name or ""
        if not picks[row]:
            raise source.table.error(row, _unknown(cells[row][:80], column, lineup, names[row]))
        if side and name and side != name:
            raise source.table.error(
                row,
                f"{cells[row]!r} in {column!r} could be a side or the winner's name. "
                "Write the name of the winner's column there.",
            )
        if picks[row] not in (*shown[row], "tie", "skip") and len(shown[row]) > 1:
            raise source.table.error(row, f"{column!r} picks an option that was not shown.")
    return picks


def _is_export(lineup: Lineup, column: str, cells: list[str], names: list[dict[str, str]]) -> bool:
    """Whether the answers are spelled as a study writes them, and so are sides."""
    if len(lineup.marks) > 2 or not set(cells) <= {"a", "b", "tie", "skip", ""}:
        return False
    own_header = lineup.leading[0].startswith("a.") and column == "answer"
    return own_header or not any(c in row.values() for c, row in zip(cells, names, strict=True))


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


def named_pick(source: Source, cell: str, names: dict[str, str]) -> str:
    """The mark of the option that a cell picks by its name, or tie or skip, or nothing."""

    def identify(text: str) -> str:
        found = [mark for mark, name in names.items() if source.key(name) == source.key(text)]
        return found[0] if len(found) == 1 else ""

    exact = next((mark for mark, name in names.items() if name == cell), "")
    return exact or identify(cell) or no_winner(cell) or worded(cell, identify, list(names))


def _unknown(cell: str, column: str, lineup: Lineup | None, names: dict[str, str]) -> str:
    if lineup is None:
        return f"{cell!r} in {column!r} is not one of {quoted(names.values())}."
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
