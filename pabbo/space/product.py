"""A space of named parameters, which may take their values in any combination."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from pabbo.errors import PabboError
from pabbo.space.parameters import MAX_DIMENSIONS, Choice, Parameter
from pabbo.strategy import Array, Domain

Option: TypeAlias = dict[str, Any]

MAX_POOL = 2_048
"""A space with no more options than this is handed to the strategy as a list of them."""


def check_dimensions(widths: Mapping[str, int], remedy: str = "") -> None:
    """Refuse inputs that together take too many columns of the unit cube."""
    if (total := sum(widths.values())) > MAX_DIMENSIONS:
        widest = max(widths, key=widths.__getitem__)
        cause = f" {widest!r} takes {widths[widest]:,}, one for each of its values."
        raise PabboError(
            f"The space needs at least {total:,} encoded dimensions, more than the limit of "
            f"{MAX_DIMENSIONS}.{cause if widths[widest] > 1 else ''}{remedy}"
        )


class Parameters:
    """Maps options, which are dicts in the user's units, to points of the unit cube and back."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        if not parameters:
            raise PabboError("The space is empty: it needs at least one parameter.")
        self.parameters = dict(parameters)
        self.columns: dict[str, slice] = {}
        self.dimensions = 0
        for name, parameter in self.parameters.items():
            if not isinstance(name, str) or not name.strip():
                raise PabboError(f"A parameter's name must be some text, not {name!r}.")
            if not isinstance(parameter, Parameter):
                raise PabboError(f"{name!r} must be a Float, Int or Choice, not {parameter!r}.")
            self.columns[name] = slice(self.dimensions, self.dimensions + parameter.width)
            self.dimensions += parameter.width
        check_dimensions({name: parameter.width for name, parameter in self.parameters.items()})
        if all(parameter.count == 1 for parameter in self.parameters.values()):
            raise PabboError("The space holds only one option, so there is nothing to compare.")

    @property
    def categories(self) -> tuple[tuple[int, ...], ...]:
        return tuple(
            tuple(range(self.dimensions)[self.columns[name]])
            for name, parameter in self.parameters.items()
            if isinstance(parameter, Choice) and parameter.width
        )

    @cached_property
    def domain(self) -> Domain:
        parameters = self.parameters.values()
        pool = None
        if math.prod(parameter.count or MAX_POOL + 1 for parameter in parameters) <= MAX_POOL:
            blocks = [[p.encode(value) for value in p.values()] for p in parameters]
            pool = np.array([[x for block in row for x in block] for row in product(*blocks)])
        rounding = self._round if any(parameter.count for parameter in parameters) else None
        return Domain(self.dimensions, pool, rounding, self.categories)

    def _round(self, points: Array) -> Array:
        blocks = [p.snap(points[..., self.columns[name]]) for name, p in self.parameters.items()]
        return np.concatenate(blocks, axis=-1)

    def check(self, option: Any) -> Option:
        """A new dict with the values of `option` in their proper types, if it is in the space."""
        if not hasattr(option, "items"):
            raise PabboError(f"An option is a dict of {list(self.parameters)}, not {option!r}.")
        option = dict(option.items())  # which a row of a DataFrame has too
        if option.keys() != self.parameters.keys():
            for name in self.parameters:
                if name not in option:
                    raise PabboError(f"The option has no value for {name!r}.")
            unknown = next(name for name in option if name not in self.parameters)
            raise PabboError(f"{unknown!r} is not among the parameters {list(self.parameters)}.")
        return {name: p.check(option[name], name) for name, p in self.parameters.items()}

    def encode(self, option: Option) -> Array:
        """The point of an option that came from `check` or `decode`."""
        return np.array([x for name, p in self.parameters.items() for x in p.encode(option[name])])

    def decode(self, point: Array) -> Option:
        """The option nearest to `point`."""
        columns = point.tolist()
        return {name: p.decode(columns[self.columns[name]]) for name, p in self.parameters.items()}

    def identify(self, option: Option) -> Option:
        """As much of an option as `check` needs to give it back: here, all of it."""
        return dict(option)

    def describe(self) -> dict[str, Any]:
        """This space in JSON's types, for `restore_space`."""
        described = {
            name: {"type": "choice", "options": list(parameter.options)}
            if isinstance(parameter, Choice)
            else {"type": type(parameter).__name__.lower(), **asdict(parameter)}
            for name, parameter in self.parameters.items()
        }
        return {"parameters": described}
