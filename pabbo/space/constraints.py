"""Linear constraints such as `sugar + 2 * syrup <= 30`. The text is parsed, never evaluated.

A term may also be `nonzero(apple, pear, fig)`, the number of those that are not zero.
"""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from pabbo.errors import PabboError

MAX_CONSTRAINTS = 200
MAX_LENGTH = 4_000
TOLERANCE = 1e-11
"""Relative to its terms, how far a sum may be off because 0.1 + 0.2 is not 0.3."""

Relation: TypeAlias = Literal["<=", "<", "=="]
_Sum: TypeAlias = dict[str | tuple[str] | None, float]
"""The weight of each name and of each (name,) in `nonzero`, and under None the constant."""

_SPELLINGS = {"=": "==", "≤": "<=", "≥": ">=", "\N{MINUS SIGN}": "-", "·": "*"}
_SPELLINGS |= {"\N{MULTIPLICATION SIGN}": "*"}
_RELATIONS: dict[str, tuple[Relation, float]] = {
    "<=": ("<=", 1),
    "<": ("<", 1),
    "==": ("==", 1),
    ">=": ("<=", -1),
    ">": ("<", -1),
}
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NONZERO = "nonzero"
_NOT_LINEAR = "it is not linear. Give any other test as feasible="


@dataclass(frozen=True)
class Constraint:
    """The sum of each weight times its parameter stands in `relation` to `bound`.

    A parameter that does not apply counts as 0, and the constraint is void if none of them does.
    """

    text: str
    weights: dict[str, float]
    relation: Relation
    bound: float
    counts: dict[str, float] = field(default_factory=dict)
    """What each of these parameters adds to the sum if it is not zero."""

    @property
    def names(self) -> list[str]:
        return list(self.weights | self.counts)

    def terms(self, values: Mapping[str, float]) -> list[float]:
        """The terms of the parameters that apply."""
        amounts = [w * values[name] for name, w in self.weights.items() if name in values]
        return amounts + [w * bool(values[n]) for n, w in self.counts.items() if n in values]

    def holds(self, values: Mapping[str, float], tolerance: float = TOLERANCE) -> bool:
        if not (terms := self.terms(values)):
            return True
        excess, slack = sum(terms) - self.bound, tolerance * sum(map(abs, terms))
        if self.relation == "==":
            return abs(excess) <= slack
        return excess < -slack if self.relation == "<" else excess <= slack


def listed_constraints(texts: object) -> tuple[str, ...]:
    """The texts that a user gave: one, or several."""
    if isinstance(texts, str):
        return (texts.strip(),)
    listed: list[Any] = list(texts) if isinstance(texts, list | tuple) else [texts]
    for text in listed:
        if not isinstance(text, str):
            raise PabboError(
                f"A constraint is text, such as 'x + 2 * y <= 30', not {text!r}. "
                "Give a function as feasible=."
            )
    if len(listed) > MAX_CONSTRAINTS:
        raise PabboError(f"A study has a limit of {MAX_CONSTRAINTS} constraints.")
    return tuple(dict.fromkeys(text.strip() for text in listed))


def parse_constraints(
    texts: Iterable[str], numeric: Collection[str], others: Collection[str] = ()
) -> list[Constraint]:
    """One constraint for each relation, so two for `1 <= x + y <= 2`.

    They may name what is `numeric`. The `others` are known, but are no numbers.
    """
    constraints = []
    for text in texts:
        if len(text) > MAX_LENGTH:
            raise PabboError(f"A constraint has a limit of {MAX_LENGTH:,} characters.")
        try:
            constraints += _Parser(_tokens(text, numeric, others)).relations(text)
        except RecursionError:
            raise PabboError("A constraint is nested too deeply.") from None
        except PabboError as error:
            raise PabboError(f"Cannot use the constraint {text!r}: {error}.") from None
    return constraints


def conflict(
    constraints: Sequence[Constraint], possible: Callable[[Sequence[Constraint]], bool]
) -> list[Constraint]:
    """Of constraints that cannot all hold, some that cannot, none of which is needless."""
    needed = list(constraints)
    for constraint in constraints:
        rest = [other for other in needed if other is not constraint]
        if rest and not possible(rest):
            needed = rest
    return needed


def quoted(constraints: Iterable[Constraint]) -> str:
    return " together with ".join(map(repr, dict.fromkeys(each.text for each in constraints)))


class _Token(NamedTuple):
    text: str
    value: _Sum | None = None
    """What a name or a number stands for. None for a sign."""


