"""The plot of the results page: regret against duels."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.stored import FELT, members, results
from pabbo.evaluation.statistics import FELT_FLOOR

SHOWN = ("pabbo", "qeubo", "gp-bank", "random")


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)


def headline() -> Figure:
    """The geometric mean over problems of the mean felt regret of `best()`, plus the floor."""
    found, figure = results("ordinary-30"), Figure((8.5, 3.2), layout="constrained")
    for axes, group in zip(figure.subplots(1, 2, sharey=True), ("people", "tables"), strict=True):
        for method in SHOWN:
            curves = (found.curves(one, method, FELT) for one in members("ordinary-30", group))
            means = np.array([np.mean([*seeds.values()], axis=0) for seeds in curves])
            width = 2.5 if method == SHOWN[0] else 1.2
            axes.plot(np.exp(np.log(means + FELT_FLOOR).mean(0)), label=method, linewidth=width)
        axes.set(title=group, xlabel="Duels", ylim=(0, 0.85))
        tidy(axes)
    figure.axes[0].set_ylabel("Felt regret of the best option shown")
    axes.legend(frameon=False, ncols=2)
    return figure
