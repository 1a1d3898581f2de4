"""Accounting for the columns that a reader left: which are harmless, and which date an answer."""

import re
import zlib
from collections.abc import Sequence

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.headings import called, gist, is_serial, mentions, paired, words
from pabbo.files.comparisons.polarity import asks_for_the_worse
from pabbo.files.comparisons.reading import Reading
from pabbo.files.comparisons.screening import DROPPING
from pabbo.files.comparisons.source import Source, are_flags, as_number
from pabbo.files.numerals import is_missing, loosely

_WEIGHTS = [*headings.COUNTS, "n", "weight", "weights", "freq", "frequency", "total"]
_AMOUNTS = ["num", "number", "no", "nr"]
_TELLING = [*_WEIGHTS, *headings.LOSSES, *headings.DRAWS, *headings.RANKS, "score", "margin"]
_TELLING += ["confidence", "strength", "status", "valid", "reversed", "swapped", "flipped"]
_TELLING += [*DROPPING, "flag", "flagged", "attention", "gold", "duplicate"]
"""Words that make a column suspect, whatever else its name says."""
_TELLING_CELLS = [*DROPPING, *headings.WORST, "test", "training", "pilot", "warmup"]
_TELLING_CELLS += ["sold", "out", "closed"]
_OCCASIONS = ["date", "time", "timestamp", "tstamp", "datetime", "created", "submitted", "session"]
_OCCASIONS += ["day", "week", "wave", "uuid"]
_BOOKKEEPING = [*_OCCASIONS, *headings.RATERS, "id", "index", "row", "year", "month", "seconds"]
_BOOKKEEPING += ["ms", "rt", "duration", "latency", "age", "gender", "sex", "country", "language"]
_REMARKS = ["comment", "comments", "note", "notes", "explanation", "rationale", "conversation"]
_BOOKKEEPING += [*_REMARKS, "seed", "turn", "alt", "prompt", "ip", "url", "browser", "device"]
_BOOKKEEPING += ["reason"]
_NUMBERING = [*headings.QUESTIONS, "order", "position", "alternative", "concept", "block"]
_NUMBERING += ["version"]
_OF_THE_FILE = ["export", "exported", "download", "downloaded", "updated", "modified"]
_OF_AN_ANSWER = ["vote", "response", "answer", "submission", "assignment", "record", "judgment"]
_PLAIN = {*_BOOKKEEPING, *_NUMBERING, *_OF_THE_FILE, *_OF_AN_ANSWER, *headings.SERIALS}
_PLAIN |= {"at", "in", "of", "on", "s", "utc", "start", "end", "recorded", "taken", "name"}
_PLAIN |= {"first", "last", "address", "agent", "reaction", "elapsed", "text", "code"}
"""A name of these words alone is bookkeeping. Any other word may give it another meaning."""
_ASKING = ["question", "prompt", "instruction", "instructions", "task", "criterion"]

FEW = 5
"""So few values are kinds of rows, and so few rows may count up by chance."""
PROSE = 20
"""Cells that are longer than this on average, and mostly differ, are free text."""

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOCK = re.compile(r"\d\d?:(\d\d).*")
_DATE_PART = re.compile(rf"\d+|{'|'.join(_MONTHS)}")


def suspects(source: Source, reading: Reading, unused: Sequence[str]) -> list[str]:
    """The columns that could change what a row means. Only the plainly harmless are not."""
    twins = paired(unused)
    return [
        column
        for column in unused
        if any(source.cells(column)) and not _describes_options(source, reading, column)
        if not _is_harmless(source, column, column in twins)
    ]


def may_count(column: str, cells: Sequence[str]) -> bool:
    """Whether a column could say how often each row happened."""
    numbers = all(is_missing(cell) or not isinstance(loosely(cell), str) for cell in set(cells))
    return numbers and (mentions(column, _WEIGHTS) or not are_flags(cells))


