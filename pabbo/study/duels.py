"""What a study hands out: questions, answered comparisons and rows of a ranking."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from pabbo.errors import PabboError
from pabbo.space import Option
from pabbo.strategy import FIRST_WINS, SECOND_WINS, TIE

Answer: TypeAlias = Literal["a", "b", "tie", "skip"]
ANSWERS = get_args(Answer)
OUTCOMES = {"a": FIRST_WINS, "b": SECOND_WINS, "tie": TIE, "skip": math.nan}
"""Each answer as a method is told it."""


@dataclass(frozen=True)
class Duel:
    """A question: is `a` or `b` better? `number` tells it from a later one with equal options."""

    a: Option
    b: Option
    number: int


@dataclass(frozen=True)
class Comparison:
    """Two options and the answer that they got."""

    a: Option
    b: Option
    answer: Answer


@dataclass(frozen=True)
class Ranked:
    """An option's learned utility and its standard deviation, on the strategy's own scale."""

    option: Option
    utility: float
    deviation: float


def check_answer(answer: object) -> None:
    if not isinstance(answer, str) or answer not in ANSWERS:
        raise PabboError(f"Unknown answer {answer!r}. Answer 'a', 'b', 'tie' or 'skip'.")


def check_duel(duel: object) -> None:
    if not isinstance(duel, Duel):
        raise PabboError(f"tell takes the duel that ask returned, not {duel!r}.")
