"""A space of named parameters, some of which may apply only with certain values of others."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pabbo.errors import PabboError
from pabbo.space.conditions import conditions_of
from pabbo.space.parameters import MAX_DIMENSIONS, Choice, Parameter, Value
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
    """Maps options, which are dicts in the user's units, to points of the unit cube and back.

    An option has no key for a parameter that does not apply, and its point is neutral there. So
    options that are the same in effect are equal, and so are their points.
    """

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
        self.conditions = conditions_of(self.parameters)
        if all(parameter.count == 1 for parameter in self.parameters.values()):
            raise PabboError("The space holds only one option, so there is nothing to compare.")

    @property
    def categories(self) -> tuple[tuple[int, ...], ...]:
        """The columns of each unordered choice."""
        return tuple(
            tuple(range(self.dimensions)[self.columns[name]])
            for name, parameter in self.parameters.items()
            if isinstance(parameter, Choice) and parameter.width and not parameter.ordered
        )

    @cached_property
    def domain(self) -> Domain:
        options = self._few_options()
        pool = None if options is None else np.array([self.encode(each) for each in options])
        stepped = any(each.count and each.width for each in self.parameters.values())
        rounding = self.round if stepped else None
        return Domain(self.dimensions, pool, rounding, self.categories)

    def _few_options(self) -> list[Option] | None:
        """Every option, unless there are more than `MAX_POOL`."""
        options: list[Option] = [{}]
        for name in self._order:
            parameter = self.parameters[name]
            growth = (parameter.count or MAX_POOL + 1) - 1
            if len(options) + growth * sum(self.applies(name, o) for o in options) > MAX_POOL:
                return None
            values = [{name: value} for value in parameter.values()]
            options = [o | v for o in options for v in (values if self.applies(name, o) else [{}])]
        return options

    @cached_property
    def _order(self) -> list[str]:
        """The names, each after those that its condition names."""
        return [*(n for n in self.parameters if n not in self.conditions), *self.conditions]

    def applies(self, name: str, option: Option) -> bool:
        """Whether a parameter applies, given the option's values for the others."""
        condition = self.conditions.get(name, {})
        return all(other in option and option[other] in condition[other] for other in condition)

    def applying(self, points: Array) -> dict[str, NDArray[np.bool_]]:
        """For each parameter that has a condition, at which of the `points` it applies."""

        def among(name: str, values: tuple[Value, ...]) -> NDArray[np.bool_]:
            parameter = self.parameters[name]
            indices = parameter.indices(points[..., self.columns[name]])
            return np.isin(indices, [parameter.index(value) for value in values])

        return {
            name: np.all([among(*each) for each in condition.items()], axis=0)
            for name, condition in self.conditions.items()
        }

    def with_value(self, points: Array, name: str, value: Value) -> Array:
        """`points` in which a parameter has this value, and the others have what makes it apply."""
        points = points.copy()
        for other, values in (self.conditions.get(name, {}) | {name: (value,)}).items():
            codes = np.array([self.parameters[other].encode(each) for each in values])
            block = points[:, self.columns[other]]
            block[:] = codes[np.square(block[:, None] - codes).sum(axis=2).argmin(axis=1)]
        return points

    def round(self, points: Array) -> Array:
        """`points` on their steps, and neutral in what does not apply."""
        blocks = {n: p.snap(points[..., self.columns[n]]) for n, p in self.parameters.items()}
        for name, applies in self.applying(points).items():
            blocks[name] = np.where(applies[..., None], blocks[name], self.parameters[name].neutral)
        return np.concatenate(list(blocks.values()), axis=-1)

    def check(self, option: Any) -> Option:
        """A new dict with the values of `option` in their proper types, if it is in the space.

        Values that do not apply are left out, and a parameter with only one value needs none.
        """
        return self._read(self._cells(option), lambda each, value, name: each.check(value, name))

    def check_past(self, option: Any, beyond: bool = False) -> Option:
        """Like `check`, but values may lie between the steps.

        With `beyond` the option may be of another space, which has other bounds or choices and
        other parameters that are fixed or have a condition.
        """
        cells = dict(option.items()) if beyond else self._cells(option)
        return self._read(
            cells, lambda each, value, name: each.check_past(value, name, beyond), beyond
        )

    def _cells(self, option: Any) -> Option:
        if not hasattr(option, "items"):
            raise PabboError(f"An option is a dict of {list(self.parameters)}, not {option!r}.")
        cells = dict(option.items())  # which a row of a DataFrame has too
        if unknown := [name for name in cells if name not in self.parameters]:
            raise PabboError(f"{unknown[0]!r} is not among the parameters {list(self.parameters)}.")
        return cells

    def _read(
        self, cells: Option, read: Callable[[Parameter, Any, str], Value], gaps: bool = False
    ) -> Option:
        """With `gaps`, a parameter that has a condition may lack a value although it applies."""
        found: Option = {}
        for name in self._order:
            parameter = self.parameters[name]
            if name in self.conditions and not self.applies(name, found):
                continue
            if name in cells:
                found[name] = read(parameter, cells[name], name)
            elif parameter.count == 1:
                found[name] = parameter.values()[0]
            elif not (gaps and name in self.conditions):
                raise PabboError(f"The option has no value for {name!r}.")
        return {name: found[name] for name in self.parameters if name in found}

    def encode(self, option: Option) -> Array:
        """The point of an option of this space, or of a past one."""
        values = self._applicable(option)
        blocks = (
            each.encode(values[name]) if name in values else each.neutral
            for name, each in self.parameters.items()
        )
        return np.array([x for block in blocks for x in block])

    def decode(self, point: Array) -> Option:
        """The option nearest to `point`."""
        columns = point.tolist()
        values = {
            name: p.decode(columns[self.columns[name]]) for name, p in self.parameters.items()
        }
        return self._applicable(values)

    def _applicable(self, values: Option) -> Option:
        if not self.conditions:
            return values
        return {name: value for name, value in values.items() if self.applies(name, values)}

    def identify(self, option: Option) -> Option:
        """As much of an option as `check` needs to give it back: here, all of it."""
        return dict(option)

    def describe(self) -> dict[str, Any]:
        """This space in JSON's types, for `restore_space`."""
        return {"parameters": {name: _described(each) for name, each in self.parameters.items()}}


def _described(parameter: Parameter) -> dict[str, Any]:
    if isinstance(parameter, Choice):
        fields: dict[str, Any] = {"options": list(parameter.options)}
        fields |= {"ordered": True} if parameter.ordered else {}
    else:
        fields = {name: getattr(parameter, name) for name in ("low", "high", "log", "step")}
    if parameter.when:
        fields["when"] = {name: list(values) for name, values in parameter.when.items()}
    return {"type": type(parameter).__name__.lower(), **fields}
