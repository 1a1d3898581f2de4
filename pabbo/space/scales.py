"""The scale of a table's column of numbers, which follows the bulk of its values."""

from dataclasses import dataclass, field
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from pabbo.errors import PabboError
from pabbo.space.parameters import Float
from pabbo.strategy import Array

ScaleName: TypeAlias = Literal["linear", "log"]

TAIL = 0.05
"""The bulk of a column is all but this share of its values at either end."""
FEWEST_TRIMMED = 8
"""From this many values on, the bulk leaves out at least one at either end."""
LOG_RATIOS = (30, 300)
"""A scale turns from linear to logarithmic as the ratio of the bulk's ends grows through these."""
LOG_MEDIANS = (0.1, 0.25)
"""It turns back as the median moves through these shares of the bulk, since even values that begin
near zero have a large ratio too."""
FENCE, BEYOND_FENCE = 0.5, 0.25
"""Values up to `FENCE` times the bulk's width outside it keep their places. Those further out are
drawn in, and together take up at most `BEYOND_FENCE` times that width."""


@dataclass(frozen=True)
class ColumnScale(Float):
    """A range that maps to the unit interval by interpolation between a column's own values."""

    knots: tuple[Array, Array] = field(kw_only=True, repr=False, compare=False)
    """The column's different values in rising order, and their positions."""

    @classmethod
    def of(cls, name: str, column: Array, scale: ScaleName | None = None) -> Self:
        """`scale` is the user's own choice, which is followed to the letter."""
        values = np.unique(column)
        if scale == "log" and values[0] <= 0:
            raise PabboError(f"{name!r} cannot have a log scale, since it holds {values[0]:g}.")
        if scale is None:
            places, log = _following_the_bulk(values, *_bulk(column))
        else:
            places, log = np.log(values) if scale == "log" else values, scale == "log"
        places = (places - places[0]) / (places[-1] - places[0])
        return cls(values[0], values[-1], log=log, knots=(values, places))

    def to_unit(self, values: Any) -> Any:
        return np.interp(values, *self.knots)

    def from_unit(self, positions: Any) -> Any:
        return np.interp(positions, *self.knots[::-1])


def _bulk(column: Array) -> tuple[float, float, float]:
    """Return the bulk's low end, the median and its high end. Copies of the median count as one."""
    middle = np.median(column)
    values = np.sort(np.append(column[column != middle], middle))
    trimmed = max(int(TAIL * len(values)), int(len(values) >= FEWEST_TRIMMED))
    low, high = min(values[trimmed], middle), max(values[-1 - trimmed], middle)
    return (low, middle, high) if low < high else (values[0], middle, values[-1])


def _following_the_bulk(
    values: Array, low: float, middle: float, high: float
) -> tuple[Array, bool]:
    """Return rising places for `values`, and whether they are mostly logarithmic."""
    linear = _drawn_in((values - low) / (high - low))
    if low <= 0 or high <= LOG_RATIOS[0] * low:
        return linear, False
    width = np.log(high) - np.log(low)
    share = np.interp(width, np.log(LOG_RATIOS), [0, 1])
    share *= np.interp((middle - low) / (high - low), LOG_MEDIANS, [1, 0])
    # Below the least positive value the logarithm goes on as a straight line.
    least = values[values > 0][0]
    logs = np.log(values.clip(least)) + (values / least - 1).clip(max=0)
    places = linear + share * (_drawn_in((logs - np.log(low)) / width) - linear)
    return places, bool(share > 0.5 and values[0] > 0)


def _drawn_in(places: Array) -> Array:
    """The bulk lies from 0 to 1. The order of the outliers is kept."""
    inside = places.clip(-FENCE, 1 + FENCE)
    excess = places - inside
    return inside + excess / (1 + np.abs(excess) / BEYOND_FENCE)
