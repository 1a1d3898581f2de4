"""The options that may be asked and recommended, as a `Domain` for any strategy.

A pool simply loses its other rows. A box gets a `snap` and a `sample` that stay inside.
"""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pabbo.errors import PabboError
from pabbo.space.constraints import (
    Constraint,
    conflict,
    listed_constraints,
    parse_constraints,
    quoted,
)
from pabbo.space.definition import Space, SpaceLike, constraints_of, make_space, read_space
from pabbo.space.failures import Risk
from pabbo.space.items import Items
from pabbo.space.parameters import Range, Value
from pabbo.space.product import Option, Parameters
from pabbo.space.screened import ScreenedBox
from pabbo.strategy import Array, Domain

if TYPE_CHECKING:
    from pabbo.space.linear import LinearRules

Feasible: TypeAlias = Callable[[Option], object]

DROPPED_RADIUS = 0.02
"""A dropped option takes along those within this share of every continuous parameter's range."""
SAFE = 0.01
"""The highest risk of failing that a recommended option may have."""


class Region:
    """What is left of `space` by the `constraints`, the test `feasible` and the `dropped` options.

    Among parameters, the dropped options and those that `worked` also tell where others would
    fail, and `domain` keeps out of there.

    `known` encodes the options. For a table it also has the compared items that it once held.
    """

    def __init__(
        self,
        space: Space,
        constraints: Sequence[str] = (),
        feasible: Feasible | None = None,
        dropped: Sequence[Option] = (),
        known: Space | None = None,
        worked: Sequence[Option] = (),
    ) -> None:
        self.space, self.known, self.feasible = space, known or space, feasible
        self.texts, self._worked = tuple(constraints), worked
        self._constraints = _parse(constraints, space)
        self._dropped = [option for option in dropped if self.in_space(option)]
        self.dropped_points = self.points(self._dropped)
        self._radii = np.full(self.known.domain.dimensions, 1e-12)
        for name, parameter in space.parameters.items():
            if isinstance(space, Parameters) and parameter.count is None:
                self._radii[space.columns[name]] = DROPPED_RADIUS

    @property
    def learns(self) -> bool:
        """Whether the options that worked make a difference."""
        return bool(self._dropped) and isinstance(self.space, Parameters)

    def point(self, option: Option) -> Array:
        """Where an option lies. One from before a change of the space may be outside the cube."""
        return self.known.encode(option) + 0.0  # turns -0.0 into 0.0, whose bytes differ

    def points(self, options: Sequence[Option]) -> Array:
        points = [self.point(option) for option in options]
        return np.reshape(points, (-1, self.known.domain.dimensions))

    def in_space(self, option: Option) -> Option | None:
        """An option, perhaps of an earlier space, as this one has it, if it does."""
        try:
            return self.space.check(self.known.identify(option))
        except PabboError:
            return None

    def allowed(self, option: Option) -> Option | None:
        """The same, but only if it may be asked and recommended."""
        current = self.in_space(option)
        return None if current is None or self.objection(current) else current

    def objection(self, option: Option) -> str:
        """Why an option of the space may not be asked, or nothing if it may."""
        if self._dropped and self._near_dropped(self.point(option)[None])[0]:
            return "it was dropped, or is next to one that was"
        for constraint in self._constraints:
            if not self._holds(constraint, option):
                return f"it breaks {constraint.text!r}"
        return "" if self._passes(option) else "it is not feasible"

    def option_at(self, point: Array) -> Option:
        """The option at a strategy's point, rounded so that it still satisfies the constraints."""
        option = self.known.decode(point)
        return option if self._linear is None else self._linear.balance(option)

    def vary(self, option: Option, name: str, values: Sequence[Value]) -> list[Option | None]:
        """For each value of a parameter, the allowed option that has it and is most like `option`.

        Others change as far as conditions and constraints demand. None means that none was found.
        """
        space = self.space
        assert isinstance(space, Parameters)
        start, found = self.point(option)[None].clip(0, 1), []
        points = np.vstack([space.with_value(start, name, value) for value in values])
        if (pool := self.domain.pool) is not None:
            points = pool[_nearest_alike(points, pool, space.columns[name])]
        elif self._linear is not None:
            points = self._linear.repair(points, held=[name, *space.conditions.get(name, ())])[0]
        encode = space.parameters[name].encode
        for point, value, safe in zip(points, values, self._is_tolerated(points), strict=True):
            near = self.option_at(point)
            has_it = name in near and np.allclose(encode(near[name]), encode(value), atol=1e-4)
            found.append(self.allowed(near) if safe and has_it else None)
        return found

    def safest(self, point: Array) -> Array:
        """A point to recommend: this one, or one that much nearer to what worked that it is safe.

        The search may risk a failure in order to learn, but a recommendation may not.
        """
        if self._risk is None or self._risk.probability(self._with_gaps(point[None]))[0] <= SAFE:
            return point
        if not len(worked := self.points([*filter(None, map(self.allowed, self._worked))])):
            return point
        haven = worked[np.square(worked - point).sum(axis=1).argmin()]
        way = self.domain.snap(np.linspace(point, haven, 32))
        return next(iter(way[self._risk.probability(self._with_gaps(way)) <= SAFE]), haven)

    @cached_property
    def domain(self) -> Domain:
        """Raises if fewer than two options are left."""
        whole = self.known.domain
        if not (self._constraints or self.feasible or self._dropped) and self.known is self.space:
            return whole
        if whole.pool is not None:
            if len(pool := self._allowed_pool) < 2:
                raise self._too_few(len(pool), [*map(self.known.decode, whole.pool)])
            worked = {point.tobytes() for point in self.points(self._worked if self.learns else [])}
            proven = [point.tobytes() in worked for point in pool + 0.0]
            return replace(whole, pool=pool[self._is_tolerated(pool) | proven])
        box = ScreenedBox(self._draw, self._screen, self._witnesses)
        ends = map(self.option_at, [*box.footholds[:1], *box.footholds[-1:]])
        if (found := len({tuple(option.items()) for option in ends})) < 2:
            raise self._too_few(found, [])
        return replace(whole, rounding=box.snap, sampling=box.sample)

    @cached_property
    def _linear(self) -> "LinearRules | None":
        space = self.space
        if not self._constraints or isinstance(space, Items) or space.domain.pool is not None:
            return None
        return _linear_rules(space, self.texts)

    @cached_property
    def _allowed_pool(self) -> Array:
        pool = self.known.domain.pool
        assert pool is not None
        return pool[[self.allowed(self.known.decode(point)) is not None for point in pool]]

    @cached_property
    def _risk(self) -> Risk | None:
        if not self.learns:
            return None
        worked = self.points(self._worked)
        worked = worked[~self._near_dropped(worked)]
        return Risk(self._with_gaps(self.dropped_points), self._with_gaps(worked))

    @cached_property
    def _tolerated_risk(self) -> float:
        assert self._risk is not None
        if self.known.domain.pool is not None:
            return self._risk.tolerated(self._with_gaps(self._allowed_pool))
        box = ScreenedBox(self._draw, self._screen_by_rules, self._witnesses)
        return self._risk.tolerated(self._with_gaps(box.footholds))

    def _is_tolerated(self, points: Array) -> NDArray[np.bool_]:
        if self._risk is None:
            return np.ones(len(points), dtype=bool)
        return self._risk.relative(self._with_gaps(points)) <= self._tolerated_risk

    def _with_gaps(self, points: Array) -> Array:
        """`points` with NaN in the columns of what does not apply."""
        assert isinstance(self.space, Parameters)
        points = points.copy()
        for name, applies in self.space.applying(points).items():
            points[~applies, self.space.columns[name]] = np.nan
        return points

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        points = self.known.domain.sample(count, rng)
        return points if self._linear is None else self._linear.draw(points, rng)

    def _witnesses(self, points: Array) -> Array:
        return points if self._linear is None else self._linear.witnessed(points)

    def _screen(self, points: Array) -> tuple[Array, NDArray[np.bool_]]:
        points, good = self._screen_by_rules(points)
        return points, good & self._is_tolerated(points)

    def _screen_by_rules(self, points: Array) -> tuple[Array, NDArray[np.bool_]]:
        """`points` rounded and moved onto the constraints, and which of them are then allowed."""
        if self._linear is None:
            points, good = self.known.domain.snap(points), np.ones(len(points), dtype=bool)
        else:
            points, good = self._linear.repair(points.clip(0, 1))
        good &= ~self._near_dropped(points, margin=1.001)  # since rounding is still to come
        if self.feasible is not None:
            good[good] = [self._passes(self.option_at(point)) for point in points[good]]
        return points, good

    def _near_dropped(self, points: Array, margin: float = 1.0) -> NDArray[np.bool_]:
        distances = np.abs(points[:, None] - self.dropped_points)
        return (distances <= margin * self._radii).all(axis=2).any(axis=1)

    def _passes(self, option: Option) -> bool:
        return self.feasible is None or bool(self.feasible(dict(option)))

    def _holds(self, constraint: Constraint, option: Option) -> bool:
        if isinstance(self.space, Parameters):
            return constraint.holds(option)
        values = {name: _amount(self.space, option, name) for name in constraint.names}
        return constraint.holds(values)

    def _too_few(self, count: int, options: list[Option]) -> PabboError:
        def possible(constraints: Sequence[Constraint]) -> bool:
            current = filter(None, map(self.in_space, options))
            return any(all(self._holds(c, option) for c in constraints) for option in current)

        if options and self._constraints and not possible(self._constraints):
            return PabboError(
                f"No option satisfies {quoted(conflict(self._constraints, possible))}."
            )
        causes = {
            quoted(self._constraints): self._constraints,
            "feasible=": self.feasible,
            "what is dropped": self._dropped,
        }
        return PabboError(
            f"{'Only one' if count else 'No'} option {'is left' if options else 'could be found'} "
            f"given {' and '.join(name for name, given in causes.items() if given)}, "
            "and a comparison needs two."
        )


