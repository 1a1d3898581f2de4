"""What the results page shows: the best option, the ranking, utility by input, and rules."""

import tempfile
from pathlib import Path

import numpy as np

from pabbo.space import Choice, Items, Option
from pabbo.space.parameters import Parameter, Range, Value
from pabbo.study import Ranked, Study
from pabbo.web.guard import Refusal
from pabbo.web.panel import Json, Panel

RANKED = 12
"""Rows of the ranking. Each is rendered, which may be slow."""
SLICE_POINTS = 41
SCATTER_POINTS = 300


def results(panel: Panel) -> Json:
    study, status = panel.study, panel.status()
    if status["best"] is None:
        return status | {"ranking": [], "untried": None, "inputs": [], "rules": []}
    best, ranking, untried = study.best(), study.ranking(), study.best(untried=True)
    if all(row.option != best for row in ranking):  # all that were compared have been dropped
        ranking = study.ranking([best])
    rows = {n: row for n, row in enumerate(ranking, 1) if n <= RANKED or row.option == best}
    media = panel.order([untried, *(row.option for row in rows.values())])
    return status | {
        "ranking": [
            {
                "place": place,
                "option": panel.visible(row.option),
                "utility": row.utility,
                "deviation": row.deviation,
                "media": address,
                "best": row.option == best,
                "chance": study.prob(row.option, best),
            }
            for (place, row), address in zip(rows.items(), media[1:], strict=True)
        ],
        "ranked": len(ranking),
        "untried": None
        if untried == best
        else {"option": panel.visible(untried), "media": media[0]},
        "inputs": [] if panel.blind else _inputs(study, ranking, best),
        "rules": [] if panel.blind else _rules(study, best),
    }


def answers_table(panel: Panel) -> bytes:
    if panel.blind:
        raise Refusal(403, "The answers name the options, so a blind study does not offer them.")
    with tempfile.TemporaryDirectory() as folder:
        panel.study.export_csv(file := Path(folder, "answers.csv"))
        return file.read_bytes()


def _rules(study: Study, best: Option) -> list[Json]:
    if not _features(study, best):
        return []
    rules = study.explain().rules
    return [
        {"text": rule.text, "chance": rule.chance, "wins": rule.wins, "losses": rule.losses}
        for rule in (rules if len(rules) > 1 else [])
    ]


def _features(study: Study, best: Option) -> dict[str, Parameter]:
    """The user's own inputs, without those that only tell items apart."""
    return {name: each for name, each in study.space.parameters.items() if name in best}


def _inputs(study: Study, ranking: list[Ranked], best: Option) -> list[Json]:
    """For items, how their utilities lie along each feature. Otherwise slices through `best`."""
    space, charts = study.space, []
    sample = ranking[:: len(ranking) // SCATTER_POINTS + 1]
    sample += [row for row in ranking if row.option == best and row not in sample]
    for name, parameter in _features(study, best).items():
        rows = sample if isinstance(space, Items) else _slice(study, name, best)
        points = [
            {
                "x": _position(parameter, space.encode(row.option)[space.columns[name]].tolist()),
                "utility": row.utility,
                "deviation": row.deviation,
                "best": row.option == best,
            }
            for row in rows
        ]
        charts.append(
            {
                "name": name,
                "line": isinstance(parameter, Range) and not isinstance(space, Items),
                "ticks": _ticks(parameter),
                "points": sorted(points, key=lambda point: point["x"]),
            }
        )
    return charts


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


def _ticks(parameter: Parameter) -> list[Json]:
    values: list[Value]
    if isinstance(parameter, Choice):
        values = parameter.values()
    else:
        values = list(dict.fromkeys(parameter.decode([x]) for x in (0.0, 0.5, 1.0)))
    return [{"x": _position(parameter, parameter.encode(v)), "value": v} for v in values]
