"""A user's own methods and problems, named as FILE.py:NAME, MODULE:NAME or TABLE:COLUMN."""

import hashlib
import re
import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from pabbo.errors import PabboError
from pabbo.problems import DuelProblem
from pabbo.problems.catalog import Entry, find_problem
from pabbo.problems.table import table_problem

_TABLE = re.compile(r"(.+?\.(?:csv|tsv|txt|xlsx))(?::([^:]*))?(?::(.+))?", re.IGNORECASE)


def is_own(source: str) -> bool:
    return ":" in source or source.endswith(".py") or _TABLE.fullmatch(source) is not None


def default_label(source: str) -> str:
    """A table's file name or an object's name, in the characters that a label may have."""
    if not is_own(source):
        return source
    table = _TABLE.fullmatch(source)
    name = Path(table[1]).stem if table else source.rpartition(":")[2]
    return re.sub(r"\W+", "-", name).strip("-")


def locate(source: str) -> tuple[Path, str]:
    """The file of a user's code or table, and what the source names within it."""
    if table := _TABLE.fullmatch(source):
        return Path(table[1]).expanduser(), source.removeprefix(table[1])[1:]
    module, name = _split(source)
    return Path(str(module.__file__)), name


def load_object(source: str) -> Any:
    module, name = _split(source)
    found = getattr(module, name, None)
    if not (callable(found) or isinstance(found, DuelProblem)):
        raise PabboError(f"{module.__file__} has no class, function or problem called {name!r}.")
    return found


def resolve_problem(source: str) -> Entry:
    """A problem of the catalog, or the user's own."""
    if not is_own(source):
        return find_problem(source)
    if table := _TABLE.fullmatch(source):
        if not table[2]:
            raise PabboError(f"Name the utility column of the table, as in {table[1]}:score.")
        path = Path(table[1]).expanduser()
        return Entry("duel", lambda seed: table_problem(path, table[2], table[3]))
    found = load_object(source)

    def make(seed: int) -> DuelProblem:
        advice = (
            f"{source} must be a DuelProblem, or a function from a seed to one. "
            "Use pabbo.problems.DuelProblem.from_function(function, bounds, optimum)."
        )
        try:
            problem = found(seed) if callable(found) else found
        except PabboError:
            raise
        except Exception as error:
            raise PabboError(f"{advice} It raised {error!r}.") from error
        if not isinstance(problem, DuelProblem):
            raise PabboError(advice)
        return problem

    return Entry("duel", make)


def _split(source: str) -> tuple[ModuleType, str]:
    place, _, name = source.rpartition(":")
    if not place or not name.isidentifier():
        raise PabboError(f"{source!r} names nothing to load. Write FILE.py:NAME or MODULE:NAME.")
    try:
        return _run_file(Path(place)) if place.endswith(".py") else import_module(place), name
    except Exception as error:
        raise PabboError(f"Cannot load {place}: {type(error).__name__}: {error}") from error


def _run_file(path: Path) -> ModuleType:
    path = path.expanduser().resolve()
    name = f"{path.stem}_{hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:12]}"
    if name not in sys.modules:
        spec = spec_from_file_location(name, path)
        assert spec is not None
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # Like a script, it may import its neighbours.
        module = sys.modules[name] = module_from_spec(spec)
        try:
            # Compiled afresh: cached bytecode can miss an edit that the hash has seen.
            exec(compile(path.read_bytes(), path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
