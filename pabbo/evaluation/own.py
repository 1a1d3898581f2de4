"""A user's own methods and problems, named as FILE.py:NAME, MODULE:NAME or TABLE:COLUMN."""

import re
from pathlib import Path
from typing import Any

from pabbo import named_code
from pabbo.errors import PabboError
from pabbo.problems import DuelProblem
from pabbo.problems.catalog import Entry, find_problem
from pabbo.problems.table import table_problem
from pabbo.tasks.priors import TaskPrior
from pabbo.tasks.priors.problem import draw_problem

_TABLE = re.compile(r"(.+?\.(?:csv|tsv|txt|xlsx))(?::([^:]*))?(?::(.+))?", re.IGNORECASE)


def is_own(source: str) -> bool:
    return named_code.is_reference(source) or _TABLE.fullmatch(source) is not None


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
    return named_code.locate(source)


def load_object(source: str) -> Any:
    found = named_code.load(source)
    if not (callable(found) or isinstance(found, DuelProblem | TaskPrior)):
        raise PabboError(f"{source} is no class, function, problem or prior.")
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
    if isinstance(found, TaskPrior):
        return Entry("duel", lambda seed: draw_problem(found, seed))

    def make(seed: int) -> DuelProblem:
        advice = (
            f"{source} must be a DuelProblem, a function from a seed to one, or a TaskPrior. "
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
