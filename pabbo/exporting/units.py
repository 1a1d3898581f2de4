"""Between the unit cube and the user's values, for all parameters at once and with no branch.

A choice's value is its position. One that does not apply is NaN.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pabbo.errors import PabboError
from pabbo.policies.specialist.model.arrays import Numbers, floats
from pabbo.policies.specialist.model.options import Choices
from pabbo.space import Choice, Int, Option, Parameters
from pabbo.space.parameters import Parameter, Range

FINEST = 2.0**-20
"""The least share of its size by which float32 tells a number from the next, with room to round."""
CONTINUOUS_LEVELS = 1_000
"""A range without steps needs to have so many values."""
SMALLEST = float(np.finfo(np.float32).tiny)
ON_STEP = 1e-3
"""A limit within this share of a step is on it."""


class Bounds(NamedTuple):
    """(studies, 1, parameters): the least and the greatest value that each person may be shown."""

    low: Numbers
    high: Numbers


class Encoding:
    """From values to the columns of the unit cube. An unknown value gives unknown columns."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        self.ranges = [_as_range(parameter) for parameter in parameters.values()]
        widths = [parameter.width for parameter in parameters.values()]
        self.owners = np.repeat(np.arange(len(widths)), widths)
        """For each column, the parameter that it belongs to."""
        self.one_hot = np.repeat(np.greater(widths, 1), widths)
        self.places = floats(np.concatenate([np.arange(width) for width in widths]))
        self.log = np.array([each.log for each in self.ranges])
        self.lowest, self.highest = (
            _inward([getattr(each, end) for each in self.ranges], way)
            for end, way in (("low", np.inf), ("last", -np.inf))
        )
        # A value, after any logarithm, is `start + length * column`.
        ends = np.array([_ends(each) for each in parameters.values()])
        self.start, self.length = floats(ends[:, 0]), floats(ends[:, 1] - ends[:, 0])

    def points(self, values: Numbers) -> Numbers:
        scaled = (
            np.where(self.log, np.log(np.abs(values) + SMALLEST), values)
            if self.log.any()
            else values
        )
        columns = np.take((scaled - self.start) / self.length, self.owners, -1)
        if not self.one_hot.any():
            return columns
        positions = np.take(values, self.owners, -1)
        return np.where(self.one_hot, floats(positions == self.places) + 0 * positions, columns)

    def known(self, values: Numbers) -> Numbers:
        """The same for what a user supplies, which may lie outside the ranges."""
        inside = np.minimum(np.maximum(values, self.lowest), self.highest)
        return self.points(np.where(np.isnan(values), values, inside))