def space_and_constraints(space: SpaceLike, constraints: object) -> tuple[Space, list[str]]:
    """The space, and its file's constraints followed by those given beside it."""
    space = read_space(space) if isinstance(space, str | os.PathLike) else space
    given = listed_constraints([] if constraints is None else constraints)
    return make_space(space), list(listed_constraints([*constraints_of(space), *given]))


@lru_cache(8)
def _linear_rules(space: Parameters, texts: tuple[str, ...]) -> "LinearRules":
    """Shared by the regions of a study, since the solver is slow to load and to prepare."""
    from pabbo.space.linear import LinearRules

    return LinearRules(space, _parse(texts, space))


def _nearest_alike(points: Array, pool: Array, columns: slice) -> NDArray[np.int64]:
    """For each point, the nearest row of the pool among those that are nearest in `columns`."""
    gaps = np.square(points[:, None] - pool)
    return np.lexsort([gaps.sum(axis=2), gaps[..., columns].sum(axis=2)])[:, 0]


def _parse(texts: Sequence[str], space: Space) -> list[Constraint]:
    if not texts:
        return []
    numeric = {
        name: isinstance(each, Range) or (isinstance(space, Parameters) and each.numeric)
        for name, each in space.parameters.items()
    }
    if isinstance(space, Items):  # whose other columns may be tested too
        numeric = {
            name: numeric.get(name) or {type(x) for x in cells if x is not None} <= {int, float}
            for name, cells in space.describe()["items"].items()
        }
    return parse_constraints(texts, [name for name in numeric if numeric[name]], list(numeric))


def _amount(items: Items, row: Option, name: str) -> float:
    """A cell as a number, also if it says "$5". An empty one satisfies no constraint."""
    cell, scale = row[name], items.parameters.get(name)
    if isinstance(cell, str) and isinstance(scale, Range):
        return float(scale.from_unit(items.encode(row)[items.columns[name]][0]))
    return np.nan if cell is None else cell
