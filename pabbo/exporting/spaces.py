"""What a specialist's graph needs of its space: each person's limits, and options as values."""

from typing import Protocol

import numpy as np

from pabbo.exporting.rules import Rules
from pabbo.exporting.tracing import Graph
from pabbo.exporting.units import Bounds, Units, value_of
from pabbo.policies.specialist.model.arrays import BARRED, Numbers, dot, floats, one_hot, rows_at
from pabbo.policies.specialist.model.options import Limits
from pabbo.policies.specialist.model.specialist import Specialist
from pabbo.space import Items, Parameters
from pabbo.space.constraints import parse_constraints

NAN = np.float32("nan")


class Limited(Protocol):
    """A space within the limits of each of some studies."""

    limits: Limits

    def start(self, values: Numbers) -> Numbers:
        """(studies, dimensions): the points of these values, which may be NaN."""

    def values(self, options: Numbers) -> Numbers:
        """(studies, options, values), or NaN if the limits leave no legal option."""


class LimitedBox:
    def __init__(self, specialist: Specialist, graph: Graph, low: Numbers, high: Numbers) -> None:
        space, texts = specialist.space, specialist.config.constraints
        assert isinstance(space, Parameters)
        self._graph, self._units = graph, (units := Units(space))
        self._rules = Rules(units, parse_constraints(texts, space.parameters)) if texts else None
        self._bounds = bounds = units.bounds(low, high)

        whole = Bounds(units.lowest, units.highest)
        self._stored = stored = self._nearest(specialist.options.stored, whole)
        broken = self._rules.broken(stored).T if self._rules else np.zeros((1, len(stored)))
        shown = np.ascontiguousarray(units.shown(stored).T)

        def outside() -> Numbers:
            beyond = floats(shown < bounds.low.mT) + floats(shown > bounds.high.mT)
            return np.maximum(BARRED * np.minimum(beyond.sum(1, keepdims=True), 1), unlimited)

        unlimited = 0 * bounds.low[..., :1] + floats(BARRED * broken)
        narrowed = floats(low > units.lowest) + floats(high < units.highest)
        self.limits = Limits(graph.if_any(narrowed, outside, unlimited), self._mend)

    def start(self, values: Numbers) -> Numbers:
        return self._units.known(values)

    def values(self, options: Numbers) -> Numbers:
        values = self._units.values(options, self._bounds)
        offered = self._units.offered(values, self._bounds)
        return np.where(self._rules.broken(values) > 0, NAN, offered) if self._rules else offered

    def _nearest(self, points: Numbers, bounds: Bounds) -> Numbers:
        values = self._units.values(points, bounds)
        return self._rules.mended(values, bounds) if self._rules else values

    def _mend(self, points: Numbers) -> Numbers:
        points = self._units.legal_points(values := self._nearest(points, self._bounds))
        if self._rules is None:
            return points
        broken = self._rules.broken(values)
        return self._graph.if_any(broken, lambda: self._replaced(points, broken), points)

    def _replaced(self, points: Numbers, broken: Numbers) -> Numbers:
        """A point that could not be mended becomes the nearest legal stored one, or another."""
        stored = self._units.legal_points(self._stored)
        distances = dot(stored, stored).T - 2 * points @ stored.T + self.limits.barred
        nearest = rows_at(distances.argmin(-1), stored)
        other = one_hot(broken.argmin(1), points.shape[1]) @ points
        none_stored = self.limits.barred.min(-1, keepdims=True) > 0
        return np.where(broken > 0, np.where(none_stored, other, nearest), points)


class LimitedTable:
    """An item's value is its row. A small grid of parameters has their values."""

    def __init__(self, specialist: Specialist, graph: Graph, low: Numbers, high: Numbers) -> None:
        self._space, rows = specialist.space, specialist.weights["option_rows"]
        space, pool = self._space, self._space.domain.pool
        assert pool is not None
        self._values = floats(rows[:, None])
        if isinstance(space, Parameters):
            self._values = floats(np.array([_values_of(space, point) for point in pool[rows]]))
        columns = np.ascontiguousarray(self._values.T)
        beyond = floats(columns < low[..., None]) + floats(columns > high[..., None])
        self.limits = Limits(BARRED * np.minimum(beyond.sum(1, keepdims=True), 1), lambda x: x)

    def start(self, values: Numbers) -> Numbers:
        if not isinstance(space := self._space, Items):
            return Units(space).known(values)
        assert space.domain.pool is not None
        rows = np.minimum(np.where(values > 0, values, 0), len(space) - 1).astype(np.int64)
        return rows_at(rows[:, 0], floats(space.domain.pool)) + 0 * values

    def values(self, options: Numbers) -> Numbers:
        values = rows_at(options[..., 0].astype(np.int64), self._values)
        return np.where(self.limits.barred.min(-1, keepdims=True) > 0, NAN, values)


def _values_of(space: Parameters, point: Numbers) -> list[float]:
    option = space.decode(point)
    return [value_of(p, option[n]) if n in option else np.nan for n, p in space.parameters.items()]
