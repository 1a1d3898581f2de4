"""A study's comparisons to and from tables, and its scores as a table."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple, cast

from pabbo.errors import PabboError
from pabbo.files.comparisons.choosing import Answers, read_answers
from pabbo.files.comparisons.direction import Picks
from pabbo.files.comparisons.headings import is_header, words
from pabbo.files.comparisons.phrases import no_winner
from pabbo.files.comparisons.reading import Place, quoted
from pabbo.files.comparisons.source import Source
from pabbo.files.export import export_table
from pabbo.files.labels import Labels, path_parts
from pabbo.files.table import Table, read_table
from pabbo.files.text import FilePath, name_key
from pabbo.space import Choice, Items, NotInSpace, Option, Space, past_option
from pabbo.space.parameters import Value
from pabbo.study.duels import Answer, Comparison, Ranked
from pabbo.study.ledger import MAX_COMPARISONS
from pabbo.study.overlap import identifying_names

MAX_ROWS = 4 * MAX_COMPARISONS
"""A comparison may take two rows, and other rows may give none."""
EXPORTED = "export"
"""The stamp of the rows of an export, which has no dates."""
_OPTIONAL_COLUMNS = ("rater", "gallery")
_SCORE_COLUMNS = ["rank", "utility", "deviation"]


@dataclass(frozen=True)
class ImportedRow(Comparison):
    """A comparison as a table has it."""

    rater: str | None = None
    gallery: int | None = None
    """Equal for the pairs that one question implies, counted from 1 in a file. None for a duel."""
    stamp: str | None = field(default=None, compare=False)
    """A digest of the row's date or id, which tells a repeated answer from a copy."""


class Loaded(NamedTuple):
    """A file's comparisons, and how they were found."""

    rows: list[ImportedRow]
    answers: Answers
    doubts: list[str]


