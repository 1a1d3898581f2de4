"""What the user knows before the first answer: checked in their own units, and then encoded."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pabbo.errors import PabboError
from pabbo.files.table import find_column
from pabbo.files.text import fold
from pabbo.options import require_choice
from pabbo.space.definition import Space, SpaceLike, knowledge_of, make_space
from pabbo.space.features import ITEM, TWINS
from pabbo.space.items import Items
from pabbo.space.parameters import Parameter, Range
from pabbo.space.region import Region
from pabbo.strategy import Array, Knowledge

SIGNS = {"low": -1.0, "high": 1.0}


def checked_knowledge(space: SpaceLike, **given: Any) -> dict[str, Any]:
    """What is given, and else what the space file says, in the form that a study stores."""
    known = knowledge_of(space) | {name: x for name, x in given.items() if x is not None}
    if not known:
        return known
    checked = make_space(space)
    require_choice([True, False], **{n: known[n] for n in ("reuse", "exact") if n in known})
    if "start" in known:
        try:
            known["start"] = checked.identify(checked.check(known["start"]))
        except PabboError as error:
            raise PabboError(f"The start is not an option of the space. {error}") from None
    if "prefer" in known:
        known["prefer"] = _checked_directions(checked, known["prefer"])
    return known


def check_start(known: Mapping[str, Any], region: Region) -> None:
    """Refuse a start that may not be asked."""
    if (start := known.get("start")) is None:
        return
    option = region.in_space(start)
    if objection := "it has left the space" if option is None else region.objection(option):
        raise PabboError(f"The start {start} cannot be asked: {objection}.")


def encoded_knowledge(known: Mapping[str, Any], region: Region) -> Knowledge:
    """Without a start that has since been ruled out, or a column that has since gone."""
    start = None if known.get("start") is None else region.allowed(known["start"])
    space = region.known
    directions = np.zeros(space.domain.dimensions)
    for name, word in (known.get("prefer") or {}).items():
        if name in space.parameters and (rising := _rising(space.parameters[name])) is not None:
            directions[space.columns[name]] = SIGNS[word] * rising
    return Knowledge(
        start=None if start is None else region.point(start),
        reuse=bool(known.get("reuse")),
        directions=directions if directions.any() else None,
        exact=bool(known.get("exact")),
    )


def _checked_directions(space: Space, prefer: Any) -> dict[str, str]:
    if not isinstance(prefer, Mapping):
        raise PabboError(f"prefer is a dict such as {{'price': 'low'}}, not {prefer!r}.")
    table = isinstance(space, Items)
    names = list(space.describe()["items"] if table else space.parameters)
    directions: dict[str, str] = {}
    for given, word in prefer.items():
        name = find_column(given, names, "prefer: the table" if table else "prefer: the space")
        if name not in space.parameters or name in (ITEM, TWINS):
            raise PabboError(
                f"prefer: nothing is learned from {name!r}, since it names the items, is excluded "
                "or never varies."
            )
        if _rising(space.parameters[name]) is None:
            raise PabboError(f"prefer: {name!r} has no low and high, as it is not ordered.")
        if not isinstance(word, str) or fold(word) not in SIGNS:
            raise PabboError(f"prefer: {name!r} must be 'low' or 'high', not {word!r}.")
        if directions.setdefault(name, fold(word)) != fold(word):
            raise PabboError(f"prefer: {name!r} cannot be both low and high.")
    return directions


def _rising(parameter: Parameter) -> Array | None:
    """For each of its columns, whether more of it means a higher value: from -1 to 1."""
    if isinstance(parameter, Range):
        return np.ones(1)
    if parameter.ordered:  # numbers may be listed from high to low
        ends = np.array([parameter.options[0], parameter.options[-1]])
        return np.array([-1.0 if parameter.numeric and ends[0] > ends[1] else 1.0])
    if not parameter.numeric:
        return None
    ranks = np.array(parameter.options, dtype=float).argsort().argsort()
    return np.linspace(-1, 1, parameter.count)[ranks][parameter.count - parameter.width :]
