"""A preference tree as rules, in the user's own names and units."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr

from pabbo.baselines.tree.partition import Limits, Node, Split
from pabbo.baselines.tree.rules import Condition, Rule
from pabbo.baselines.tree.surrogate import PreferenceTree, TreeModel, fit_tree
from pabbo.installation import needs_extra
from pabbo.space import Choice, Float, Int, Parameters, Space
from pabbo.strategy import Array, History

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Explanation:
    leaves: tuple[Rule, ...]
    """The rule of each leaf, in the order of the tree."""

    @property
    def rules(self) -> list[Rule]:
        """The rules, with the best first."""
        return sorted(self.leaves, key=lambda rule: -rule.chance)

    def __str__(self) -> str:
        if len(self.leaves) == 1:
            return "The answers so far do not favour any kind of option."
        return "\n".join(["Chance of beating an average option:", *map(str, self.rules)])

    def figure(self) -> "Figure":
        """The tree as a matplotlib figure."""
        with needs_extra("plots"):
            from pabbo.baselines.tree.picture import draw_tree

        return draw_tree(self.leaves)


def explain(
    history: History, space: Space, *, max_depth: int = 3, min_score: int = 1
) -> Explanation:
    """Fit a shallow tree to any answered duels, and put it into words."""
    model = TreeModel(Limits(min_score=min_score, max_depth=max_depth))
    return describe_tree(fit_tree(history, space.domain, model), history, space)


def describe_tree(tree: PreferenceTree, history: History, space: Space) -> Explanation:
    """Put a fitted tree into words. Rounding moves no option of `history` or of a pool."""
    pool = space.domain.pool
    known = np.vstack([history.first, history.second]) if pool is None else pool
    first, second = tree.partition.locate(history.first), tree.partition.locate(history.second)
    decided = (first != second) & (history.outcome != 0.5)
    winners = np.where(history.outcome > 0.5, first, second)[decided]
    losers = (first + second)[decided] - winners
    chances = ndtr(tree.mean / np.sqrt(2 * tree.noise**2 + tree.deviation**2))

    def rules(node: Node, path: tuple[Condition, ...], points: Array) -> Iterator[Rule]:
        if isinstance(node, int):
            wins, losses = int((winners == node).sum()), int((losers == node).sum())
            yield Rule(path, float(chances[node]), wins, losses)
        else:
            sides, right = _sides(node.split, space, known), node.split.goes_right(points)
            for child, side, rows in zip(
                (node.left, node.right), sides, (~right, right), strict=True
            ):
                absent = _is_absent(side.name, space, points[rows])
                yield from rules(child, (*path, side._replace(absent=absent)), points[rows])

    return Explanation(tuple(rules(tree.partition.root, (), known)))


def _is_absent(name: str, space: Space, points: Array) -> bool:
    """Whether a parameter does not apply at some of these points."""
    return isinstance(space, Parameters) and not np.all(space.applying(points).get(name, True))


def _sides(split: Split, space: Space, known: Array) -> tuple[Condition, Condition]:
    column = split.columns[0]
    name = next(name for name, span in space.columns.items() if span.start <= column < span.stop)
    parameter = space.parameters[name]
    if not isinstance(parameter, Choice):
        threshold = _readable_threshold(parameter, split.threshold, known[:, column])
        return Condition(name, high=threshold), Condition(name, low=threshold)
    points = np.zeros((parameter.count, space.domain.dimensions))
    points[:, space.columns[name]] = [parameter.encode(label) for label in parameter.options]
    labels, right = np.array(parameter.options, dtype=object), split.goes_right(points)
    return (
        Condition(name, categories=tuple(labels[~right])),
        Condition(name, categories=tuple(labels[right])),
    )


def _readable_threshold(parameter: Float | Int, position: float, known: Array) -> float:
    """Round a threshold for display without moving any `known` position to its other side.

    A parameter with steps gets the next step up, and any other gets the shortest such number.
    """
    if parameter.step is not None:
        nearest = parameter.decode([position])
        if parameter.to_unit(nearest) >= position:
            return nearest
        return parameter.decode([parameter.to_unit(nearest + parameter.step)])
    exact = float(parameter.from_unit(position))
    below = known[known < position].max(initial=0.0)
    above = known[known >= position].min(initial=1.0)
    for digits in range(2, 15):
        rounded = float(f"{exact:.{digits}g}")
        if below < parameter.to_unit(rounded) - 1e-12 <= above:
            return rounded
    return exact
