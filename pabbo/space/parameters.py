"""The kinds of parameter, and how each maps to its columns of the unit cube."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import islice
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

from pabbo.errors import PabboError
from pabbo.strategy import Array

Value: TypeAlias = bool | int | float | str | None

MAX_DIMENSIONS = 64
DIGITS = 6
"""A proposed float is cut to this many digits of its range, which is finer than any preference."""


def finite_number(value: Any, what: str) -> float:
    numeric = type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))
    if not numeric:
        raise PabboError(f"{what} must be a number, not {value!r}.")
    # An int may be too large for a float. The bound keeps differences from overflowing too.
    if not abs(value if isinstance(value, int) else float(value)) < 1e300:
        raise PabboError(f"{what} must be finite, not {value!r}.")
    return float(value)


def whole_number(value: Any, what: str, least: int = -(2**53)) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        value = finite_number(value, what)
    if value != int(value):
        raise PabboError(f"{what} must be a whole number, not {value!r}.")
    if value < least:
        raise PabboError(f"{what} must be at least {least}, not {value!r}.")
    return int(value)


@dataclass(frozen=True)
class Range:
    """What `Float` and `Int` share: one column, linear or logarithmic, perhaps in steps."""

    low: float
    high: float
    log: bool = False
    step: float | None = None

    width = 1

    def _check(self) -> None:
        if not isinstance(self.log, bool):
            raise PabboError(f"log must be true or false, not {self.log!r}.")
        if self.low > self.high:
            raise PabboError(f"The bounds are reversed: low {self.low} is above high {self.high}.")
        if self.log and self.low <= 0:
            raise PabboError(f"A log range must lie above zero, but low is {self.low}.")
        if self.step is not None and self.step <= 0:
            raise PabboError(f"step must be positive, not {self.step}.")
        if self.step is not None and (self.high - self.low) / self.step > 2**50:
            raise PabboError(f"The range from {self.low} to {self.high} has too many steps.")

    @cached_property
    def count(self) -> int | None:
        """How many values there are, unless the range is continuous."""
        if self.step is None:
            return None
        return math.floor((self.high - self.low) / self.step + 1e-9) + 1

    @cached_property
    def last(self) -> float:
        """The highest value, which steps may leave short of `high`."""
        if self.step is None or self.count is None:
            return self.high
        return self.low + (self.count - 1) * self.step

    @cached_property
    def _scale(self) -> tuple[float, float]:
        """Where the column starts, and its length, after any logarithm."""
        if self.log:
            start = float(np.log(float(self.low)))
            return start, float(np.log(float(self.last))) - start or 1.0
        # Half a step at each end gives every value an equal share of the column.
        margin = (self.step or 0) / 2
        return self.low - margin, self.last - self.low + 2 * margin

    def to_unit(self, values: Any) -> Any:
        """The position in the column of a number, or of each in an array."""
        start, length = self._scale
        return ((np.log(values * 1.0) if self.log else values) - start) / length

    def from_unit(self, positions: Any) -> Any:
        """The inverse of `to_unit`, before any rounding."""
        start, length = self._scale
        scaled = start + positions * length
        return np.exp(scaled) if self.log else scaled

    def encode(self, value: Any) -> list[float]:
        """A value from before a change of bounds lies outside [0, 1], but never far outside."""
        position = self.to_unit(max(value, math.ulp(0)) if self.log else value)
        inside = min(max(position, 0.0), 1.0)
        if self.low <= value <= self.last:
            return [inside]
        beyond = min(abs(position - inside), 1e300)
        return [inside + math.copysign(min(beyond, 1) + math.log(max(beyond, 1)) / 8, position)]

    def decode(self, columns: Sequence[float]) -> float:
        if self.step is None and not 0 < columns[0] < 1:
            return self.low if columns[0] <= 0 else self.high
        return self._nearest(float(self.from_unit(columns[0])))

    def snap(self, columns: Array) -> Array:
        if self.step is None or self.count is None:
            return columns
        steps = np.rint((self.from_unit(columns) - self.low) / self.step).clip(0, self.count - 1)
        return self.to_unit(self.low + steps * self.step).clip(0.0, 1.0)

    def values(self) -> list[float]:
        """Every value of a range in steps."""
        return [self._nearest(self.low + n * (self.step or 0)) for n in range(self.count or 0)]

    def check(self, value: object, name: str) -> float:
        """`value` in this parameter's own type, if it is one of its values."""
        number = finite_number(value, name)
        if not self.low <= number <= self.high:
            raise PabboError(f"{name} is {value}, outside its range {self.low} to {self.high}.")
        if self.step is None:
            return number
        nearest = self._nearest(number)
        if abs(nearest - number) > 1e-6 * self.step:
            raise PabboError(f"{name} is {value}, between its steps. The nearest is {nearest}.")
        return nearest

    def _nearest(self, number: float) -> float:
        if self.step is not None and self.count is not None:
            steps = min(max(round((number - self.low) / self.step), 0), self.count - 1)
            number = round(self.low + steps * self.step, self._decimals)
        elif self.log:
            number = round(number, self._decimals - math.floor(math.log10(number)))
        else:
            number = round(number, self._decimals)
        return min(max(number, self.low), self.high)

    @cached_property
    def _decimals(self) -> int:
        """Enough decimals for any value, and too few for a rounding error like 0.1 + 0.2."""
        if self.step is not None:
            return max(-int(Decimal(repr(x)).as_tuple().exponent) for x in (self.low, self.step))
        return DIGITS - math.floor(math.log10(min(self._scale[1], 1 if self.log else math.inf)))


