"""A study's comparisons to and from tables, and its scores as a table."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TypeVar, cast

from pabbo.errors import PabboError
from pabbo.files.comparisons import Place, find_matches
from pabbo.files.export import export_table
from pabbo.files.headings import is_header
from pabbo.files.numerals import loosely
from pabbo.files.table import Table, read_table
from pabbo.files.text import FilePath, name_key, tidy
from pabbo.space import Choice, Items, Option, Space
from pabbo.space.parameters import Value
from pabbo.study.duels import Answer, Comparison, Ranked
from pabbo.study.ledger import MAX_COMPARISONS

_OPTIONAL_COLUMNS = ("rater", "gallery")

_Compared = TypeVar("_Compared", bound=Comparison)


@dataclass(frozen=True)
class ImportedRow(Comparison):
    """A comparison as a table has it."""

    rater: str | None = None
    gallery: int | None = None
    """Equal for the pairs that one gallery implies, counted from 1 in a file. None for a duel."""


def write_comparisons(path: FilePath, space: Space, comparisons: Iterable[Comparison]) -> None:
    """Write `a.NAME`, `b.NAME` and `answer`, and `rater` and `gallery` if any comparison has one.

    A name in `.xlsx` gets a workbook. No file but an earlier export is overwritten.
    """
    names, comparisons = _identifying_names(space), list(comparisons)
    further = ["answer"]
    for name in _OPTIONAL_COLUMNS:
        if any(getattr(each, name, None) is not None for each in comparisons):
            further.append(name)
    rows = (
        [option[name] for option in (each.a, each.b) for name in names]
        + [getattr(each, name, None) for name in further]
        for each in comparisons
    )
    columns = [f"{side}.{name}" for side in "ab" for name in names]
    export_table(path, columns + further, rows, _heads_comparisons)


def _heads_comparisons(header: Sequence[str]) -> bool:
    names = [cell[2:] for cell in header if cell.startswith("a.")]
    required = [cell for cell in header if cell not in _OPTIONAL_COLUMNS]
    return bool(names) and required == [*(f"{s}.{name}" for s in "ab" for name in names), "answer"]


def write_scores(path: FilePath, space: Space, ranking: Iterable[Ranked]) -> None:
    """Write `rank`, each option's id or parameters, `utility` and `deviation`, best first.

    A name in `.xlsx` gets a workbook. No file but an earlier table of scores is overwritten.
    """
    names = _identifying_names(space)
    own = ["rank", "utility", "deviation"]
    columns = [f"option.{name}" if name_key(name) in own else name for name in names]
    rows = (
        [rank, *(each.option[name] for name in names), each.utility, each.deviation]
        for rank, each in enumerate(ranking, start=1)
    )
    export_table(path, [own[0], *columns, *own[1:]], rows, lambda h: [*h[:1], *h[-2:]] == own)


def load_comparisons(
    path: FilePath,
    space: Space,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> list[ImportedRow]:
    """The comparisons in a CSV, TSV or xlsx file of any known layout: all, or an error.

    There may be more than the file has rows, since a row with a count is repeated.
    """
    table = read_table(
        path,
        expected=is_header,
        max_rows=2 * MAX_COMPARISONS,  # where each option has a row, a comparison takes two
        limit=f"{MAX_COMPARISONS:,} comparisons",
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
    )
    return read_comparisons(table, space)


def read_comparisons(table: Table, space: Space) -> list[ImportedRow]:
    """The comparisons in `table` as options of `space`, or an error that names the line."""
    names = _identifying_names(space)
    if isinstance(space, Items):
        finders = {space.id: _label_finder([row[space.id] for row in space])}
    else:
        choices = {n: p for n, p in space.parameters.items() if isinstance(p, Choice)}
        finders = {name: _label_finder(choice.options) for name, choice in choices.items()}

    @cache
    def values(name: str, column: str) -> Sequence[object]:
        if name not in finders:
            return table.numbers(column).tolist()
        return [(finders[name](cell) or [cell])[0] for cell in table.text(column)]

    def option(place: Place) -> Option:
        cells = {n: values(n, c)[place.row] for n, c in zip(names, place.columns, strict=True)}
        try:
            return space.check(cells)
        except PabboError as error:
            raise table.error(place.row, str(error)) from None

    is_item = (lambda cell: bool(finders[names[0]](cell))) if isinstance(space, Items) else None
    matches = find_matches(table, names, is_item)
    if sum(match.times for match in matches) > MAX_COMPARISONS:
        raise PabboError(
            f"{table.path} has more than the limit of {MAX_COMPARISONS:,} comparisons."
        )
    entries: list[tuple[int, ImportedRow]] = []
    galleries: dict[Hashable, int] = {}
    starts: dict[int, int] = {}
    for position, match in enumerate(matches):
        for repeat in range(match.times):
            number, start = None, position
            if match.gallery is not None:
                key = match.rater, match.gallery, repeat
                number = galleries.setdefault(key, len(galleries) + 1)
                start = starts.setdefault(number, position)
            answer = cast(Answer, match.answer)
            entry = ImportedRow(option(match.a), option(match.b), answer, match.rater, number)
            entries.append((start, entry))
    # The pairs of a gallery stay together, also in a file that has been sorted.
    return [entry for _, entry in sorted(entries, key=lambda e: (e[0], e[1].gallery or 0))]


def new_comparisons(
    space: Space, found: Sequence[_Compared], imports: Iterable[Sequence[Comparison]]
) -> list[_Compared]:
    """Those of a file's comparisons, `found`, that the earlier `imports` did not bring.

    `imports` has one list for each earlier import, oldest first: what it added, less what has been
    undone. A file that holds all of one has grown from it, in whatever order or layout, and one
    that is its start or most of it is an older copy. Any other file is new evidence, even if some
    answers agree with earlier ones. Repeats within a file count.
    """
    fresh = [(_identity(space, each), each) for each in found]
    for batch in imports:
        old, keys = [_identity(space, each) for each in batch], [key for key, _ in fresh]
        unmatched, present = Counter(old), Counter(keys)
        if keys == old[: len(keys)] or (present <= unmatched and 2 * len(keys) > len(old)):
            return []
        if unmatched <= present:
            rest = []
            for key, each in fresh:
                unmatched[key] -= 1
                if unmatched[key] < 0:
                    rest.append((key, each))
            fresh = rest
    return [each for _, each in fresh]


def _identity(space: Space, each: Comparison) -> Hashable:
    """Equal for one rater's equal answers about two options, whichever was on the left."""
    a, b = (tuple(o.get(name) for name in _identifying_names(space)) for o in (each.a, each.b))
    winner = {"a": a, "b": b}.get(each.answer, each.answer)
    return frozenset([a, b]), winner, getattr(each, "rater", None)


def _identifying_names(space: Space) -> list[str]:
    return [space.id] if isinstance(space, Items) else list(space.parameters)


def _label_finder(labels: Sequence[Value]) -> Callable[[str], list[Value]]:
    """Finds the one label that a cell spells: exactly, or as a spreadsheet or person changed it."""
    exact = {"" if label is None else tidy(str(label)): label for label in labels}
    loose: dict[object, list[Value]] = {}
    for label in labels:
        loose.setdefault(loosely(str(label)), []).append(label)

    def find(cell: str) -> list[Value]:
        matches = [exact[cell]] if cell in exact else loose.get(loosely(cell), [])
        return matches if len(matches) == 1 else []

    return find
