"""Checks of the numbers that users pass to a baseline."""

import math
from numbers import Integral, Real

from pabbo.errors import PabboError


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
