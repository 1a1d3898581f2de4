"""The kinds of parameter, and how each maps to its columns of the unit cube."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import islice
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pabbo.errors import PabboError
from pabbo.strategy import Array

Value: TypeAlias = bool | int | float | str | None
When: TypeAlias = Mapping[str, Any]
"""The value, or the values, that each of some other parameters must have."""

MAX_DIMENSIONS = 64
MAX_LEVELS = 2_048
"""The most options of an ordered choice, and the most values that a condition may list."""
DIGITS = 6
"""A proposed float is cut to this many digits of its range, which is finer than any preference."""


class NotInSpace(PabboError):
    """A well-formed value that the space lacks: one beyond its bounds, a choice or an item."""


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
    when: When | None = field(default=None, kw_only=True, hash=False)

    @property
    def width(self) -> int:
        return 1

    @property
    def neutral(self) -> list[float]:
        """Its column where it does not apply: the middle."""
        return [0.5] * self.width

    def _check(self) -> None:
        object.__setattr__(self, "when", _listed_when(self.when))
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
            return 1 if self.low == self.high else None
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
        return self.low - margin, self.last - self.low + 2 * margin or 1.0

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
        if not self.width:
            return []
        position = self.to_unit(max(value, math.ulp(0)) if self.log else value)
        inside = min(max(position, 0.0), 1.0)
        if self.low <= value <= self.last:
            return [inside]
        beyond = min(abs(position - inside), 1e300)
        return [inside + math.copysign(min(beyond, 1) + math.log(max(beyond, 1)) / 8, position)]

    def decode(self, columns: Sequence[float]) -> float:
        if not self.width:
            return self.low
        if self.step is None and not 0 < columns[0] < 1:
            return self.low if columns[0] <= 0 else self.high
        return self._nearest(float(self.from_unit(columns[0])))

    def indices(self, columns: Array) -> NDArray[np.int64]:
        """For each row of its column, how many steps above `low` the nearest value is."""
        steps = (self.from_unit(columns.sum(axis=-1)) - self.low) / (self.step or 1)
        return np.rint(steps).clip(0, (self.count or 1) - 1).astype(np.int64)

    def index(self, value: Any) -> int:
        return round((value - self.low) / (self.step or 1))

    def snap(self, columns: Array) -> Array:
        if self.step is None or not self.width:
            return columns
        return self.to_unit(self.low + self.indices(columns)[..., None] * self.step).clip(0.0, 1.0)

    def values(self) -> list[float]:
        """Every value of a range in steps."""
        return [self._nearest(self.low + n * (self.step or 0)) for n in range(self.count or 0)]

    def check(self, value: object, name: str) -> float:
        """`value` in this parameter's own type, if it is one of its values."""
        number = self.check_past(value, name)
        if self.step is not None and (nearest := self._nearest(number)) != number:
            raise PabboError(f"{name} is {value}, between its steps. The nearest is {nearest}.")
        return number

    def check_past(self, value: object, name: str, beyond: bool = False) -> float:
        """Like `check`, but it may lie between the steps, and with `beyond` outside the range."""
        number = finite_number(value, name)
        if not (beyond or self.low <= number <= self.high):
            raise NotInSpace(f"{name} is {value}, outside its range {self.low} to {self.high}.")
        if self.step is None:
            return number
        nearest = self._nearest(min(max(number, self.low), self.high))
        return nearest if abs(nearest - number) <= 1e-6 * self.step else number

    def _nearest(self, number: float) -> float:
        if self.step is not None and self.count is not None:
            steps = min(max(round((number - self.low) / self.step), 0), self.count - 1)
            number = round(self.low + steps * self.step, self._decimals)
        elif self.log:
            number = round(number, self._decimals - math.floor(math.log10(number)))
        else:
            number = round(number, self._decimals) + 0.0  # turns -0.0 into 0.0
        return min(max(number, self.low), self.high)

    @cached_property
    def _decimals(self) -> int:
        """Enough decimals for any value, and too few for a rounding error like 0.1 + 0.2."""
        if self.step is not None:
            return max(-int(Decimal(repr(x)).as_tuple().exponent) for x in (self.low, self.step))
        return DIGITS - math.floor(math.log10(min(self._scale[1], 1 if self.log else math.inf)))


@dataclass(frozen=True)
class Float(Range):
    """A number from `low` to `high`, which is fixed if those are equal.

    With `log` it is searched on a log scale, and with `step` it goes up from `low` in those steps.
    With `when`, such as {"effect": "echo"}, it applies only while others have those values.
    """

    def __post_init__(self) -> None:
        for name in ("low", "high", *(() if self.step is None else ("step",))):
            object.__setattr__(self, name, finite_number(getattr(self, name), name))
        self._check()
        if self.count == 1 and self.low < self.high:
            raise PabboError(f"The step {self.step} is larger than the whole range.")

    @property
    def width(self) -> int:
        return int(self.low < self.high)


@dataclass(frozen=True)
class Int(Range):
    """A whole number from `low` to `high`, both included. The rest is as in `Float`."""

    low: int
    high: int
    step: int = 1

    def __post_init__(self) -> None:
        for name in ("low", "high", "step"):
            object.__setattr__(self, name, whole_number(getattr(self, name), name))
            if getattr(self, name) > 2**53:
                raise PabboError(f"{name} must be at most {2**53}.")
        self._check()


