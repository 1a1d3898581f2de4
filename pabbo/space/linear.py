"""Linear constraints on a space of parameters, through its log scales, steps and rounding.

They are linear in a parameter's *share*: its value from 0 at its lowest to 1 at its highest. That
is its column of the unit cube only if it has neither a log scale nor steps.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from pabbo.errors import PabboError
from pabbo.space.constraints import Constraint, conflict, quoted
from pabbo.space.parameters import Range
from pabbo.space.polytope import TOLERANCE, Polytope
from pabbo.space.product import Option, Parameters
from pabbo.strategy import Array

INSET = 2e-6
"""How far inside an inequality a mended option goes: about the rounding of a share."""
MOST_PAIRED = 12
"""With up to this many parameters in steps, two may step at once, as 2 x + 3 y == 17 needs."""


class LinearRules:
    """Makes points and options satisfy `constraints`, or refuses these as impossible."""

    def __init__(self, space: Parameters, constraints: Sequence[Constraint]) -> None:
        self._constraints = constraints
        self._ranges = {
            name: parameter
            for name, parameter in space.parameters.items()
            if isinstance(parameter, Range) and any(name in each.weights for each in constraints)
        }
        self._columns = [space.columns[name].start for name in self._ranges]
        self._low = np.array([each.low for each in self._ranges.values()], dtype=float)
        self._span = np.array([each.last for each in self._ranges.values()]) - self._low
        counts = [each.count for each in self._ranges.values()]
        self._steps = np.array([1 / max(count - 1, 1) if count else 0.0 for count in counts])
        self._stepped = self._steps > 0
        self._weights = self._weights_of(constraints)
        self._polytope = self._polytope_of(constraints)
        self._moves = _moves(self._steps)
        if (witness := self._solve(constraints)) is None:
            raise self._impossible()
        self._witness = witness

    def draw(self, points: Array, rng: np.random.Generator) -> Array:
        """Random `points`, with random values inside for those that were outside."""
        outside = ~self._polytope.contains(self._shares(points))
        return self._placed(points, outside, self._polytope.sample(int(outside.sum()), rng))

    def witnessed(self, points: Array) -> Array:
        """`points` with values that are known to satisfy the constraints, however rare they are."""
        return self._placed(points, np.ones(len(points), dtype=bool), self._witness[None])

    def repair(self, points: Array) -> tuple[Array, NDArray[np.bool_]]:
        """Rounded `points` moved inside and onto their steps, and for which of them that worked."""
        shares = self._shares(points)
        inside = self._polytope.contains(shares)
        if (outside := ~inside).any():
            moved = self._polytope.project(shares[outside])
            moved = self._on_steps(moved) if self._stepped.any() else moved
            points = self._placed(points, outside, moved)
            inside[outside] = self._polytope.contains(moved)
        return points, inside

    def balance(self, option: Option) -> Option:
        """Undo what rounding its numbers did to the constraints, by changing as few as it takes."""
        equal = self._polytope.equal
        active = equal.copy()
        for _ in self._constraints:
            broken = np.array([not each.holds(option, tolerance=0) for each in self._constraints])
            if not (broken & ~active).any() and all(c.holds(option) for c in self._constraints):
                break
            active |= broken
            values = np.array([option[name] for name in self._ranges], dtype=float)
            weights = self._weights[active]
            if not (pivots := self._pivots(weights, values)):
                break
            inset = INSET * np.linalg.norm((weights * self._span)[:, pivots], axis=1)
            bounds = np.array([each.bound for each in self._constraints])[active]
            excess = weights @ values - bounds + inset * ~equal[active]
            values[pivots] -= np.linalg.lstsq(weights[:, pivots], excess)[0]
            names = [list(self._ranges)[pivot] for pivot in pivots]
            mended = zip(names, values[pivots].tolist(), strict=True)
            option = option | {name: _tidy(value, self._ranges[name]) for name, value in mended}
        return option

    def _pivots(self, weights: Array, values: Array) -> list[int]:
        """Continuous parameters that can mend these rows: those farthest from their bounds."""
        shares = (values - self._low) / np.where(self._span > 0, self._span, 1)
        room = np.minimum(shares, 1 - shares) * np.abs(weights * self._span).max(axis=0)
        pivots: list[int] = []
        for column in np.argsort(-room, kind="stable").tolist():
            free = len(pivots) < len(weights) and not self._stepped[column]
            if free and np.linalg.matrix_rank(weights[:, [*pivots, column]]) > len(pivots):
                pivots.append(column)
        return pivots

    def _on_steps(self, targets: Array) -> Array:
        """Round, and then step on for as long as that brings a point closer to the constraints."""
        polytope, units = self._polytope, np.where(self._stepped, self._steps, 1.0)
        shares = self._refit(np.where(self._stepped, np.rint(targets / units) * units, targets))
        rows = np.flatnonzero(~polytope.contains(shares))
        for _ in range(2 * len(units)):
            if not len(rows):
                break
            now, sums = shares[rows], shares[rows] @ polytope.rows.T
            after = polytope.violation(sums[:, None] + self._moves @ polytope.rows.T)
            at_low, at_high = now < units / 2, now > 1 - units / 2
            after[at_low @ (self._moves < 0).T | at_high @ (self._moves > 0).T] = np.inf
            detour = 2 * (now - targets[rows]) @ self._moves.T + np.square(self._moves).sum(axis=1)
            least = after.min(axis=1)
            chosen = np.where(after <= least[:, None] + TOLERANCE, detour, np.inf).argmin(axis=1)
            better = least < polytope.violation(sums) - TOLERANCE
            rows = rows[better]
            shares[rows] = self._refit(now[better] + self._moves[chosen[better]])
            rows = rows[~polytope.contains(shares[rows])]
        return shares

    def _refit(self, shares: Array) -> Array:
        """Let the continuous parameters make up for the steps of the others."""
        if self._stepped.all() or not len(shares):
            return shares
        return self._polytope.project(shares, fixed=self._stepped)

    def _shares(self, points: Array) -> Array:
        ranges = zip(self._ranges.values(), self._columns, strict=True)
        values = np.column_stack([each.from_unit(points[:, column]) for each, column in ranges])
        return (values - self._low) / np.where(self._span > 0, self._span, 1)

    def _placed(self, points: Array, rows: NDArray[np.bool_], shares: Array) -> Array:
        points, values = points.copy(), self._low + shares.clip(0, 1) * self._span
        for each, column, value in zip(self._ranges.values(), self._columns, values.T, strict=True):
            points[rows, column] = each.snap(each.to_unit(value).clip(0, 1))
        return points

    def _weights_of(self, constraints: Sequence[Constraint]) -> Array:
        return np.array([[each.weights.get(n, 0.0) for n in self._ranges] for each in constraints])

    def _polytope_of(self, constraints: Sequence[Constraint]) -> Polytope:
        weights = self._weights_of(constraints)
        rows = weights * self._span
        bounds = np.array([each.bound for each in constraints]) - weights @ self._low
        relations = np.array([each.relation for each in constraints])
        # A strict inequality keeps a margin: a small part of the least that one change can do.
        changes = np.abs(rows) * np.where(self._stepped, self._steps / 100, 10 * INSET)
        margins = np.nan_to_num(np.where(rows != 0, changes, np.inf).min(axis=1), posinf=1)
        return Polytope(rows, bounds - margins * (relations == "<"), relations == "==")

    def _solve(self, constraints: Sequence[Constraint]) -> Array | None:
        return self._polytope_of(constraints).lowest(np.zeros(len(self._steps)), self._steps)

    def _impossible(self) -> PabboError:
        needed = conflict(self._constraints, lambda some: self._solve(some) is not None)
        ranges = ", ".join(
            f"{name} from {each.low:g} to {each.high:g}"
            + (f" in steps of {each.step:g}" if each.step else "")
            for name, each in self._ranges.items()
            if any(name in constraint.weights for constraint in needed)
        )
        return PabboError(f"No option satisfies {quoted(needed)}, with {ranges}.")


def _moves(steps: Array) -> Array:
    """Each way to take one step, and if they are few each way to take two."""
    axes = np.diag(steps)[steps > 0]
    singles = [*axes, *-axes]
    pairs = combinations(singles, 2) if len(axes) <= MOST_PAIRED else ()
    return np.array(singles + [one + other for one, other in pairs])


def _tidy(value: float, parameter: Range) -> float:
    """Within its bounds, and without the last digits that subtraction leaves."""
    decimals = 13 - math.floor(math.log10(max(abs(parameter.low), abs(parameter.high))))
    return min(max(round(value, decimals), parameter.low), parameter.high)
