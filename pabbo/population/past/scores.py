"""A table with a row for each person and option, as each person's scores."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pabbo.errors import PabboError
from pabbo.files.numerals import loosely
from pabbo.files.table import Table
from pabbo.population.past.extremes import codes_among, with_failures_bounded
from pabbo.population.past.sampling import person_key
from pabbo.population.past.tables import warn
from pabbo.space import Space
from pabbo.space.past_tables import option_reader, quantities
from pabbo.strategy import Array

INFINITIES = {word: float(word) for word in ("inf", "+inf", "-inf", "infinity", "-infinity")}
NOTABLE = 3.0
"""A failure is reported if it lay so many times as far from the best score as it is taken to."""


class Scores(NamedTuple):
    """One person's. Higher is better."""

    points: Array
    values: Array


def scores_by_person(
    table: Table, space: Space, task: str, score: str, minimize: bool, missing: Iterable[Any] | None
) -> dict[str, Scores]:
    """Everybody who told two options apart, in the order of their names."""
    values = _values(table, score, -1 if minimize else 1, missing)
    points, rows = _points(table, space, task, values)
    own = {name: values[each] for name, each in rows.items() if np.isfinite(values[each]).any()}
    bounded = dict(zip(own, with_failures_bounded([*own.values()]), strict=True))
    people = {name: Scores(points[rows[name]], each) for name, each in bounded.items()}
    flat = [name for name in rows if name not in people or not _tells_apart(people[name])]
    if len(flat) == len(rows):
        raise PabboError(
            f"Nobody in {table.path} gave two options different scores. It needs a row for each "
            f"person and option, with the person in {task!r} and the score in {score!r}."
        )
    if flat:
        what = f"skipped {len(flat):,} of the people, who scored no option above another"
        warn(table, what, flat)
    failures = sorted(
        rows[name][place]
        for name, each in bounded.items()
        for place in np.flatnonzero(each.max() - own[name] > NOTABLE * (each.max() - each))
    )
    if failures:
        cells = [f"line {table.lines[row]}: {table.text(score)[row]}" for row in failures]
        what = f"{len(failures):,} scores are far worse than the rest, and count as very bad"
        warn(table, f"{what}. If they mean 'no score', name them in missing=", cells)
    return {name: people[name] for name in sorted(people.keys() - set(flat))}


def _blanked(table: Table, column: str, missing: Iterable[Any]) -> Table:
    """The table with those cells of a column emptied that spell one of `missing`."""
    keys, cells = {loosely(str(each)) for each in missing}, table.text(column)
    empty = {cell for cell in set(cells) if loosely(cell) in keys} if keys else set()
    cells = ["" if cell in empty else cell for cell in cells]
    return replace(table, columns=table.columns | {table.find(column): cells})


def _without_codes(table: Table, column: str, values: Array, best: float) -> Array:
    """`values` with NaN for the numbers that stand for "no value", which a warning names."""
    if codes := codes_among(values, best):
        what = f"took numbers off the scale of {column!r} to mean 'no value'"
        uses = [f"{code:g} in {np.sum(values == code):,} rows" for code in codes]
        warn(table, f"{what}. If they are real, give missing=[]", uses)
    return np.where(np.isin(values, codes), np.nan, values)


def _values(table: Table, score: str, best: float, missing: Iterable[Any] | None) -> Array:
    """Higher is better. NaN stands for no score, and minus infinity for a failure."""
    cells = table.text(score)
    values = quantities(_blanked(table, score, [*INFINITIES, *(missing or ())]), score)
    for row, cell in enumerate(cells):
        if (infinite := INFINITIES.get(cell.lower())) and infinite * best < 0:
            values[row] = infinite
    unscored = np.flatnonzero(np.isnan(values))
    if 0 < len(unscored) < len(values):
        lines = [f"line {table.lines[row]}" for row in unscored]
        warn(table, f"skipped {len(unscored):,} of the rows, which have no {score!r}", lines)
    return best * (_without_codes(table, score, values, best) if missing is None else values)


def _points(
    table: Table, space: Space, task: str, values: Array
) -> tuple[Array, dict[str, list[int]]]:
    """Each row's point, and each person's rows that have a score and an option of the space."""
    option_at, points = option_reader(table, space), np.zeros((len(table), space.domain.dimensions))
    names = table.text(task)
    keys = {name: person_key(name) for name in set(names)}
    rows: dict[str, list[int]] = {}
    skipped: dict[str, list[int]] = {}
    for row in np.flatnonzero(~np.isnan(values)).tolist():
        try:
            if not names[row]:
                raise PabboError(f"{task!r} is empty.")
            points[row] = space.encode(option_at(row))
        except PabboError as error:
            skipped.setdefault(str(error), []).append(row)
        else:
            rows.setdefault(keys[names[row]], []).append(row)
    if skipped and not rows:
        cause, (row, *_) = next(iter(skipped.items()))
        raise table.error(row, f"{cause} No other row fits the space either.")
    if skipped:
        causes = [f"line {table.lines[at[0]]}: {why.rstrip('.')}" for why, at in skipped.items()]
        count = sum(map(len, skipped.values()))
        warn(table, f"skipped {count:,} of its {len(table):,} rows", causes)
    return points + 0.0, rows


def _tells_apart(scores: Scores) -> bool:
    return bool(np.ptp(scores.values)) and bool(np.ptp(scores.points, axis=0).any())
