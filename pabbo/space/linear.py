"""Linear constraints on a space of parameters, through its log scales, steps and conditions."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from pabbo.errors import PabboError
from pabbo.space.constraints import Constraint, conflict, quoted
from pabbo.space.polytope import TOLERANCE, Limits, Polytope
from pabbo.space.product import Option, Parameters
from pabbo.space.switches import Switches
from pabbo.space.variables import Variables
from pabbo.strategy import Array

INSET = 2e-6
"""How far inside an inequality a mended option goes: about the rounding of a share."""
MOST_PAIRED = 12
"""With up to this many parameters in steps, two may step at once, as 2 x + 3 y == 17 needs."""
WITNESSES = 8
"""How many options the solver finds where random ones can rarely be mended."""
KEENNESS = 0.5
"""The mean of a switch's random wish, whose deviation is 1: it is on two times in three."""


class LinearRules:
    """Makes points and options satisfy `constraints`, or refuses these as impossible."""

    def __init__(self, space: Parameters, constraints: Sequence[Constraint]) -> None:
        self._space, self._constraints = space, constraints
        self._variables = variables = Variables(space, constraints)
        self._links = variables.links(constraints)
        self._polytope = self._polytope_of(constraints)
        self._switches = Switches(self._polytope, variables.steps)
        self._stepped = variables.steps > 0
        self._moves = _moves(variables.steps * (variables.steps < 1) * ~variables.held)
        special = variables.held | variables.conditional | (variables.steps == 1)
        self._is_one_piece = not special.any()
        """Whether all points are mended within the whole polytope, and none within limits."""
        if self._solve(constraints, np.zeros_like(variables.low)) is None:
            raise self._impossible()
        # What decides whether others apply is held for their sake, so it is mended before them.
        outer = [each for each in constraints if not space.conditions.keys() & each.names]
        decisive = variables.weights(outer)[:, variables.parents].any()
        self._outer = LinearRules(space, outer) if decisive else None

    def draw(self, points: Array, rng: np.random.Generator) -> Array:
        """Random `points`, with random values inside for those that were outside."""
        if not self._is_one_piece:
            points = points if self._outer is None else self._outer.draw(points, rng)
            wishes = rng.normal(KEENNESS, 1, (len(points), len(self._switches.columns)))
            return self._mended(points, wishes=wishes)[0]
        points, outside = points.copy(), ~self._polytope.contains(self._variables.at(points)[0])
        shares = self._polytope.sample(int(outside.sum()), rng)
        points[outside] = self._variables.placed(points[outside], shares)
        return points

    def witnessed(self, points: Array) -> Array:
        """`points` with values from the solver, which finds them however rare they are."""
        witnesses = self._witnesses
        return self._variables.placed(points, witnesses[np.arange(len(points)) % len(witnesses)])

    def repair(self, points: Array, held: Sequence[str] = ()) -> tuple[Array, NDArray[np.bool_]]:
        """`points` moved inside and onto their steps, and for which of them that worked.

        The parameters that are `held` keep their values.
        """
        points = points if self._outer is None else self._outer.repair(points, held)[0]
        return self._mended(points, held)

    def balance(self, option: Option) -> Option:
        """Undo what rounding its numbers did to the constraints, by changing as few as it takes."""
        constraints, variables = self._constraints, self._variables
        equal = self._polytope.equal[: len(constraints)]
        active = equal & np.array([bool(each.terms(option)) for each in constraints])
        for _ in constraints:
            broken = np.array([not each.holds(option, tolerance=0) for each in constraints])
            if not (broken & ~active).any() and all(each.holds(option) for each in constraints):
                break
            active |= broken
            rows = [each for each, is_active in zip(constraints, active, strict=True) if is_active]
            weights = variables.weights(rows)
            if not (pivots := self._pivots(weights, option)):
                break
            inset = INSET * np.linalg.norm((weights * variables.span)[:, pivots], axis=1)
            excess = np.array([sum(each.terms(option)) - each.bound for each in rows])
            changes = np.linalg.lstsq(weights[:, pivots], excess + inset * ~equal[active])[0]
            for pivot, change in zip(pivots, changes.tolist(), strict=True):
                name, ends = variables.names[pivot], (variables.low[pivot], variables.high[pivot])
                option = option | {name: _tidy(option[name] - change, *map(float, ends))}
        return option

    def _pivots(self, weights: Array, option: Option) -> list[int]:
        """Continuous parameters that can mend these rows: those farthest from their bounds."""
        variables, room = self._variables, {}
        for column, name in enumerate(variables.names):
            left_out = name not in option or (name in variables.counted and not option[name])
            if not (left_out or self._stepped[column] or variables.held[column]):
                gaps = option[name] - variables.low[column], variables.high[column] - option[name]
                room[column] = min(gaps) * np.abs(weights[:, column]).max()
        pivots: list[int] = []
        for column in sorted(room, key=lambda column: -room[column]):
            free = len(pivots) < len(weights)
            if free and np.linalg.matrix_rank(weights[:, [*pivots, column]]) > len(pivots):
                pivots.append(column)
        return pivots

    def _mended(
        self, points: Array, held: Sequence[str] = (), wishes: Array | None = None
    ) -> tuple[Array, NDArray[np.bool_]]:
        """First the switches are set, then the rest is projected, and then it is rounded."""
        unrounded, points = points, self._space.round(points)
        shares, limits = self._shares_and_limits(points, held)
        inside = self._polytope.contains(shares, limits)
        if not (outside := ~inside).any():
            return points, inside
        shares, limits = shares[outside], limits.take(outside)
        if self._is_one_piece and not held:
            shares = self._polytope.project(shares)
        else:
            leanings = self._variables.leanings(unrounded[outside])
            own = self._switches.wishes(shares, limits, leanings)
            limits = self._switches.settle(own if wishes is None else wishes[outside], limits)
            shares = self._polytope.project_within(shares, limits)
        shares = self._on_steps(shares, limits) if len(self._moves) else shares
        points[outside] = self._variables.placed(points[outside], shares)
        inside[outside] = self._polytope.contains(*self._shares_and_limits(points[outside]))
        return points, inside

    def _shares_and_limits(self, points: Array, held: Sequence[str] = ()) -> tuple[Array, Limits]:
        """What does not apply stays at zero, and a row in which nothing applies is met as it is."""
        variables, polytope = self._variables, self._polytope
        shares, applies = variables.at(points)
        in_force = applies @ (polytope.rows != 0).T
        bounds = np.where(in_force, polytope.bounds, shares @ polytope.rows.T)
        cube = Limits(np.zeros_like(shares), np.ones_like(shares), bounds)
        return shares, cube.holding(variables.held | variables.of(held) | ~applies, shares)

    def _on_steps(self, targets: Array, limits: Limits) -> Array:
        """Round, and then step on for as long as that brings a point closer to the constraints."""
        polytope, units = self._polytope, np.where(self._stepped, self._variables.steps, 1.0)
        rounded = np.where(self._stepped, np.rint(targets / units) * units, targets)
        shares = self._refit(rounded.clip(limits.lower, limits.upper), limits)
        rows = np.flatnonzero(~polytope.contains(shares, limits))
        for _ in range(2 * len(units)):
            if not len(rows):
                break
            now, own = shares[rows], limits.take(rows)
            excess = polytope.excess(now, own)
            after = polytope.violation(excess[:, None] + self._moves @ polytope.rows.T)
            at_low, at_high = now < own.lower + units / 2, now > own.upper - units / 2
            after[at_low @ (self._moves < 0).T | at_high @ (self._moves > 0).T] = np.inf
            detour = 2 * (now - targets[rows]) @ self._moves.T + np.square(self._moves).sum(axis=1)
            least = after.min(axis=1)
            chosen = np.where(after <= least[:, None] + TOLERANCE, detour, np.inf).argmin(axis=1)
            better = least < polytope.violation(excess) - TOLERANCE
            rows, own = rows[better], own.take(better)
            shares[rows] = self._refit(now[better] + self._moves[chosen[better]], own)
            rows = rows[~polytope.contains(shares[rows], own)]
        return shares

    def _refit(self, shares: Array, limits: Limits) -> Array:
        """Let the continuous parameters make up for the steps of the others."""
        if self._stepped.all() or not len(shares):
            return shares
        return self._polytope.project_within(shares, limits.holding(self._stepped, shares))

    def _polytope_of(self, constraints: Sequence[Constraint]) -> Polytope:
        variables, constraints = self._variables, [*constraints, *self._links]
        weights = variables.weights(constraints)
        rows = weights * variables.span
        bounds = np.array([each.bound for each in constraints]) - weights @ variables.low
        relations = np.array([each.relation for each in constraints])
        # A strict inequality keeps a margin: a small part of the least that one change can do.
        changes = np.abs(rows) * np.where(variables.steps > 0, variables.steps / 100, 10 * INSET)
        margins = np.nan_to_num(np.where(rows != 0, changes, np.inf).min(axis=1), posinf=1)
        return Polytope(rows, bounds - margins * (relations == "<"), relations == "==")

    @cached_property
    def _witnesses(self) -> Array:
        slopes = np.random.default_rng(0).normal(size=(WITNESSES, len(self._variables.low)))
        slopes[0] = 0  # which is known to be solved in time
        found = (self._solve(self._constraints, slope) for slope in slopes)
        return np.array([each for each in found if each is not None])

    def _solve(self, constraints: Sequence[Constraint], slope: Array) -> Array | None:
        """Conditions are relaxed: what has one may be anything from its range to zero."""
        variables = self._variables
        loose = variables.of(list(self._space.conditions))
        top = variables.high > variables.low
        box = np.minimum(variables.zero * loose, 0), np.maximum(variables.zero * loose, top)
        certain = [each for each in constraints if set(each.names) - self._space.conditions.keys()]
        if not certain:
            return np.zeros_like(slope)
        return self._polytope_of(certain).lowest(slope, variables.steps * ~loose, box)

    def _impossible(self) -> PabboError:
        variables, flat = self._variables, np.zeros_like(self._variables.low)
        needed = conflict(self._constraints, lambda some: self._solve(some, flat) is not None)
        columns = variables.names, variables.low, variables.high, variables.steps * variables.span
        ranges = ", ".join(
            f"{name} from {low:g} to {high:g}" + (f" in steps of {step:g}" if step else "")
            for name, low, high, step in zip(*columns, strict=False)
            if any(name in constraint.names for constraint in needed)
        )
        return PabboError(f"No option satisfies {quoted(needed)}, with {ranges}.")


def _moves(steps: Array) -> Array:
    """Each way to take one step, and if they are few each way to take two."""
    axes = np.diag(steps)[steps > 0]
    singles = [*axes, *-axes]
    pairs = combinations(singles, 2) if len(axes) <= MOST_PAIRED else ()
    return np.array(singles + [one + other for one, other in pairs])


def _tidy(value: float, low: float, high: float) -> float:
    """Within its bounds, and without the last digits that subtraction leaves."""
    decimals = 13 - math.floor(math.log10(max(abs(low), abs(high))))
    return min(max(round(value, decimals), low), high)