@dataclass(frozen=True)
class Float(Range):
    """A number from `low` to `high`.

    With `log` it is searched on a log scale, and with `step` it goes up from `low` in those steps.
    """

    def __post_init__(self) -> None:
        for field in ("low", "high", *(() if self.step is None else ("step",))):
            object.__setattr__(self, field, finite_number(getattr(self, field), field))
        self._check()
        if self.low == self.high:
            raise PabboError(f"The range is empty: low and high are both {self.low}.")
        if self.count == 1:
            raise PabboError(f"The step {self.step} is larger than the whole range.")


@dataclass(frozen=True)
class Int(Range):
    """A whole number from `low` to `high`, both included."""

    low: int
    high: int
    step: int = 1

    def __post_init__(self) -> None:
        for field in ("low", "high", "step"):
            object.__setattr__(self, field, whole_number(getattr(self, field), field))
            if getattr(self, field) > 2**53:
                raise PabboError(f"{field} must be at most {2**53}.")
        self._check()


@dataclass(frozen=True, init=False)
class Choice:
    """One of several unordered options, which may be strings, numbers, booleans or None.

    A choice between two options takes one encoded dimension. A larger choice takes one for each
    option.
    """

    options: tuple[Value, ...]

    def __init__(self, options: Iterable[Value]) -> None:
        if isinstance(options, str | bytes | set | Mapping) or not isinstance(options, Iterable):
            raise PabboError(f"The options of a choice must be a list, not {options!r}.")
        listed = tuple(map(_plain_option, islice(options, MAX_DIMENSIONS + 1)))
        object.__setattr__(self, "options", listed)
        if not listed:
            raise PabboError("A choice is empty: it needs at least one option.")
        if len(listed) > MAX_DIMENSIONS:
            raise PabboError(f"A choice has more options than the limit of {MAX_DIMENSIONS}.")
        for position, option in enumerate(listed):
            if self._positions[option] != position:
                raise PabboError(f"A choice repeats the option {option!r}.")

    @cached_property
    def _positions(self) -> dict[object, int]:
        return {option: position for position, option in enumerate(self.options)}

    @property
    def count(self) -> int:
        return len(self.options)

    @property
    def width(self) -> int:
        return self.count if self.count > 2 else self.count - 1

    def encode(self, value: Any) -> list[float]:
        """Encode a value. One that is no longer a choice lies equally far from all that are."""
        if value not in self._positions:
            return [0.5 if self.count == 2 else 0.0] * self.width
        columns = [0.0] * self.count
        columns[self._positions[value]] = 1.0
        return columns[self.count - self.width :]

    def decode(self, columns: Sequence[float]) -> Value:
        if self.count > 2:
            return self.options[columns.index(max(columns))]
        return self.options[int(sum(columns) > 0.5)]

    def snap(self, columns: Array) -> Array:
        if self.count > 2:
            return np.eye(self.count)[columns.argmax(axis=-1)]
        return (columns > 0.5).astype(float)

    def values(self) -> list[Value]:
        return list(self.options)

    def check(self, value: object, name: str) -> Value:
        try:
            return self.options[self._positions[value]]
        except (KeyError, TypeError):
            raise PabboError(f"{name} is {value!r}, not one of {list(self.options)}.") from None


def _plain_option(option: Any) -> Value:
    option = option.item() if isinstance(option, np.generic) else option
    if isinstance(option, float):
        return finite_number(option, "An option")
    if option is None or isinstance(option, int | str):
        return option
    raise PabboError(f"An option must be a string, a number, a boolean or None, not {option!r}.")


Parameter: TypeAlias = Float | Int | Choice