def _is_harmless(source: Source, column: str, has_twin: bool) -> bool:
    cells = [cell for cell in source.cells(column) if not is_missing(cell)]
    distinct = set(cells)
    if mentions(column, _TELLING):
        return mentions(column, _WEIGHTS) and all(as_number(cell) == 1 for cell in distinct)
    if column in source.naming_columns:
        return False
    if distinct and all(cell.isalpha() for cell in distinct) and are_flags(distinct):
        return mentions(column, ["gender", "sex"])
    if len(distinct) <= FEW and any(mentions(cell, _TELLING_CELLS) for cell in distinct):
        return False
    if mentions(column, _ASKING) and _are_instructions(cells):
        return False
    if not _PLAIN.issuperset(words(column).split()) and _sorts_rows(source, column, cells):
        return False
    if (is_serial(column) and words(column) not in _AMOUNTS) or mentions(column, _BOOKKEEPING):
        return True
    coded = all(any(map(str.isdigit, cell)) for cell in distinct)
    if coded and mentions(column, _NUMBERING):
        return True
    if any(as_number(cell) is not None for cell in distinct):
        return len(cells) >= FEW and cells == [str(row + 1) for row in range(len(cells))]
    varied = 2 * len(distinct) > len(cells)
    return has_twin or (varied and (coded or sum(map(len, cells)) > PROSE * len(cells)))


def _are_instructions(cells: Sequence[str]) -> bool:
    """Whether the rows may answer different questions, such as which is safer and which duller."""
    if len(distinct := set(cells)) > FEW or all(any(map(str.isdigit, c)) for c in distinct):
        return False
    choosing = [cell for cell in distinct if mentions(cell, ["which", "pick", "choose", "select"])]
    return len(choosing) > 1 or any(map(asks_for_the_worse, choosing))


def _sorts_rows(source: Source, column: str, filled: Sequence[str]) -> bool:
    """Whether a column singles out some rows: by a flag, by a few words, or by being filled."""
    if not (distinct := set(filled)):
        return False
    if are_flags(distinct):
        return not is_serial(column) or len(filled) < len(source)
    if mentions(column, _REMARKS):
        return False
    kinds = 1 < len(distinct) <= FEW and all(cell.isalpha() for cell in distinct)
    return kinds or len(filled) < len(source)


def _describes_options(source: Source, reading: Reading, column: str) -> bool:
    """Whether a column is one of the items' features, or goes with the option wherever it is."""
    stems = [stem for marks in headings.PLACES for m in marks for stem in headings.stems(column, m)]
    if are_flags(cells := source.cells(column)) and not set(stems) & set(
        map(words, source.features)
    ):
        return source.is_feature(column) and not called([column], ["available", "valid"])
    if any(map(source.is_feature, [column, *stems])):
        return True
    options = [option for answer in reading.answers for option in answer.options]
    if len({option.row for option in options}) < len(options):
        return False
    # An option that was never to be had has a steady value too, such as a stock of 0.
    if any(as_number(cell) == 0 or mentions(cell, _TELLING_CELLS) for cell in set(cells)):
        return False
    values: dict[tuple[str, ...], set[str]] = {}
    for row, columns, _ in options:
        values.setdefault(tuple(source.cells(c)[row] for c in columns), set()).add(cells[row])
    steady = all(len(own) == 1 for own in values.values())
    return steady and len(values) < len(options) and len(set(cells)) > 1


def stamps(source: Source, unused: Sequence[str]) -> list[str | None]:
    """For each row a digest of when it was answered, or of its own id, if the table says so.

    What is before the colon is equal for tables that say it in the same columns.
    """
    columns = sorted((c for c in unused if _dates(c) and any(source.cells(c))), key=words)
    if not columns:
        return [None] * len(source)
    kind = _digest(list(map(words, columns)))
    moments = [{cell: _moment(cell) for cell in set(source.cells(c))} for c in columns]
    rows = zip(*map(source.cells, columns), strict=True)
    return [f"{kind}:{_digest([m[c] for m, c in zip(moments, row, strict=True)])}" for row in rows]


def _dates(column: str) -> bool:
    own_id = is_serial(column) and gist(column) in _OF_AN_ANSWER
    return own_id or (mentions(column, _OCCASIONS) and not mentions(column, _OF_THE_FILE))


def _moment(cell: str) -> str:
    """What stays of a date when a spreadsheet saves it again: its numbers, and the minute."""
    if not isinstance(text := loosely(cell), str):
        return repr(float(text))
    parts = _DATE_PART.findall(_CLOCK.sub("", text))
    if len(parts) != 3 or max(map(len, parts)) > 4:
        return text
    day = sorted(_MONTHS.index(part) + 1 if part in _MONTHS else int(part) % 100 for part in parts)
    return f"{day} {clock[1] if (clock := _CLOCK.search(text)) else '00'}"


def _digest(texts: list[str]) -> str:
    return f"{zlib.crc32(ascii(texts).encode()):08x}"
