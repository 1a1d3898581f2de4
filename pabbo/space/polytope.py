"""The part of the unit cube that linear constraints leave: projecting onto it, and sampling it.

Points have the shape (count, dimensions), and every operation takes all of them at once.
"""

from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, milp

from pabbo.strategy import Array

TOLERANCE = 1e-10
FLAT = 1e-7
"""An inequality that nowhere has more slack than this is an equality in disguise."""
SWEEPS = 20
"""Rounds of projection over the constraints. One is exact for a single constraint."""
LIMITED_SWEEPS, NEWTON_STEPS = 3, 6
"""The same within `Limits`, where Newton's method then finishes the work."""
RIDGE = 1e-12
"""Lets a Newton step be solved for where rows are idle or depend on each other."""
WALKERS, BURN_IN = 512, 150
SOLVER_SECONDS = 10


class Limits(NamedTuple):
    """Each point's own box, and its own bound for each row."""

    lower: Array
    upper: Array
    bounds: Array

    def take(self, points: NDArray[np.bool_] | NDArray[np.int64]) -> Self:
        return type(self)(*(part[points] for part in self))

    def holding(self, held: NDArray[np.bool_], values: Array) -> Self:
        """These limits, with the coordinates that are `held` at their `values`."""
        lower, upper = np.where(held, values, self.lower), np.where(held, values, self.upper)
        return self._replace(lower=lower, upper=upper)


class Polytope:
    """The points of the cube with `rows @ point <= bounds`, and `==` in the rows marked `equal`."""

    def __init__(self, rows: Array, bounds: Array, equal: NDArray[np.bool_]) -> None:
        lengths = np.linalg.norm(rows, axis=1)
        lengths[lengths == 0] = 1
        self.rows, self.bounds, self.equal = rows / lengths[:, None], bounds / lengths, equal
        self.dimensions = rows.shape[1]

    def excess(self, points: Array, limits: Limits | None = None) -> Array:
        """(count, rows): by how much each point exceeds each bound."""
        return points @ self.rows.T - (self.bounds if limits is None else limits.bounds)

    def violation(self, excess: Array) -> Array:
        """How far outside the points are that have this `excess`."""
        return np.where(self.equal, np.abs(excess), excess.clip(0)).sum(axis=-1)

    def contains(self, points: Array, limits: Limits | None = None) -> NDArray[np.bool_]:
        return self.violation(self.excess(points, limits)) <= TOLERANCE

    def lowest(
        self, slope: Array, steps: Array | None = None, box: tuple[Any, Any] = (0.0, 1.0)
    ) -> Array | None:
        """A point in the `box` of the least `slope @ point`, if there is any point.

        Each of its coordinates is a multiple of its `steps`, unless that is 0. With steps, a
        fairly low point will do.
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
            bounds=Bounds(box[0], np.where(steps > 0, np.rint(box[1] / units), box[1])),
            options={"time_limit": SOLVER_SECONDS, "mip_rel_gap": 1},
        )
        return None if found.x is None else found.x * units

    def project(self, points: Array) -> Array:
        """The nearest points inside."""
        bounds = np.tile(self.bounds, (len(points), 1))
        cube = Limits(np.zeros_like(points), np.ones_like(points), bounds)
        moved = self._ascend(points, cube, np.arange(len(self.rows)), SWEEPS)
        if (outside := ~self.contains(moved)).any():
            # Constraints at a sharp angle converge slowly. The rest of the way leads to the centre.
            centre, along = self._corners.mean(axis=0)[None], self._along
            offsets = (moved[outside] - centre) @ along
            moved[outside] = centre + self._reach(centre, offsets).clip(0, 1) * offsets
        return moved

    def project_within(self, points: Array, limits: Limits) -> Array:
        """Near points inside that keep to their `limits`. If there is none, one stays outside."""
        highest = limits.upper @ self.rows.clip(0).T + limits.lower @ self.rows.clip(max=0).T
        binding = self.equal | (highest > limits.bounds + TOLERANCE / 100).any(axis=0)
        moved = self._ascend(points, limits, np.flatnonzero(binding), LIMITED_SWEEPS)
        rows, equal = self.rows[binding], self.equal[binding]
        active = np.tile(equal, (len(points), 1))
        for _ in range(NEWTON_STEPS if len(rows) > 1 else 0):
            if not (outside := ~self.contains(moved, limits)).any():
                break
            now, own = moved[outside], limits.take(outside)
            excess = self.excess(now, own)[:, binding]
            active[outside] |= excess > 0
            moved[outside] = _newton_step(now, rows * active[outside, :, None], excess, own)
        return moved

    def _ascend(self, points: Array, limits: Limits, rows: NDArray[np.int64], sweeps: int) -> Array:
        """Towards the nearest points that meet these `rows`, by coordinate ascent on the dual."""
        lower, upper, bounds = limits
        moved, prices = points.copy(), np.zeros((len(self.rows), len(points)))
        for _ in range(sweeps if len(rows) > 1 else 1):
            before = prices.copy()
            for index, row in zip(rows, self.rows[rows], strict=True):
                moved += np.outer(prices[index], row)
                price = _price(moved, row, bounds[:, index], lower, upper)
                prices[index] = price if self.equal[index] else price.clip(0)
                moved -= np.outer(prices[index], row)
            if np.abs(prices - before).max() < TOLERANCE / 10:
                break
        return moved.clip(lower, upper)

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


def _newton_step(points: Array, rows: Array, excess: Array, limits: Limits) -> Array:
    """The shortest move that cancels the `excess` of each point's own `rows`, within its limits.

    `rows` has the shape (count, rows, dimensions). Coordinates that the move would push further
    against a limit are left out of it.
    """
    at_lower, at_upper = points <= limits.lower + TOLERANCE, points >= limits.upper - TOLERANCE
    free = ~(at_lower & at_upper)
    for _ in range(3):
        usable = rows * free[:, None]
        gram = usable @ usable.mT + RIDGE * np.eye(rows.shape[1])
        move = -(usable.mT @ np.linalg.solve(gram, excess[..., None]))[..., 0]
        if not (blocked := (at_lower & (move < 0)) | (at_upper & (move > 0))).any():
            break
        free &= ~blocked
    return (points + move).clip(limits.lower, limits.upper)


def _price(points: Array, row: Array, bound: Array, lower: Array, upper: Array) -> Array:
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
