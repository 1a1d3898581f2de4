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
from pabbo.problems import hpob

KIND_OF_MODULE = {
    "functions": "duel",
    "gp_draws": "duel",
    "tastes": "duel",
    "hpob": "duel",
    "spiky": "duel",
    "sushi_people": "duel",
    "outcome": "outcome",
    "attribute": "attribute",
    "expert": "expert",
}


class Entry(NamedTuple):
    kind: str
    make: Callable[[int], Any]


def modules() -> Iterator[tuple[str, ModuleType]]:
    """Each module of problems, after its kind."""
    for name, kind in KIND_OF_MODULE.items():
        yield kind, import_module(f"pabbo.problems.{name}")


def names_by_kind() -> dict[str, tuple[list[str], list[str]]]:
    """The names of the problems and of the groups."""
    names: dict[str, tuple[list[str], list[str]]] = {"duel": ([], ["hpob"])}
    for kind, module in modules():
        problems, groups = names.setdefault(kind, ([], []))
        problems += module.PROBLEMS
        groups += getattr(module, "GROUPS", {})
    names["duel"][0].append("hpob-SPACE-TASK")
    return names


def expand(name: str) -> list[str]:
    """The members of the group `name`, or else that name alone."""
    if name == "hpob":
        return hpob.task_names()
    for _, module in modules():
        if name in module.PROBLEMS:
            break
        if name in getattr(module, "GROUPS", {}):
            return [problem for member in module.GROUPS[name] for problem in expand(member)]
    return [name]


def find_problem(name: str) -> Entry:
    if name.startswith("hpob-"):
        # Which spaces and tasks there are depends on the user's copy of the data.
        return Entry("duel", partial(hpob.hpob_problem, name))
    known = ["hpob"]
    for kind, module in modules():
        if name in module.PROBLEMS:
            return Entry(kind, module.PROBLEMS[name])
        known += [*module.PROBLEMS, *getattr(module, "GROUPS", {})]
    guess = "".join(f" Did you mean {match}?" for match in get_close_matches(name, known, n=1))
    raise PabboError(f"Unknown problem {name!r}.{guess} `pabbo evaluate --list` names them all.")
