"""A task that is a table of evaluated points."""

from typing import NamedTuple

from pabbo.strategy import Array


class FiniteTask(NamedTuple):
    name: str
    points: Array
    """(count, dimensions), on the unit cube."""
    utilities: Array
    """(count,). More is better, and equal values are ties."""
