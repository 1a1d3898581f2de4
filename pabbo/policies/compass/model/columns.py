"""Names for the columns of an array, and the scalings that make quantities fit for a layer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pabbo.policies.compass.model.layers import Array, Layers


class Columns:
    """The names along an array's last axis, in order, each with its number of columns."""

    def __init__(self, **widths: int) -> None:
        self.widths = widths
        self.places: dict[str, int | slice] = {}
        """Each name's index into the last axis. A name of one column drops that axis."""
        self.width = 0
        for name, width in widths.items():
            self.places[name] = self.width if width == 1 else slice(self.width, self.width + width)
            self.width += width


@dataclass(frozen=True)
class Linear:
    """The feature scale * x + shift."""

    scale: float = 1.0
    shift: float = 0.0
    width: int = 1

    def squash(self, layers: Layers, values: Array) -> Array:
        return values


@dataclass(frozen=True)
class Log(Linear):
    """The feature scale * log(x + floor) + shift."""

    floor: float = 0.0

    def squash(self, layers: Layers, values: Array) -> Array:
        return layers.log(values + self.floor if self.floor else values)


@dataclass(frozen=True)
class Tanh(Linear):
    """The feature scale * tanh(x / unit) + shift."""

    unit: float = 1.0

    def squash(self, layers: Layers, values: Array) -> Array:
        return layers.tanh(values if self.unit == 1 else values / self.unit)


class Features(Columns):
    """The inputs of a layer, each with the scaling that gives it a size of about 1."""

    def __init__(self, **scalings: Linear) -> None:
        super().__init__(**{name: scaling.width for name, scaling in scalings.items()})
        self.scalings = scalings
        each_column = [scaling for scaling in scalings.values() for _ in range(scaling.width)]
        self.scales = tuple(float(scaling.scale) for scaling in each_column)
        self.shifts = tuple(float(scaling.shift) for scaling in each_column)

    def encode(self, layers: Layers, **quantities: Array) -> Array:
        """Scale the named quantities and set them side by side, as (batch, count, `width`).

        Each is (batch, count), with a last axis too if it is wider than one column. All but the
        table's first may also have shapes that broadcast to that.
        """
        squashed = [each.squash(layers, quantities[name]) for name, each in self.scalings.items()]
        return layers.tabulate(self, squashed)
