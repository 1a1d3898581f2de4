"""The date or the id of each row, which tells a repeated answer from a copy of it."""

import re
import zlib
from collections.abc import Sequence
from typing import NamedTuple

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.headings import gist, is_serial, mentions, words
from pabbo.files.comparisons.source import Source
from pabbo.files.numerals import loosely

_OF_THE_FILE = ["export", "exported", "download", "downloaded", "updated", "modified"]
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOCK = re.compile(r"\d\d?:(\d\d).*")
_DATE_PART = re.compile(rf"\d+|{'|'.join(_MONTHS)}")


class Stamps(NamedTuple):
    digests: list[str | None]
    """What is before the colon is equal for tables that have the same columns. Studies store it."""
    count_rows: bool = False
    """Whether they only number the file's rows, as those of anybody else's file may do."""


def read_stamps(source: Source, unused: Sequence[str]) -> Stamps:
    columns = sorted((c for c in unused if _dates(c) and any(source.cells(c))), key=words)
    if not columns:
        return Stamps([None] * len(source))
    kind = _digest(list(map(words, columns)))
    moments = [{cell: _moment(cell) for cell in set(source.cells(c))} for c in columns]
    rows = zip(*map(source.cells, columns), strict=True)
    digests = [_digest([m[c] for m, c in zip(moments, row, strict=True)]) for row in rows]
    numbers = set(map(str, range(len(source) + 1)))
    count_rows = all(cells.keys() <= numbers or len(cells) == 1 for cells in moments)
    return Stamps([f"{kind}:{digest}" for digest in digests], count_rows)


def _dates(column: str) -> bool:
    own_id = is_serial(column) and gist(column) in headings.RECORDS
    return own_id or (mentions(column, headings.OCCASIONS) and not mentions(column, _OF_THE_FILE))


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
