"""The problems by name.

Each module below has `PROBLEMS`, which maps a name to a function from a seed to a problem, and may
have `GROUPS`, which maps a name to several. They are imported only as far as a look-up needs.
"""

from collections.abc import Callable, Iterator
from difflib import get_close_matches
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple

from pabbo.errors import PabboError
from pabbo.problems import hpob, panels, tables

KIND_OF_MODULE = {
    "people": "duel",
    "forms": "duel",
    "crowds": "duel",
    "functions": "duel",
    "gp_draws": "duel",
    "prior": "duel",
    "tastes": "duel",
    "hpob": "duel",
    "spiky": "duel",
    "sushi_people": "duel",
    "outcome": "outcome",
    "attribute": "attribute",
    "expert": "expert",
}

_FROM_DATA: dict[str, Callable[[str, int], Any]] = {
    "hpob-": hpob.hpob_problem,
    tables.PREFIX: tables.listed_table,
    panels.PREFIX: panels.panelist,
}
"""The problems whose names depend on the user's copy of the data, by the prefix of the name."""
_DATA_GROUPS = ("hpob", *tables.GROUP_NAMES, "panels")


class Entry(NamedTuple):
    kind: str
    make: Callable[[int], Any]


def modules() -> Iterator[tuple[str, ModuleType]]:
    """Yield the kind of each module of problems, and the module."""
    for name, kind in KIND_OF_MODULE.items():
        yield kind, import_module(f"pabbo.problems.{name}")


def names_by_kind() -> dict[str, tuple[list[str], list[str]]]:
    """The names of the problems and of the groups."""
    names: dict[str, tuple[list[str], list[str]]] = {"duel": ([], [*_DATA_GROUPS])}
    for kind, module in modules():
        problems, groups = names.setdefault(kind, ([], []))
        problems += module.PROBLEMS
        groups += getattr(module, "GROUPS", {})
    names["duel"][0].extend(["hpob-SPACE-TASK", f"{tables.PREFIX}NAME", f"{panels.PREFIX}NAME"])
    return names


def expand(name: str) -> list[str]:
    """The problems of the group `name`, or else that name alone."""
    members = _members(name)
    return [problem for member in members for problem in expand(member)] if members else [name]


def groups_within(name: str) -> dict[str, list[str]]:
    """The problems of the group `name`, and those of each group inside it."""
    members = _members(name)
    groups = {name: expand(name)} if members else {}
    for member in members:
        groups |= groups_within(member)
    return groups


def _members(name: str) -> list[str]:
    """The problems and groups that a group lists. Any other name has none."""
    if name == "hpob":
        return hpob.task_names()
    if name in tables.GROUP_NAMES:
        return tables.members(name)
    if name == "panels":
        return panels.members()
    if name.startswith((tables.PREFIX, panels.PREFIX)):
        return []
    for _, module in modules():
        if name in module.PROBLEMS:
            break
        if name in getattr(module, "GROUPS", {}):
            return module.GROUPS[name]
    return []


def find_problem(name: str) -> Entry:
    for prefix, make in _FROM_DATA.items():
        if name.startswith(prefix):
            return Entry("duel", partial(make, name))
    known = [*_DATA_GROUPS]
    for kind, module in modules():
        if name in module.PROBLEMS:
            return Entry(kind, module.PROBLEMS[name])
        known += [*module.PROBLEMS, *getattr(module, "GROUPS", {})]
    guess = "".join(f" Did you mean {match}?" for match in get_close_matches(name, known, n=1))
    raise PabboError(f"Unknown problem {name!r}.{guess} `pabbo evaluate --list` names them all.")
