"""The plots of the docs: regret over all problems at once, against duels and against time."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from benchmarks.results_tables import METRIC, POLICY
from pabbo.evaluation.results import Results
from pabbo.strategy import Array


def course(results: Results, method: str) -> tuple[Array, Array]:
    """Step by step: the mean seconds so far, and the geometric mean of relative median regrets."""
    regrets: list[Array] = []
    seconds: list[Array] = []
    for problem in results.problems:
        random = np.median([*results.finals(problem, "random", "simple_regret").values()])
        regret = np.median([*results.curves(problem, method, METRIC).values()], axis=0)
        floor = results.regret_floor(problem)
        regrets.append((regret + floor) / (random + floor))
        seconds += results.curves(problem, method, "seconds").values()
    return np.mean(seconds, axis=0)[1:].cumsum(), np.exp(np.log(regrets).mean(0))[1:]


def panels(height: float) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(8.5, height), layout="constrained")
    pair = figure.subplots(1, 2, sharey=True)
    pair[0].set(ylabel="Regret / best of 62 random points", yscale="log")
    for axes in pair:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    return figure, pair


def headline(results: Results) -> Figure:
    figure, (by_duel, by_time) = panels(3.2)
    for method in results.methods:
        seconds, regret = course(results, method)
        by_duel.plot(1 + np.arange(len(regret)), regret, label=method)
        by_time.plot(seconds, regret)
    by_duel.set(xlabel="Duels")
    by_time.set(xlabel="Seconds spent waiting for the method", xscale="log")
    by_duel.legend(frameon=False)
    return figure


def frontier(exact: Results, noisy: Results) -> Figure:
    """Where each method that ran on every problem ends."""
    figure, pair = panels(4.2)
    titles = "Exact answers", "One answer in ten wrong"
    for axes, results, title in zip(pair, (exact, noisy), titles, strict=True):
        ends = {
            method: [values[-1] for values in course(results, method)]
            for method in results.methods
            if all(method in results.traces[problem] for problem in results.problems)
        }
        for method, end in ends.items():
            axes.plot(*end, "o", color="C0" if method == POLICY else "0.4")
            gaps = np.log([*ends.values()]) - np.log(end)
            crowded = any(0 < right < 1.3 and abs(up) < 0.12 for right, up in gaps)
            offset, side = ((0, 6), "center") if crowded else ((5, -3), "left")
            axes.annotate(method, end, offset, textcoords="offset points", ha=side, fontsize=9)
        axes.set(title=title, xlabel="Seconds for a whole run", xscale="log", xmargin=0.15)
    pair[0].yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    pair[0].yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    return figure
