"""The meta-test tasks of HPO-B as finite pools, named hpob-SPACE or hpob-SPACE-TASK."""

from functools import cache, partial
from pathlib import Path

from pabbo.errors import PabboError
from pabbo.problems.data import data_root
from pabbo.problems.duel import DuelProblem, merge_repeats, unit_scaled
from pabbo.seeding import named_stream
from pabbo.tasks.finite import FiniteTask
from pabbo.tasks.hpob import read_hpob

PAPER_SPACES = ("5636", "5859", "7609")
POOL_SIZE = 1024


@cache
def _tasks(root: Path, space: str) -> dict[str, FiniteTask]:
    return {task.name: task for task in read_hpob(root / "hpob", space)}


def hpob_problem(name: str, seed: int) -> DuelProblem:
    """The seed picks the rows of the pool and, if the name has no task, the task too."""
    space, _, task_id = name.removeprefix("hpob-").partition("-")
    tasks = _tasks(data_root(), space)
    task_id = task_id or list(tasks)[seed % len(tasks)]
    if task_id not in tasks:
        raise PabboError(f"HPO-B's space {space} has no task {task_id!r}, only {', '.join(tasks)}.")
    points, accuracies = merge_repeats(tasks[task_id].points, tasks[task_id].utilities)
    rows = named_stream(seed, "hpob", space, task_id).permutation(len(points))[:POOL_SIZE]
    return DuelProblem.from_pool(points[rows], unit_scaled(accuracies)[rows])


def task_names() -> list[str]:
    """Every task of the paper's three spaces."""
    return [f"hpob-{space}-{task}" for space in PAPER_SPACES for task in _tasks(data_root(), space)]


PROBLEMS = {f"hpob-{space}": partial(hpob_problem, f"hpob-{space}") for space in PAPER_SPACES}