def _tokens(text: str, numeric: Collection[str], others: Collection[str]) -> list[_Token]:
    """Names are matched whole and longest first, so they may hold spaces and signs."""
    names = "|".join(map(re.escape, sorted([*numeric, *others], key=len, reverse=True)))
    pattern = (
        rf"(?P<function>{_NONZERO})(?=\s*\()"
        rf"|(?P<quote>[`'\"]?)(?P<name>{names})(?P=quote)(?!(?<=\w)\w)"
        rf"|(?P<number>{_NUMBER})|(?P<word>\w+)|[<>=!]=|\*\*|\S"
    )
    tokens = []
    for match in re.finditer(pattern, text):
        if match["function"]:
            tokens.append(_Token(_NONZERO))
        elif match["name"] in numeric:
            tokens.append(_Token(match[0], {match["name"]: 1.0}))
        elif match["name"]:
            raise PabboError(f"{match['name']!r} is not a number. Test it with feasible=")
        elif match["number"]:
            tokens.append(_Token(match[0], {None: float(match[0])}))
        elif match["word"]:
            raise PabboError(f"{match[0]!r} is not among the numbers {list(numeric)}")
        elif match[0] in ("**", "^"):
            raise PabboError(_NOT_LINEAR)
        else:
            tokens.append(_Token(_SPELLINGS.get(match[0], match[0])))
    return tokens


class _Parser:
    """Recursive descent, in which every expression is a linear sum."""

    def __init__(self, tokens: list[_Token]) -> None:
        self._ahead = [_Token(""), *reversed(tokens)]

    def relations(self, text: str) -> list[Constraint]:
        constraints, left = [], self._sum()
        while sign := self._take(*_RELATIONS):
            (relation, direction), right = _RELATIONS[sign], self._sum()
            terms = _scaled(_added(left, right, -1), direction)
            if not all(abs(number) < 1e100 for number in terms.values()):
                raise PabboError("a number in it is too large")
            weights = {name: w for name, w in terms.items() if isinstance(name, str) and w}
            counts = {name[0]: w for name, w in terms.items() if isinstance(name, tuple) and w}
            if not weights and not counts:
                raise PabboError("it depends on no parameter")
            constraints.append(Constraint(text, weights, relation, -terms.get(None, 0.0), counts))
            left = right
        if self._ahead[-1].text:
            raise self._unexpected()
        if not constraints:
            raise PabboError("it has no <=, >=, ==, < or >")
        return constraints

    def _sum(self) -> _Sum:
        total = self._product()
        while sign := self._take("+", "-"):
            total = _added(total, self._product(), 1 if sign == "+" else -1)
        return total

    def _product(self) -> _Sum:
        product = self._factor()
        while (sign := self._take("*", "/")) or self._implies_times(product):
            factor = self._factor()
            if _is_constant(factor):
                if sign == "/" and not factor[None]:
                    raise PabboError("it divides by zero")
                product = _scaled(product, 1 / factor[None] if sign == "/" else factor[None])
            elif _is_constant(product) and sign != "/":
                product = _scaled(factor, product[None])
            else:
                raise PabboError(_NOT_LINEAR)
        return product

    def _implies_times(self, product: _Sum) -> bool:
        """As in `2 syrup` and `2 (x + y)`. Two numbers in a row may be one, as in `1 000`."""
        text, value = self._ahead[-1]
        return _is_constant(product) and (
            text in ("(", _NONZERO) if value is None else not _is_constant(value)
        )

    def _factor(self) -> _Sum:
        if sign := self._take("+", "-"):
            return _scaled(self._factor(), 1 if sign == "+" else -1)
        if self._take(_NONZERO):
            return self._counted()
        if self._take("("):
            inner = self._sum()
            if not self._take(")"):
                raise self._unexpected()
            return inner
        if (value := self._ahead[-1].value) is None:
            raise self._unexpected()
        if not all(map(math.isfinite, value.values())):
            raise PabboError("a number in it is too large")
        self._ahead.pop()
        return value

    def _counted(self) -> _Sum:
        """The names in the brackets after `nonzero`."""
        counted: _Sum = {}
        while self._take("," if counted else "("):
            if not isinstance(name := next(iter(self._ahead.pop().value or [None])), str):
                break
            counted[(name,)] = 1.0
            if self._take(")"):
                return counted
        raise PabboError(f"{_NONZERO} takes names with commas between them, as in {_NONZERO}(x, y)")

    def _take(self, *signs: str) -> str:
        text, value = self._ahead[-1]
        return self._ahead.pop().text if value is None and text in signs else ""

    def _unexpected(self) -> PabboError:
        text = self._ahead[-1].text
        return PabboError(f"{text!r} is out of place" if text else "it ends too soon")


def _is_constant(terms: _Sum) -> bool:
    return terms.keys() == {None}


def _scaled(terms: _Sum, factor: float) -> _Sum:
    return {name: factor * weight for name, weight in terms.items()}


def _added(left: _Sum, right: _Sum, sign: float) -> _Sum:
    return {name: left.get(name, 0.0) + sign * right.get(name, 0.0) for name in left | right}
