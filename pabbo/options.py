"""Making a method from the options that a user gave, and checking their values."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from typing import TypeVar

from pabbo.errors import PabboError

Made = TypeVar("Made")


def with_options(
    make: Callable[..., Made], name: str, setting: object, /, **options: object
) -> Made:
    """`make(setting, **options)`, unless the method called `name` has no such options."""
    try:
        inspect.signature(make).bind(setting, **options)
    except TypeError as error:
        raise PabboError(f"Bad options for {name!r}: {error}.") from None
    return make(setting, **options)


def make_method(
    methods: Mapping[str, Callable[..., Made]], name: str, setting: object, /, **options: object
) -> Made:
    """The one called `name` among the methods for a kind of problem."""
    if not isinstance(name, str) or name not in methods:
        raise PabboError(
            f"{name!r} cannot serve this kind of problem. Choose from {', '.join(methods)}."
        )
    return with_options(methods[name], name, setting, **options)


def require_count(*, least: int = 1, most: float = math.inf, **options: int) -> None:
    """Refuse any option that is not a whole number in the range."""
    for name, value in options.items():
        if isinstance(value, bool) or not isinstance(value, Integral) or not least <= value <= most:
            span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
            raise PabboError(f"{name} must be a whole number {span}, not {value!r}.")


def require_between(low: float, high: float, **options: float) -> None:
    """Refuse any option that is not a number from `low` to `high`."""
    for name, value in options.items():
        if isinstance(value, bool) or not isinstance(value, Real) or not low <= value <= high:
            raise PabboError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")


def require_choice(choices: Sequence[object], **options: object) -> None:
    """Refuse any option that is not one of the choices."""
    for name, value in options.items():
        if not any(type(value) is type(choice) and value == choice for choice in choices):
            listed = ", ".join(map(repr, choices))
            raise PabboError(f"{name} must be one of {listed}, not {value!r}.")