def write_comparisons(path: FilePath, space: Space, comparisons: Iterable[Comparison]) -> None:
    """Write `a.NAME`, `b.NAME` and `answer`, and `rater` and `gallery` if any comparison has one.

    A name in `.xlsx` gets a workbook. No file but an earlier export is overwritten.
    """
    names, comparisons = identifying_names(space), list(comparisons)
    further = ["answer"]
    for name in _OPTIONAL_COLUMNS:
        if any(getattr(each, name, None) is not None for each in comparisons):
            further.append(name)
    rows = (
        [option.get(name) for option in (each.a, each.b) for name in names]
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
    names, own = identifying_names(space), _SCORE_COLUMNS
    columns = [f"option.{name}" if name_key(name) in own else name for name in names]
    rows = (
        [rank, *(each.option.get(name) for name in names), each.utility, each.deviation]
        for rank, each in enumerate(ranking, start=1)
    )
    export_table(path, [own[0], *columns, *own[1:]], rows, lambda h: [*h[:1], *h[-2:]] == own)


def load_answers(
    path: FilePath,
    space: Space,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    rater: str | None = None,
    picks: Picks | None = None,
) -> Loaded:
    """The comparisons in a CSV, TSV, JSON or xlsx file of any known layout: all, or an error."""
    names, labels = identifying_names(space), _labels(space)
    items = labels[space.id] if isinstance(space, Items) else None

    def heads_answers(cells: Sequence[str]) -> bool:
        """A row of answers may well have words such as `left` and `better` beside its items."""
        named = items is not None and any(len(cell) > 1 and cell in items for cell in cells)
        return not named and is_header([cell for cell in cells if not no_winner(cell)])

    table = read_table(
        path,
        expected=heads_answers,
        max_rows=MAX_ROWS,
        limit=f"{MAX_ROWS:,} rows for {MAX_COMPARISONS:,} comparisons",
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
    )
    if set(_SCORE_COLUMNS) <= table.columns.keys():
        raise PabboError(f"{table.path} holds a study's scores, and nobody's answers.")
    features = list(next(iter(space))) if isinstance(space, Items) else []
    blank_is_option = all(name in labels and "" in labels[name] for name in names)
    names = _written(space, table)
    answers = read_answers(Source(table, names, items, features, blank_is_option), picks)
    is_export = {f"a.{name}" for name in names} <= table.columns.keys()
    options = _Options(space, names, answers.table, labels, is_export)
    rows = _in_order(_rows(answers, options.at, rater, EXPORTED if is_export else None))
    if options.lacking and not rows:
        raise PabboError(f"{table.path} is of another space. {options.lacking[0]}")
    return Loaded(rows, answers, [*answers.doubts, *options.doubts()])


def _written(space: Space, table: Table) -> list[str]:
    """The names that identify an option, less those that need no column and have none."""
    names = identifying_names(space)
    if isinstance(space, Items):
        return names
    headings = [f" {words(column)} " for column in table.columns]
    optional = [n for n, each in space.parameters.items() if each.when or each.count == 1]
    absent = [n for n in optional if not any(f" {words(n)} " in each for each in headings)]
    return [name for name in names if name not in absent]


def _rows(
    answers: Answers, option: Callable[[Place], Option | None], rater: str | None, stamp: str | None
) -> Iterator[ImportedRow]:
    """The comparisons, of which a row with a count has several. `rater` and `stamp` fill gaps."""
    galleries: dict[Hashable, int] = {}
    total = 0
    for position, entry in enumerate(answers.entries):
        answered, pairs, name = entry.answer, [], entry.rater or rater
        for first, second, word in answered.pairs():
            a, b = option(first), option(second)
            if a is None or b is None:
                answers.skip(answered.row, "had an option that this study lacks")
            elif a == b:
                answers.skip(answered.row, "compared an option with itself")
            else:
                pairs.append((a, b, cast(Answer, word)))
        if (total := total + len(pairs) * answered.times) > MAX_COMPARISONS:
            raise PabboError(
                f"{answers.table.path} has more than the limit of {MAX_COMPARISONS:,} comparisons."
            )
        question = position if len(answered.options) > 2 else entry.gallery
        for repeat in range(answered.times if pairs else 0):
            number = None
            if question is not None:
                number = galleries.setdefault((name, question, repeat), len(galleries) + 1)
            yield from (ImportedRow(*pair, name, number, entry.stamp or stamp) for pair in pairs)


def _in_order(rows: Iterable[ImportedRow]) -> list[ImportedRow]:
    """The pairs of a gallery stay together, also in a file that has been sorted."""
    questions: dict[int, list[ImportedRow]] = {}
    for position, row in enumerate(rows):
        questions.setdefault(row.gallery or -position, []).append(row)
    return [row for question in questions.values() for row in question]


def _labels(space: Space) -> dict[str, Labels[Value]]:
    if isinstance(space, Items):
        return {space.id: Labels(row[space.id] for row in space)}
    return {n: Labels(p.options) for n, p in space.parameters.items() if isinstance(p, Choice)}


class _Options:
    """The options of a space that are written in a table, under the `names`."""

    def __init__(
        self,
        space: Space,
        names: list[str],
        table: Table,
        labels: dict[str, Labels[Value]],
        is_export: bool,
    ) -> None:
        self._space, self._names, self._table, self._labels = space, names, table, labels
        self._is_export = is_export
        self._numbers, self._option = cache(table.numbers_by_cell), cache(self._checked)
        self._spellings: dict[Value, set[str]] = defaultdict(set)
        self.lacking: list[str] = []
        """Why each option is left out that only the space of another study has."""

    def at(self, place: Place) -> Option | None:
        """The option at a place, or an error that names the line. An export may have others."""
        if place.item is not None:
            values = {self._names[0]: self._label(self._names[0], place.item, place.row)}
        else:
            cells = [self._table.columns[column][place.row] for column in place.columns]
            values = {
                name: self._value(name, column, cell, place.row)
                for name, column, cell in zip(self._names, place.columns, cells, strict=True)
                if cell or cell in self._labels.get(name, ())
            }
        try:
            return self._option(tuple(values.items()), *map(type, values.values()))  # True is not 1
        except PabboError as error:
            raise self._table.error(place.row, str(error)) from None

    def doubts(self) -> Iterator[str]:
        if self.lacking:
            causes = " ".join(list(dict.fromkeys(self.lacking))[:3])
            yield f"Comparisons of options that this study lacks were left out. {causes}"
        # Files of one name in different folders may well be different files.
        for label, cells in self._spellings.items():
            paths = {path for cell in cells if (path := path_parts(cell))}
            if any(max(paths, key=len)[-len(path) :] != path for path in paths):
                yield f"The paths {quoted(sorted(cells), most=3)} were all taken for {label!r}."
                return

    def _checked(self, values: tuple[tuple[str, Value], ...], *_: type) -> Option | None:
        try:
            return past_option(self._space, dict(values))
        except NotInSpace as error:
            if not self._is_export:  # in a table that people wrote, it may well be a slip
                raise
            self.lacking.append(str(error))
            return None

    def _value(self, name: str, column: str, cell: str, row: int) -> Value:
        """What is no value is passed on as text, since its parameter may not apply."""
        if name in self._labels and self._labels[name].fitting(cell):
            return self._label(name, cell, row)
        is_id = isinstance(self._space, Items)
        return cell if is_id else self._numbers(column).get(cell, cell)

    def _label(self, name: str, cell: str, row: int) -> Value:
        if len(fitting := self._labels[name].fitting(cell)) > 1:
            raise self._table.error(row, f"{cell!r} fits {quoted(map(str, fitting))} alike.")
        self._spellings[label := fitting[0] if fitting else cell].add(cell)
        return label
