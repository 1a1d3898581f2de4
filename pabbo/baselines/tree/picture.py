"""The picture of an explained tree: it grows to the right, and each leaf ends in a bar."""

import textwrap
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from pabbo.baselines.tree.rules import Rule

COLUMN, ROW, BAR = 2.1, 0.62, 1.3
"""Sizes in inches, which are also the units of the axes."""
LINE: dict[str, Any] = {"color": "0.6", "linewidth": 1, "zorder": 1}
# Users' labels may hold dollar signs and backslashes, which must not be read as mathematics.
TEXT: dict[str, Any] = {"parse_math": False, "usetex": False, "fontsize": 9, "va": "center"}


def draw_tree(leaves: Sequence[Rule]) -> Figure:
    """`leaves` are in the order of the tree, so that those under one branch are neighbours."""
    bars = COLUMN * max(len(rule.path) for rule in leaves) + 0.3
    width, height = bars + BAR + 2.1, ROW * (len(leaves) + 0.8)
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.1, width - 0.1))
    axes.set_ylim(len(leaves) - 0.5, -1.3)
    axes.set_axis_off()

    def draw(rows: list[int], depth: int) -> float:
        """Draw all that lies beyond a node, and return the node's height."""
        start = depth * COLUMN
        if len(rows) == 1:
            axes.plot([start, bars], [rows[0]] * 2, **LINE)
            return rows[0]
        heights = []
        for condition, below in groupby(rows, lambda row: leaves[row].path[depth]):
            heights.append(draw(list(below), depth + 1))
            axes.plot([start, start + COLUMN], [heights[-1]] * 2, **LINE)
            label = textwrap.fill(str(condition), 24, max_lines=3, placeholder=" ...")
            box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": "0.6"}
            axes.text(start + COLUMN / 2, heights[-1], label, ha="center", bbox=box, **TEXT)
        axes.plot([start, start], heights, **LINE)
        return sum(heights) / 2

    draw(list(range(len(leaves))), 0)
    axes.text(bars, -0.85, "Chance of beating an average option", fontweight="bold", **TEXT)
    for row, rule in enumerate(leaves):
        colour = colormaps["RdYlBu"](rule.chance)
        axes.add_patch(Rectangle((bars, row - 0.22), BAR * rule.chance, 0.44, facecolor=colour))
        axes.add_patch(Rectangle((bars, row - 0.22), BAR, 0.44, fill=False, edgecolor="0.6"))
        record = f"{rule.chance:.0%}  (won {rule.wins}, lost {rule.losses})"
        axes.text(bars + BAR + 0.1, row, record, **TEXT)
    return figure
