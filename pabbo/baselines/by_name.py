"""Making an outcome or attribute method from the name and options that a user gave."""

import inspect
from collections.abc import Callable, Mapping
from typing import TypeVar

from pabbo.errors import PabboError

Method = TypeVar("Method")


def make_method(
    methods: Mapping[str, Callable[..., Method]], name: str, setting: object, /, **options: object
) -> Method:
    if not isinstance(name, str) or name not in methods:
        raise PabboError(
            f"{name!r} cannot serve this kind of problem. Choose from {', '.join(methods)}."
        )
    try:
        inspect.signature(methods[name]).bind(setting, **options)
    except TypeError as error:
        raise PabboError(f"Bad options for {name!r}: {error}.") from None
    return methods[name](setting, **options)
