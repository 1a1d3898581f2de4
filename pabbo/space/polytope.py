"""The part of the unit cube that linear constraints leave: projecting onto it, and sampling it.

Points have the shape (count, dimensions), and every operation takes all of them at once.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, milp

from pabbo.strategy import Array

TOLERANCE = 1e-10
FLAT = 1e-7
"""An inequality that nowhere has more slack than this is an equality in disguise."""
SWEEPS = 20
"""Rounds of projection over the constraints. One is exact for a single constraint."""
WALKERS, BURN_IN = 512, 150
SOLVER_SECONDS = 10


class Polytope:
    """The points of the cube with `rows @ point <= bounds`, and `==` in the rows marked `equal`."""

    def __init__(self, rows: Array, bounds: Array, equal: NDArray[np.bool_]) -> None:
        lengths = np.linalg.norm(rows, axis=1)
        lengths[lengths == 0] = 1
        self.rows, self.bounds, self.equal = rows / lengths[:, None], bounds / lengths, equal
        self.dimensions = rows.shape[1]

    def violation(self, sums: Array) -> Array:
        """How far outside the points are whose products with the rows are `sums`."""
        excess = sums - self.bounds
        return np.where(self.equal, np.abs(excess), excess.clip(0)).sum(axis=-1)

    def contains(self, points: Array) -> NDArray[np.bool_]:
        return self.violation(points @ self.rows.T) <= TOLERANCE

    def lowest(self, slope: Array, steps: Array | None = None) -> Array | None:
        """A point of the least `slope @ point`, if there is any point.

        Each of its coordinates is a multiple of its `steps`, unless that is 0.
        """
        steps = np.zeros(self.dimensions) if steps is None else steps
        units = np.where(steps > 0, steps, 1.0)
        # The solver's tolerance is absolute, so each row is scaled to count in steps.
        scales = np.abs(self.rows * units).max(axis=1)
        scales[scales == 0] = 1
        upper = self.bounds / scales
        lower = np.where(self.equal, upper, -np.inf)
        found = milp(
            slope * units,
            constraints=LinearConstraint(self.rows * units / scales[:, None], lower, upper),
            integrality=steps > 0,
            bounds=Bounds(0, np.where(steps > 0, np.rint(1 / units), 1.0)),
            options={"time_limit": SOLVER_SECONDS},
        )
        return None if found.x is None else found.x * units

    def project(self, points: Array, fixed: NDArray[np.bool_] | None = None) -> Array:
        """The nearest points inside, by coordinate ascent on the dual.

        Coordinates that are `fixed` keep their values, and then a point may remain outside.
        """
        held = np.zeros(self.dimensions, dtype=bool) if fixed is None else fixed
        lower, upper = np.where(held, points, 0.0), np.where(held, points, 1.0)
        moved, prices = points.copy(), np.zeros((len(self.rows), len(points)))
        for _ in range(SWEEPS if len(self.rows) > 1 else 1):
            before = prices.copy()
            for index, row in enumerate(self.rows):
                moved += np.outer(prices[index], row)
                price = _price(moved, row, self.bounds[index], lower, upper)
                prices[index] = price if self.equal[index] else price.clip(0)
                moved -= np.outer(prices[index], row)
            if np.abs(prices - before).max() < TOLERANCE / 10:
                break
        moved = moved.clip(lower, upper)
        if fixed is None and (outside := ~self.contains(moved)).any():
            # Constraints at a sharp angle converge slowly. The rest of the way leads to the centre.
            centre, along = self._corners.mean(axis=0)[None], self._along
            offsets = (moved[outside] - centre) @ along
            moved[outside] = centre + self._reach(centre, offsets).clip(0, 1) * offsets
        return moved

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Points inside, close to uniformly at random."""
        return self._walk(self._walkers[rng.integers(WALKERS, size=count)], self._walkers, rng, 3)

    @cached_property
    def _faces(self) -> tuple[Array, Array]:
        """Every inequality, with those of the cube itself."""
        axes, size = np.eye(self.dimensions), self.dimensions
        rows = np.vstack([self.rows[~self.equal], axes, -axes])
        return rows, np.concatenate([self.bounds[~self.equal], np.ones(size), np.zeros(size)])

    @cached_property
    def _corners(self) -> Array:
        """For each face the point farthest from it, so their mean lies on none that it need not."""
        return np.array([self.lowest(row) for row in self._faces[0]])

    @cached_property
    def _flat(self) -> NDArray[np.bool_]:
        rows, bounds = self._faces
        return bounds - (rows * self._corners).sum(axis=1) < FLAT

    @cached_property
    def _along(self) -> Array:
        """The projection onto the directions that keep every equality."""
        normals = np.vstack([self.rows[self.equal], self._faces[0][self._flat]])
        return np.eye(self.dimensions) - np.linalg.pinv(normals, rcond=1e-10) @ normals

    def _reach(self, points: Array, directions: Array) -> Array:
        """(count, 1): how many times its direction each point can go before it leaves."""
        rows, bounds = (part[~self._flat] for part in self._faces)
        slack, speed = (bounds - points @ rows.T).clip(0), directions @ rows.T
        times = np.where(speed > 0, slack / speed.clip(1e-100), np.inf)
        return np.nan_to_num(times.min(axis=1, keepdims=True, initial=np.inf), posinf=0)

    @cached_property
    def _walkers(self) -> Array:
        rng = np.random.default_rng(0)
        walkers = rng.dirichlet(np.full(len(self._corners), 0.3), WALKERS) @ self._corners
        for _ in range(BURN_IN):
            walkers = self._walk(walkers, walkers, rng, 1)
        return walkers

    def _walk(self, points: Array, guides: Array, rng: np.random.Generator, steps: int) -> Array:
        """Hit and run. Its directions join two `guides`, so a thin polytope mixes as well."""
        for _ in range(steps):
            one, other = guides[rng.integers(len(guides), size=(2, len(points)))]
            directions = (one - other + 1e-3 * rng.standard_normal(points.shape)) @ self._along
            ahead, behind = self._reach(points, directions), self._reach(points, -directions)
            points = points + (rng.random(ahead.shape) * (ahead + behind) - behind) * directions
        return points.clip(0, 1)


def _price(points: Array, row: Array, bound: float, lower: Array, upper: Array) -> Array:
    """For each point the t at which `row @ clip(point - t * row)` comes closest to `bound`.

    That product falls piecewise linearly, with a knot wherever a coordinate meets a limit.
    """
    if not (used := row != 0).any():
        return np.zeros(len(points))
    weights, lower, upper = row[used], lower[:, used], upper[:, used]
    start, end = np.where(weights > 0, upper, lower), np.where(weights > 0, lower, upper)
    knots = np.hstack([(points[:, used] - start) / weights, (points[:, used] - end) / weights])
    order = knots.argsort(axis=1, kind="stable")
    slopes = np.concatenate([weights**2, -(weights**2)])[order].cumsum(axis=1)[:, :-1]
    knots = np.take_along_axis(knots, order, axis=1)
    lengths = np.diff(knots, axis=1)
    falls = slopes.clip(0) * lengths
    remaining = (start @ weights - bound)[:, None] - (falls.cumsum(axis=1) - falls)
    shares = np.where(remaining >= falls, 1.0, remaining.clip(0) / falls.clip(1e-100))
    return knots[:, 0] + (shares * lengths).sum(axis=1)
