"""Setting the two-valued coordinates of many points, so that the others can satisfy a polytope.

This is a solver's diving heuristic: set one switch, narrow every coordinate's limits by what each
row then leaves, and go on to the next. It takes all points at once, where a solver takes one.
"""

import numpy as np
from numpy.typing import NDArray

from pabbo.space.polytope import Limits, Polytope
from pabbo.strategy import Array

PASSES = 5
"""How many times limits are narrowed in turn: enough to get from a switch to a sum and back."""
SLACK = 1e-9
"""Limits that cross, or move, by less than this do so through rounding."""
INERTIA = 1e-6
"""The wish of a switch to stay as it is, which decides only if no row has a say."""


class Switches:
    """The coordinates of a `polytope` whose `steps` are 1, so that they are 0 or 1."""

    def __init__(self, polytope: Polytope, steps: Array) -> None:
        self._polytope, self._steps = polytope, steps[steps > 0]
        self._stepped, self.columns = steps > 0, np.flatnonzero(steps == 1)
        self._rows = np.vstack([polytope.rows, -polytope.rows[polytope.equal]])
        self._rising, self._falling = _entries(self._rows), _entries(-self._rows)
        self._links = (polytope.rows[:, steps != 1] != 0).any(axis=1)

    def wishes(self, points: Array, limits: Limits, leanings: Array) -> Array:
        """(count, switches): how much better each suits a point's other coordinates on than off.

        Between equals the `leanings` decide, which are from -1 to 1 for each coordinate.
        """
        polytope, now = self._polytope, points[:, self.columns]
        rows, switches = np.nonzero(polytope.rows[:, self.columns] * self._links[:, None])
        weights = polytope.rows[rows, self.columns[switches]]
        off = polytope.excess(points, limits)[:, rows] - now[:, switches] * weights
        misses = np.where(polytope.equal[rows], np.abs([off, off + weights]), [off, off + weights])
        gains = misses[0].clip(0) - misses[1].clip(0)
        inertia = INERTIA * (now - 0.5 + leanings[:, self.columns] / 4)
        return gains @ np.eye(len(self.columns))[switches] + inertia

    def settle(self, wishes: Array, limits: Limits) -> Limits:
        """Limits that leave each switch one value: the one wished for, if that leaves a way.

        The switches that most want to be on are set first.
        """
        limits = self._narrowed(limits)[0]
        for _ in self.columns:
            unset = (limits.upper - limits.lower)[:, self.columns] > 0.5
            if not len(rows := np.flatnonzero(unset.any(axis=1))):
                break
            chosen = np.where(unset, wishes, -np.inf)[rows].argmax(axis=1)
            held = np.arange(limits.lower.shape[1]) == self.columns[chosen, None]
            before, value = limits.take(rows), np.where(wishes[rows, chosen, None] > 0, 1.0, 0.0)
            after, stuck = self._narrowed(before.holding(held, value))
            limits.lower[rows], limits.upper[rows] = after.lower, after.upper
            if stuck.any():
                after = self._narrowed(before.holding(held, 1 - value).take(stuck))[0]
                limits.lower[rows[stuck]], limits.upper[rows[stuck]] = after.lower, after.upper
        return limits

    def _narrowed(self, limits: Limits) -> tuple[Limits, NDArray[np.bool_]]:
        """The limits that the rows imply, each alone, and for which points they leave nothing."""
        lower, upper = limits.lower.T.copy(), limits.upper.T.copy()
        bounds = np.vstack([limits.bounds.T, -limits.bounds.T[self._polytope.equal]])
        positive, negative = self._rows.clip(0), self._rows.clip(max=0)
        slack = np.full((len(bounds) + 1, lower.shape[1]), np.inf)
        stuck = np.zeros(lower.shape[1], dtype=bool)
        for _ in range(PASSES):
            slack[:-1] = bounds - positive @ lower - negative @ upper
            stuck |= slack.min(axis=0) < -SLACK
            room, spare = upper - lower, np.maximum(slack, 0)
            rise = np.minimum(self._reach(spare, *self._rising), room)
            fall = np.minimum(self._reach(spare, *self._falling), room)
            lower, upper = upper - fall, lower + rise
            stuck |= (lower - upper).max(axis=0) > SLACK
            lower = np.minimum(lower, upper)
            if (room - (upper - lower)).max() < SLACK:
                break
        return Limits(lower.T.copy(), upper.T.copy(), limits.bounds), stuck

    def _reach(self, slack: Array, rows: NDArray[np.int64], weights: Array) -> Array:
        """(dimensions, count): how far each coordinate can go, in whole steps, on the `slack`."""
        reach, steps = (slack[rows] / weights[..., None]).min(axis=0), self._steps[:, None]
        reach[self._stepped] = np.floor(reach[self._stepped] / steps + 1e-6) * steps
        return reach


def _entries(rows: Array) -> tuple[NDArray[np.int64], Array]:
    """For each column the rows in which it is positive, and its weights there: (most, dimensions).

    A column with fewer has the row after the last, whose slack is infinite, in their place.
    """
    order = np.argsort(rows <= 0, axis=0, kind="stable")[: max((rows > 0).sum(axis=0).max(), 1)]
    weights = np.take_along_axis(rows, order, axis=0)
    return np.where(weights > 0, order, len(rows)), np.where(weights > 0, weights, 1.0)
