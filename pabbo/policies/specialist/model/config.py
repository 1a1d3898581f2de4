"""The sizes of a specialist, and the field that it was built for."""

from dataclasses import dataclass, field
from typing import Any

BLOCKS = 64
"""The prototypes come in so many blocks of equal size, and a sample has one from each."""


@dataclass(frozen=True)
class SpecialistSettings:
    """The size of a specialist. With `minutes`, a slow simulator gets smaller ones."""

    prototypes: int | None = None
    """How many draws of the prior it keeps in its memory: 2,048, or more for a table."""
    options: int = 2048
    """On how many well-chosen options the draws are compared."""
    features: int = 64
    """The greatest length of the vector that stands for an option or for a prototype."""
    width: int = 16
    """The width of the acquisition head's hidden layer."""
    report_tasks: int = 64
    """The most fresh people of each kind on whom the report tests it."""


@dataclass(frozen=True)
class SpecialistConfig:
    """What a specialist's policy file says beside its weights."""

    width: int
    duels: int
    """The length of the studies that it was trained for."""
    random: int
    """This many of its first options are a fair sample of the space."""
    space: dict[str, Any]
    constraints: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
