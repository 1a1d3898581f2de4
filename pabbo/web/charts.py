"""The points of the results page's charts: the learned utility along each input."""

from typing import Any

import numpy as np

from pabbo.space import Choice, Items, Option
from pabbo.space.parameters import Parameter, Range, Value
from pabbo.study import Ranked, Study
from pabbo.study.hosting import is_allowed

SLICE_POINTS = 41
SCATTER_POINTS = 300


def own_inputs(study: Study, best: Option) -> dict[str, Parameter]:
    """The user's own inputs, without those that only tell items apart."""
    return {name: each for name, each in study.space.parameters.items() if name in best}


def charts(study: Study, ranking: list[Ranked], best: Option) -> list[dict[str, Any]]:
    """For items, how their utilities lie along each feature. Otherwise slices through `best`."""
    space, found = study.space, []
    sample = ranking[:: len(ranking) // SCATTER_POINTS + 1]
    sample += [row for row in ranking if row.option == best and row not in sample]
    for name, parameter in own_inputs(study, best).items():
        rows = sample if isinstance(space, Items) else _slice(study, name, best)
        points = [
            {
                "x": _position(parameter, space.encode(row.option)[space.columns[name]].tolist()),
                "utility": row.utility,
                "deviation": row.deviation,
                "best": row.option == best,
                "allowed": is_allowed(study, row.option),
            }
            for row in rows
        ]
        found.append(
            {
                "name": name,
                "line": isinstance(parameter, Range) and not isinstance(space, Items),
                "ticks": _ticks(parameter),
                "points": sorted(points, key=lambda point: point["x"]),
            }
        )
    return found


def _slice(study: Study, name: str, best: Option) -> list[Ranked]:
    parameter = study.space.parameters[name]
    if isinstance(parameter, Choice):
        values = set(parameter.values())
    else:
        values = {best[name], *(parameter.decode([x]) for x in np.linspace(0, 1, SLICE_POINTS))}
    return study.ranking(best | {name: value} for value in values)


def _position(parameter: Parameter, columns: list[float]) -> float:
    """Where on an axis from 0 to 1 the value with this encoding lies."""
    if isinstance(parameter, Choice):
        return (parameter.options.index(parameter.decode(columns)) + 0.5) / parameter.count
    return columns[0]


def _ticks(parameter: Parameter) -> list[dict[str, Any]]:
    values: list[Value]
    if isinstance(parameter, Choice):
        values = parameter.values()
    else:
        values = list(dict.fromkeys(parameter.decode([x]) for x in (0.0, 0.5, 1.0)))
    return [{"x": _position(parameter, parameter.encode(v)), "value": v} for v in values]
