"""The figures of the report. They need no pyplot, and so no display."""

from collections.abc import Iterator
from itertools import cycle, product
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from pabbo.evaluation.kinds import Traces
from pabbo.evaluation.results import Results
from pabbo.evaluation.statistics import interval, resampled
from pabbo.evaluation.tables import number, words


def _panels(count: int, columns: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure((width * columns, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def progress_figure(results: Results, problem: str) -> Figure:
    """Plot each metric against steps, the main metric against time, and each step's time."""
    metrics = list(results.metrics(problem))
    figure, panels = _panels(len(metrics) + 2, columns=4, width=3.2, height=3.1)
    *by_step, by_time, timing = panels
    styles = cycle(product(["-", "--", ":"], colormaps["tab10"](range(10))))
    for method, (dashes, colour) in zip(results.methods, styles, strict=False):
        if method not in results.traces[problem]:
            continue
        style = {"color": colour, "linestyle": dashes, "label": method}
        seconds = np.mean([*results.curves(problem, method, "seconds").values()], axis=0)[1:]
        timing.plot(np.arange(len(seconds)) + 1, seconds, **style)
        for metric, axes in zip(metrics, by_step, strict=True):
            if curves := results.curves(problem, method, metric):
                mean, low, high = interval(resampled(np.array([*curves.values()]), np.mean))
                steps = np.flatnonzero(np.isfinite(mean))
                axes.plot(steps, mean[steps], **style)
                axes.fill_between(steps, low[steps], high[steps], color=colour, alpha=0.12, lw=0)
                if metric == metrics[0]:
                    by_time.plot(seconds.cumsum(), mean[1:], **style)
    for metric, axes in zip([*metrics, metrics[0], "seconds"], panels, strict=True):
        axes.set(xlabel="step", ylabel=words(metric))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        if metric.endswith(("regret", "seconds")):
            _log_if_wide(axes)
    by_time.set(xlabel="seconds in all", xscale="log")
    by_time.xaxis.set_minor_formatter(NullFormatter())
    figure.legend(handles=timing.lines, loc="outside upper center", ncols=8, frameon=False)
    return figure


def _log_if_wide(axes: Axes) -> None:
    """Use a log scale if the curves span a factor of 20. It is linear near a regret of zero."""
    values = np.concatenate([np.asarray(line.get_ydata()) for line in axes.lines])
    positive = values[values > 0]
    if len(positive) and positive.max() > 20 * positive.min():
        if len(positive) == len(values):
            axes.set_yscale("log")
            axes.set_ylim(bottom=positive.min() / 2)
        else:
            axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(positive.min())))
            axes.set_ylim(bottom=0)
        axes.yaxis.set_major_formatter(lambda value, position: number(value))


def utility_figures(traces: Traces) -> Iterator[tuple[str, Figure]]:
    """For a duel problem of one or two dimensions, the learned utilities beside the true one."""
    details = {
        method: seeds[0].details
        for method, seeds in traces.items()
        if 0 in seeds and "surface" in seeds[0].details
    }
    if not details:
        return
    figure, (truth, *panels) = _panels(len(details) + 1, columns=5, width=2.6, height=2.6)
    surface = next(iter(details.values()))["surface"]
    _draw_utility(truth, surface["points"], surface["true"], "true utility")
    for axes, (method, run) in zip(panels, details.items(), strict=True):
        _draw_utility(axes, run["surface"]["points"], run["surface"]["learned"], method)
        shown = np.array(run["first"] + run["second"])
        if shown.shape[1] == 1:
            axes.plot(shown, np.full(len(shown), 0.03), "k|", transform=axes.get_xaxis_transform())
        else:
            axes.plot(*shown.T, "wo", markersize=3.5, mec="black", mew=0.6, clip_on=False)
    yield (
        "The true utility and each method's belief after the last duel of seed 0, with the options "
        "shown. Duels reveal only an order, so scales differ; in 2-D, brighter ranks higher.",
        figure,
    )


def _draw_utility(axes: Axes, points: Any, utilities: Any, title: str) -> None:
    points, side = np.array(points), round(len(points) ** 0.5)
    axes.set(title=title, xlim=(0, 1), xticks=[0, 1], yticks=[])
    if points.shape[1] == 1:
        axes.plot(points, utilities)
        return
    ranks = np.searchsorted(np.sort(utilities), utilities)
    if side**2 == len(points) and all(len(np.unique(axis)) == side for axis in points.T):
        axes.pcolormesh(*(values.reshape(side, side) for values in (*points.T, ranks)))
    else:
        axes.scatter(points[:, 0], points[:, 1], c=ranks, s=40, clip_on=False)
    axes.set(ylim=(0, 1), yticks=[0, 1], aspect="equal")
