"""When each parameter applies, from the `when` of all of them."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import TypeAlias

from pabbo.errors import PabboError
from pabbo.space.parameters import Parameter, Value

Condition: TypeAlias = dict[str, tuple[Value, ...]]
"""It holds if each of the parameters that it names has one of the values listed."""


def conditions_of(parameters: Mapping[str, Parameter]) -> dict[str, Condition]:
    """The condition of each parameter that has one, after those of the parameters that it names.

    Each includes the conditions of those that it names, so it can be tested on its own.
    """
    own = {name: _checked(name, parameters) for name, each in parameters.items() if each.when}
    try:
        order = [name for name in TopologicalSorter(own).static_order() if name in own]
    except CycleError as error:
        cycle = " depends on ".join(map(repr, reversed(error.args[1])))
        raise PabboError(f"The conditions form a cycle: {cycle}.") from None
    conditions: dict[str, Condition] = {}
    for name in order:
        whole = conditions[name] = dict(own[name])
        for parent in own[name]:
            for other, values in conditions.get(parent, {}).items():
                whole[other] = tuple(each for each in whole.get(other, values) if each in values)
                if not whole[other]:
                    raise PabboError(
                        f"{name!r} can never apply: its conditions need different values of "
                        f"{other!r} at once."
                    )
    return conditions


def _checked(name: str, parameters: Mapping[str, Parameter]) -> Condition:
    condition = {}
    try:
        for other, values in (parameters[name].when or {}).items():
            if other not in parameters:
                raise PabboError(f"{other!r} is not among the parameters {list(parameters)}.")
            if parameters[other].count is None:
                raise PabboError(f"{other!r} must be a choice, an Int or a Float in steps.")
            checked = (parameters[other].check(value, other) for value in values)
            condition[other] = tuple(dict.fromkeys(checked))
    except PabboError as error:
        raise PabboError(f"In the condition of {name!r}: {error}") from None
    return condition