@dataclass(frozen=True, init=False)
class Choice:
    """One of several options, which may be strings, numbers, booleans or None.

    If they are `ordered`, neighbours in the list are alike, and the choice takes one encoded
    dimension. So does a choice between two options. Any other takes one for each option.
    With `when`, such as {"effect": "echo"}, it applies only while others have those values.
    """

    options: tuple[Value, ...]
    ordered: bool
    when: When | None = field(hash=False)

    def __init__(
        self, options: Iterable[Value], *, ordered: bool = False, when: When | None = None
    ) -> None:
        if not _is_list(options) or isinstance(options, Set):
            raise PabboError(f"The options of a choice must be a list, not {options!r}.")
        if not isinstance(ordered, bool):
            raise PabboError(f"ordered must be true or false, not {ordered!r}.")
        limit = MAX_LEVELS if ordered else MAX_DIMENSIONS
        listed = tuple(map(_plain_option, islice(options, limit + 1)))
        object.__setattr__(self, "options", listed)
        object.__setattr__(self, "ordered", ordered)
        object.__setattr__(self, "when", _listed_when(when))
        if not listed:
            raise PabboError("A choice is empty: it needs at least one option.")
        if len(listed) > limit:
            raise PabboError(f"A choice has more options than the limit of {limit:,}.")
        for position, option in enumerate(listed):
            if self._positions[option] != position:
                raise PabboError(f"A choice repeats the option {option!r}.")

    @cached_property
    def _positions(self) -> dict[object, int]:
        return {option: position for position, option in enumerate(self.options)}

    @cached_property
    def ranks(self) -> Int | None:
        """The positions in an ordered choice, which is encoded just as they are."""
        return Int(0, self.count - 1) if self.ordered and self.count > 1 else None

    @property
    def count(self) -> int:
        return len(self.options)

    @property
    def width(self) -> int:
        return 1 if self.ranks else self.count if self.count > 2 else self.count - 1

    @property
    def numeric(self) -> bool:
        """Whether every option is a number, with booleans as 0 and 1."""
        return all(isinstance(option, int | float) for option in self.options)

    @property
    def neutral(self) -> list[float]:
        """Its columns where it does not apply: the mean of its options."""
        return [1 / max(self.width, 2)] * self.width

    def encode(self, value: Any) -> list[float]:
        """One that is not an option lies between its neighbours, or else equally far from all."""
        if self.ranks:
            rank = self._positions.get(value, self._rank_between(value))
            return self.neutral if rank is None else self.ranks.encode(rank)
        if value not in self._positions:
            return [0.5 if self.count == 2 else 0.0] * self.width
        columns = [0.0] * self.count
        columns[self._positions[value]] = 1.0
        return columns[self.count - self.width :]

    def decode(self, columns: Sequence[float]) -> Value:
        if self.ranks:
            return self.options[int(self.ranks.decode(columns))]
        if self.count > 2:
            return self.options[columns.index(max(columns))]
        return self.options[int(sum(columns) > 0.5)]

    def indices(self, columns: Array) -> NDArray[np.int64]:
        """For each row of its columns, the position of the nearest option."""
        if self.ranks:
            return self.ranks.indices(columns)
        if self.count > 2:
            return columns.argmax(axis=-1)
        return (columns.sum(axis=-1) > 0.5).astype(np.int64)

    def index(self, value: Any) -> int:
        return self._positions[value]

    def snap(self, columns: Array) -> Array:
        if self.ranks:
            return self.ranks.snap(columns)
        return np.eye(self.count)[self.indices(columns)][..., self.count - self.width :]

    def values(self) -> list[Value]:
        return list(self.options)

    def check(self, value: object, name: str) -> Value:
        try:
            return self.options[self._positions[value]]
        except (KeyError, TypeError):
            raise NotInSpace(f"{name} is {value!r}, not one of {list(self.options)}.") from None

    def check_past(self, value: object, name: str, beyond: bool = False) -> Value:
        """Like `check`, but a number may lie between ordered ones. With `beyond`, anything goes."""
        try:
            return self.check(value, name)
        except NotInSpace:
            rank = self._rank_between(value)
            if beyond or (rank is not None and 0 <= rank <= self.count - 1):
                return _plain_option(value)
            raise

    def _rank_between(self, value: object) -> float | None:
        """Where a number falls among ordered numbers that only rise or only fall."""
        if not (self.ranks and isinstance(value, Real) and self._is_scale):
            return None
        levels: Array = np.array(self.options, dtype=float)
        passed = int(((float(value) - levels) * (levels[1] - levels[0]) >= 0).sum())
        left = min(max(passed - 1, 0), self.count - 2)
        return float(left + (float(value) - levels[left]) / (levels[left + 1] - levels[left]))

    @cached_property
    def _is_scale(self) -> bool:
        return self.numeric and len(set(np.diff(np.array(self.options, dtype=float)) > 0)) == 1


def _is_list(values: object) -> bool:
    return isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping)


def _listed_when(when: object) -> When | None:
    """The condition with a tuple of values for each name, or None if it asks for nothing."""
    if not isinstance(when, Mapping | None):
        raise PabboError(f"when is a dict such as {{'effect': 'echo'}}, not {when!r}.")
    listed = {}
    for name, values in (when or {}).items():
        some = islice(values, MAX_LEVELS + 1) if _is_list(values) else [values]
        listed[name] = tuple(map(_plain_option, some))
        if not 0 < len(listed[name]) <= MAX_LEVELS:
            raise PabboError(f"when needs from 1 to {MAX_LEVELS:,} values of {name!r}.")
    return listed or None


def _plain_option(option: Any) -> Value:
    option = option.item() if isinstance(option, np.generic) else option
    if isinstance(option, float):
        return finite_number(option, "An option")
    if option is None or isinstance(option, int | str):
        return option
    raise PabboError(f"An option must be a string, a number, a boolean or None, not {option!r}.")


Parameter: TypeAlias = Float | Int | Choice
