"""A picture of what a study has learned. Names and labels are drawn as they are, never as TeX."""

import math

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, MaxNLocator

from pabbo.cli.terminal import cell, label
from pabbo.space import Choice, Int, Items, Option
from pabbo.study import Ranked, Study, hosting

MOST_ITEMS = 25
_UTILITY = "utility ± one standard deviation"
_BLUE, _ORANGE = "#0072b2", "#d55e00"


def draw_utility(study: Study, ranking: list[Ranked], best: Option) -> Figure:
    """For a table, its leading items. Otherwise a slice through `best` along each parameter."""
    with rc_context(
        {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}
    ):
        if isinstance(study.space, Items):
            return _draw_items(study.space, ranking, best)
        names = [name for name in best if study.space.parameters[name].count != 1]
        across = min(len(names), 2 if len(names) == 4 else 3)
        down = math.ceil(len(names) / across)
        figure = Figure(figsize=(max(6, 3.6 * across), 0.6 + 2.8 * down), layout="constrained")
        panels = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
        for name, panel in zip(names, panels, strict=False):
            _draw_slice(panel, study, name, best)
        for panel in panels[len(names) :]:
            panel.remove()
        figure.suptitle("Learned utility around the best option (orange)")
        figure.supylabel(_UTILITY, fontsize="medium")
        return figure


def _draw_items(items: Items, ranking: list[Ranked], best: Option) -> Figure:
    rows = [row for place, row in enumerate(ranking) if place < MOST_ITEMS or row.option == best]
    figure = Figure(figsize=(7, 1.4 + 0.28 * len(rows)), layout="constrained")
    panel = figure.subplots()
    for place, row in enumerate(rows):
        colour = _ORANGE if row.option == best else _BLUE
        panel.errorbar(row.utility, place, xerr=row.deviation, fmt="o", color=colour)
    panel.set_yticks(range(len(rows)), [_short(label(items, row.option)) for row in rows])
    panel.invert_yaxis()
    panel.set_xlabel(_UTILITY)
    panel.set_title(f"The leading {len(rows)} of {len(items):,} items (the best in orange)")
    return figure


def _draw_slice(panel: Axes, study: Study, name: str, best: Option) -> None:
    parameter = study.space.parameters[name]
    if isinstance(parameter, Choice):
        values = parameter.values()
    else:
        values = sorted({best[name], *(parameter.decode([x]) for x in np.linspace(0, 1, 100))})
    varied = filter(None, hosting.region(study).vary(best, name, values))
    rows = {row.option[name]: row for row in study.ranking([*varied, best])}
    values = [x for x in values if x in rows] if isinstance(parameter, Choice) else sorted(rows)
    mean = np.array([rows[value].utility for value in values])
    deviation = np.array([rows[value].deviation for value in values])
    if isinstance(parameter, Choice):
        places = np.arange(len(values), dtype=float)
        panel.errorbar(places, mean, deviation, fmt="o", color=_BLUE)
        slant = 90 if len(values) > 4 else 0
        panel.set_xticks(places, [_short(cell(value)) for value in values], rotation=slant)
        panel.set_xlim(-0.5, len(values) - 0.5)
    else:
        places = np.array(values, dtype=float)
        panel.plot(places, mean, color=_BLUE)
        panel.fill_between(places, mean - deviation, mean + deviation, color=_BLUE, alpha=0.15)
        tried = [x[name] for each in study.history for x in (each.a, each.b) if name in x]
        panel.plot(tried, [0.03] * len(tried), "|k", transform=panel.get_xaxis_transform())
        if parameter.log:
            panel.set_xscale("log")
            panel.xaxis.set_major_formatter("{x:g}")
            panel.xaxis.set_minor_formatter(LogFormatter())
        elif isinstance(parameter, Int):
            panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    chosen = values.index(best[name])
    panel.plot(places[chosen], mean[chosen], "o", color=_ORANGE, zorder=3)
    panel.set_xlabel(_short(cell(name)))


def _short(text: str) -> str:
    return text if len(text) <= 32 else f"{text[:31]}…"