class Units(Encoding):
    """A space of parameters, with its steps and its conditions."""

    def __init__(self, space: Parameters) -> None:
        super().__init__(space.parameters)
        self.space = space
        self.steps = floats(np.array([each.step or 0 for each in self.ranges]))
        self._stepped, self._strides = self.steps > 0, np.where(self.steps > 0, self.steps, 1)
        self.blur = floats(FINEST * np.maximum(-self.lowest, self.highest))
        """Values this near to each other may be one and the same."""
        self._first = floats(np.array([each.low for each in self.ranges]))
        self._choices = Choices(space.categories, space.dimensions) if self.one_hot.any() else None
        slopes = np.where(self.one_hot, self.places, self.length[self.owners])
        self._slopes = floats(np.eye(len(self.ranges))[self.owners] * slopes[:, None])
        self._neutral = floats(np.concatenate([p.neutral for p in space.parameters.values()]))
        for name, each in zip(space.parameters, self.ranges, strict=True):
            fineness = each.step or (each.high - each.low) / CONTINUOUS_LEVELS
            if not each.log and 0 < fineness < FINEST * max(abs(each.low), abs(each.high)):
                raise PabboError(
                    f"Cannot export {name!r}: the graph's float32 cannot tell its values apart. "
                    "Give it a coarser step, or count it from its lowest value."
                )

    def bounds(self, low: Numbers, high: Numbers) -> Bounds:
        """A person's limits, within the ranges and moved inwards onto the steps. NaN is none."""
        low = np.where(low > self.lowest, low, self.lowest)[:, None]
        high = np.where(high < self.highest, high, self.highest)[:, None]
        if not self._stepped.any():
            return Bounds(low, high)
        above = self._stepping(low, lambda steps: np.ceil(steps - ON_STEP))
        below = self._stepping(high, lambda steps: np.floor(steps + ON_STEP))
        return Bounds(np.maximum(above, low), np.minimum(below, high))

    def values(self, points: Numbers, bounds: Bounds) -> Numbers:
        """The nearest values to some points, whether or not they apply."""
        if self._choices:
            inside = np.minimum(np.maximum(points, 0), 1)
            points = self._choices.round(inside - 1e-6 * self.places)  # The first of equals wins.
        values = points @ self._slopes + self.start
        return self.rounded(
            np.where(self.log, np.exp(values * self.log), values) if self.log.any() else values,
            bounds,
        )

    def rounded(self, values: Numbers, bounds: Bounds) -> Numbers:
        values = self._stepping(values, np.rint) if self._stepped.any() else values
        return np.minimum(np.maximum(values, bounds.low), bounds.high)

    def applying(self, values: Numbers) -> Numbers:
        """1 for each value that applies, and else 0."""
        names, applying = list(self.space.parameters), 0 * values + 1
        for name, condition in self.space.conditions.items():
            others = floats(np.arange(len(names)) != names.index(name))
            for other, allowed in condition.items():
                place = names.index(other)
                wanted = [value_of(self.space.parameters[other], x) for x in allowed]
                distances = np.abs(values[..., place : place + 1] - floats(np.array(wanted))).min(
                    -1, keepdims=True
                )
                applying = applying * np.maximum(
                    floats(distances < self._strides[place] / 2), others
                )
        return applying

    def legal_points(self, values: Numbers) -> Numbers:
        """Points that are neutral in what does not apply, as the space's own are."""
        if not self.space.conditions:
            return self.points(values)
        applying = np.take(self.applying(values), self.owners, -1)
        return np.where(applying > 0, self.points(values), self._neutral)

    def shown(self, values: Numbers) -> Numbers:
        if not self.space.conditions:
            return values
        return np.where(self.applying(values) > 0, values, np.float32("nan"))

    def offered(self, values: Numbers, bounds: Bounds) -> Numbers:
        """The values as they are shown, or all NaN if the limits leave no option."""
        empty = floats(bounds.low - bounds.high > self.steps / 2 + self.blur).max(-1, keepdims=True)
        return np.where(empty > 0, np.float32("nan"), self.shown(values))

    def _stepping(self, values: Numbers, rounding: Numbers) -> Numbers:
        steps = rounding((values - self._first) / self._strides)
        return np.where(self._stepped, self._first + steps * self._strides, values)


def value_of(parameter: Parameter, value: object) -> float:
    """An option's value as the graph has it."""
    return parameter.index(value) if isinstance(parameter, Choice) else float(value)  # type: ignore[arg-type]


def option_of(space: Parameters, values: Numbers) -> Option:
    """The option that the graph means by these values."""
    option = {}
    for (name, parameter), value in zip(space.parameters.items(), values.tolist(), strict=True):
        if isinstance(parameter, Choice) and not np.isnan(value):
            option[name] = parameter.options[round(value)]
        elif not np.isnan(value):
            option[name] = parameter.decode(parameter.encode(value))
    return option


def _as_range(parameter: Parameter) -> Range:
    return Int(0, parameter.count - 1) if isinstance(parameter, Choice) else parameter


def _ends(parameter: Parameter) -> tuple[float, float]:
    """The values, after any logarithm, at which its column is 0 and 1."""
    if isinstance(parameter, Choice) and not parameter.ranks:
        return 0, 1
    scale = _as_range(parameter)
    ends = scale.from_unit(np.array([0.0, 1.0]))
    return tuple(np.log(ends) if scale.log else ends)


def _inward(ends: list[float], way: float) -> Numbers:
    """The nearest float32 that is not beyond each end."""
    nearest = np.array(ends, np.float32)
    beyond = np.sign(way) * (nearest.astype(float) - ends) < 0
    return np.where(beyond, np.nextafter(nearest, np.float32(way)), nearest)
