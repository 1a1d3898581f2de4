"""A leaf of a preference tree as a rule, in the user's own names and units."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from pabbo.files.text import printable


class Condition(NamedTuple):
    """An input is one of `categories` or, if there are none, `low` <= input < `high`."""

    name: str
    low: float = -math.inf
    high: float = math.inf
    categories: tuple[object, ...] = ()
    absent: bool = False
    """Whether options to which the input does not apply meet the condition too."""

    def __and__(self, other: "Condition") -> "Condition":
        shared = tuple(label for label in self.categories if label in other.categories)
        low, high = max(self.low, other.low), min(self.high, other.high)
        return Condition(self.name, low, high, shared, self.absent and other.absent)

    def __str__(self) -> str:
        name = printable(self.name)
        if self.absent:
            present = self._replace(absent=False)
            alone = present == Condition(self.name)
            return f"{name} does not apply" if alone else f"{present} or does not apply"
        if self.categories:
            labels = ("(empty)" if label is None else printable(label) for label in self.categories)
            return f"{name} is {' or '.join(labels)}"
        if self.high == math.inf:
            return f"{name} >= {self.low:.15g}"
        lower = "" if self.low == -math.inf else f"{self.low:.15g} <= "
        return f"{lower}{name} < {self.high:.15g}"


@dataclass(frozen=True)
class Rule:
    """One leaf. Wins and losses are those against the options of other leaves."""

    path: tuple[Condition, ...]
    chance: float
    """The probability that such an option is preferred to one of an average leaf."""
    wins: int
    losses: int

    @property
    def conditions(self) -> list[Condition]:
        """The path, with all that it says about one input merged."""
        merged: dict[str, Condition] = {}
        for condition in self.path:
            merged[condition.name] = merged.get(condition.name, condition) & condition
        return list(merged.values())

    @property
    def text(self) -> str:
        return ", and ".join(map(str, self.conditions)) or "any option"

    def __str__(self) -> str:
        return f"{self.chance:4.0%}  {self.text}  (won {self.wins}, lost {self.losses})"
