"""The options that may be asked and recommended, as a `Domain` for any strategy.

A pool simply loses its other rows. A box gets a `snap` and a `sample` that stay inside.
"""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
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
from pabbo.space.items import Items
from pabbo.space.parameters import Range
from pabbo.space.product import Option, Parameters
from pabbo.space.screened import ScreenedBox
from pabbo.strategy import Array, Domain

if TYPE_CHECKING:
    from pabbo.space.linear import LinearRules

Feasible: TypeAlias = Callable[[Option], object]

DROPPED_RADIUS = 0.02
"""A dropped option takes along those within this share of every continuous parameter's range."""


class Region:
    """What is left of `space` by the `constraints`, the test `feasible` and the `dropped` options.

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
        self.space, self.known, self._feasible = space, known or space, feasible
        self._constraints = _parse(constraints, space)
        self._dropped = [option for option in dropped if self.in_space(option)]
        self.dropped_points = self.points(self._dropped)
        self._radii = np.full(self.known.domain.dimensions, 1e-12)
        for name, parameter in space.parameters.items():
            if isinstance(space, Parameters) and parameter.count is None:
                self._radii[space.columns[name]] = DROPPED_RADIUS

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

    @cached_property
    def domain(self) -> Domain:
        """Raises if fewer than two options are left."""
        whole = self.known.domain
        if not (self._constraints or self._feasible or self._dropped) and self.known is self.space:
            return whole
        if whole.pool is not None:
            options = [self.known.decode(point) for point in whole.pool]
            kept = [self.allowed(option) is not None for option in options]
            if sum(kept) < 2:
                raise self._too_few(sum(kept), options)
            return replace(whole, pool=whole.pool[kept])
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
        from pabbo.space.linear import LinearRules  # its solver takes a while to load

        return LinearRules(space, self._constraints)

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        points = self.known.domain.sample(count, rng)
        return points if self._linear is None else self._linear.draw(points, rng)

    def _witnesses(self, points: Array) -> Array:
        return points if self._linear is None else self._linear.witnessed(points)

    def _screen(self, points: Array) -> tuple[Array, NDArray[np.bool_]]:
        """`points` rounded and moved onto the constraints, and which of them are then allowed."""
        points, good = self.known.domain.snap(points), np.ones(len(points), dtype=bool)
        if self._linear is not None:
            points, good = self._linear.repair(points)
        good &= ~self._near_dropped(points, margin=1.001)  # since rounding is still to come
        if self._feasible is not None:
            good[good] = [self._passes(self.option_at(point)) for point in points[good]]
        return points, good

    def _near_dropped(self, points: Array, margin: float = 1.0) -> NDArray[np.bool_]:
        distances = np.abs(points[:, None] - self.dropped_points)
        return (distances <= margin * self._radii).all(axis=2).any(axis=1)

    def _passes(self, option: Option) -> bool:
        return self._feasible is None or bool(self._feasible(dict(option)))

    def _holds(self, constraint: Constraint, option: Option) -> bool:
        if isinstance(self.space, Parameters):
            return constraint.holds(option)
        values = {name: _amount(self.space, option, name) for name in constraint.weights}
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
            "feasible=": self._feasible,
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


def _parse(texts: Sequence[str], space: Space) -> list[Constraint]:
    if not texts:
        return []
    numeric = {name: isinstance(each, Range) for name, each in space.parameters.items()}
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
