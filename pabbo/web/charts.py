"""The points of the results page's charts: the learned utility along each input."""

from typing import Any

import numpy as np

from pabbo.space import Choice, Items, Option
from pabbo.space.parameters import Parameter, Value
from pabbo.study import Ranked, Study
from pabbo.study.hosting import region

Json = dict[str, Any]

CURVE_POINTS = 41
SCATTER_POINTS = 300
TICKS = 3


def own_inputs(study: Study) -> dict[str, Parameter]:
    """The user's own inputs that vary, without those that only tell items apart."""
    space = study.space
    names = next(iter(space)) if isinstance(space, Items) else space.parameters
    return {n: each for n, each in space.parameters.items() if n in names and each.count != 1}


def charts(study: Study, ranking: list[Ranked], best: Option) -> list[Json]:
    """For items, how their utilities lie along each feature. Otherwise paths through `best`."""
    return [
        _scatter(study, name, ranking, best)
        if isinstance(study.space, Items)
        else _path(study, name, ranking, best)
        for name in own_inputs(study)
    ]


def _scatter(study: Study, name: str, ranking: list[Ranked], best: Option) -> Json:
    space = study.space
    sample = ranking[:: len(ranking) // SCATTER_POINTS + 1]
    sample += [row for row in ranking if row.option == best and row not in sample]
    parameter, columns = space.parameters[name], space.columns[name]
    points = [
        _point(_position(parameter, space.encode(row.option)[columns].tolist()), row, best)
        for row in sample
    ]
    return _chart(name, parameter, "scatter", points)


def _path(study: Study, name: str, ranking: list[Ranked], best: Option) -> Json:
    """At each value, the nearest allowed option to the best one that has this input at all."""
    parameter = study.space.parameters[name]
    start = best if name in best else next((r.option for r in ranking if name in r.option), best)
    values = parameter.values() if _has_rows(parameter) else _spread(parameter, CURVE_POINTS)
    values = list(dict.fromkeys([*values, *([start[name]] if name in start else [])]))
    options = region(study).vary(start, name, values)
    ranked = study.ranking(filter(None, options))
    rows = (next((row for row in ranked if row.option == each), None) for each in options)
    positions = (_position(parameter, parameter.encode(value)) for value in values)
    points = [_point(x, row, best) for x, row in zip(positions, rows, strict=True)]
    return _chart(name, parameter, "curve", points) | {"when": parameter.when}


def _chart(name: str, parameter: Parameter, form: str, points: list[Json]) -> Json:
    has_rows = _has_rows(parameter)
    values = parameter.values() if has_rows else _spread(parameter, TICKS)
    return {
        "name": name,
        "form": "rows" if has_rows else form,
        "ticks": [{"x": _position(parameter, parameter.encode(v)), "value": v} for v in values],
        "points": sorted(points, key=lambda point: point["x"]),
    }


def _point(x: float, row: Ranked | None, best: Option) -> Json:
    """Where no option is allowed, there is no `row` and no utility."""
    if row is None:
        return {"x": x, "utility": None}
    ends = {"low": row.low, "high": row.high}
    return {"x": x, "utility": row.utility, **ends, "best": row.option == best}


def _has_rows(parameter: Parameter) -> bool:
    """Whether each value gets a row with its name. Ordered numbers lie along an axis."""
    return isinstance(parameter, Choice) and not (parameter.ordered and parameter.numeric)


def _spread(parameter: Parameter, count: int) -> list[Value]:
    """Up to so many values, evenly from the first to the last."""
    return list(dict.fromkeys(parameter.decode([x]) for x in np.linspace(0, 1, count)))


def _position(parameter: Parameter, columns: list[float]) -> float:
    """The row of the value with this encoding, or where it lies on an axis from 0 to 1."""
    return parameter.index(parameter.decode(columns)) if _has_rows(parameter) else columns[0]
