"""What may be known about a person beforehand, such as an audiogram or a body's mass."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pabbo.errors import PabboError
from pabbo.space.definition import make_space
from pabbo.space.parameters import Choice, Parameter, finite_number
from pabbo.strategy import Array

LEEWAY = 0.25
"""A number may lie beyond its range by this share of it, and then counts as the range's end."""


class Facts:
    """The facts that a prior declares, each a `Float`, an `Int` or a `Choice`."""

    def __init__(self, declared: Mapping[str, Any] | None = None) -> None:
        if not isinstance(declared, Mapping | None):
            raise PabboError(f"facts is a dict such as {{'age': Float(0, 99)}}, not {declared!r}.")
        self.parameters: dict[str, Parameter] = {}
        self._described: dict[str, Any] = {}
        if declared:
            try:
                space = make_space(declared)
            except PabboError as error:
                raise PabboError(f"facts: {error}") from None
            self.parameters, self._described = space.parameters, space.describe()["parameters"]
        self.width = sum(parameter.width for parameter in self.parameters.values())

    def describe(self) -> dict[str, Any]:
        """In JSON's types, which the constructor takes too."""
        return self._described

    def encode(self, given: Mapping[str, Any] | None) -> Array:
        """(width,): one person's facts on the unit cube, with NaN where one is unknown."""
        given = given or {}
        for name in given:
            if name not in self.parameters:
                known = f"the facts {list(self.parameters)}" if self.parameters else "no facts"
                raise PabboError(f"The fact {name!r} is unknown: the prior declares {known}.")
        columns: list[float] = []
        for name, parameter in self.parameters.items():
            value = given.get(name)
            if _unknown(value):
                columns += [math.nan] * parameter.width
            else:
                columns += _encoded(parameter, value, f"The fact {name!r}")
        return np.array(columns)

    def clipped(self, given: Mapping[str, Any] | None) -> dict[str, Any]:
        """Those of a simulated or a past person's facts that are declared, within their ranges."""
        known = {n: x for n, x in (given or {}).items() if n in self.parameters and not _unknown(x)}
        for name, value in known.items():
            if not isinstance(parameter := self.parameters[name], Choice):
                number = finite_number(value, f"The fact {name!r}")
                known[name] = min(max(number, parameter.low), parameter.high)
        return known


def _unknown(value: Any) -> bool:
    return value is None or (isinstance(value, float | np.floating) and math.isnan(value))


def _encoded(parameter: Parameter, value: Any, what: str) -> list[float]:
    if isinstance(parameter, Choice):
        return parameter.encode(parameter.check(value, what))
    number, low, high = finite_number(value, what), parameter.low, parameter.high
    if max(low - number, number - high) > LEEWAY * (high - low):
        raise PabboError(f"{what} is {value}, far outside its range {low:g} to {high:g}.")
    return parameter.encode(min(max(number, low), parameter.last))
