"""`pabbo bank`: write a task bank. The arguments of each writer are its flags."""

import argparse
import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence

from jsonargparse import ArgumentParser
from tqdm import tqdm

from pabbo.cli.study_tasks import study_tasks
from pabbo.errors import PabboError
from pabbo.problems.data import data_root
from pabbo.space import make_space, read_space, read_table
from pabbo.tasks.bank import BankTask, write_bank
from pabbo.tasks.finite import FiniteTask
from pabbo.tasks.gp_prior import GPPrior, GPPriorConfig
from pabbo.tasks.halves import drawn_tasks, split_task
from pabbo.tasks.hpob import read_hpob
from pabbo.tasks.table import table_tasks


def main(arguments: Sequence[str]) -> None:
    writers: dict[str, Callable[..., None]] = {"gp": gp, "hpob": hpob, "table": table}
    parser = argparse.ArgumentParser(prog="pabbo bank", description="Write a task bank.")
    sources = parser.add_subparsers(dest="source", required=True, metavar="SOURCE")
    for name, writer in writers.items():
        sources.add_parser(name, help=_summary(writer))
    source = parser.parse_args(arguments[:1]).source
    call(writers[source], arguments[1:], f"pabbo bank {source}")


def call(writer: Callable[..., None], arguments: Sequence[str], command: str) -> None:
    """Run a writer with the flags that its signature defines."""
    parser = ArgumentParser(prog=command, description=_summary(writer), exit_on_error=False)
    parser.add_argument("--config", action="config", help="A YAML file of these flags.")
    parser.add_function_arguments(writer, skip={"studies"})
    if writer is table:  # A signature cannot ask for the words that a shell makes of *.db.
        parser.add_argument(
            "--studies", nargs="+", help="Instead of --table, stored studies. Each is one task."
        )
    try:
        flags = parser.parse_args(arguments).as_dict()
    except argparse.ArgumentError as error:
        raise PabboError(f"{str(error).strip()}\n`{command} --help` lists the flags.") from None
    flags.pop("config", None)
    writer(**flags)


def gp(
    out: str, tasks: int = 10_000, dimensions: int = 2, points: int = 400, seed: int = 0
) -> None:
    """Write draws of the paper's GP prior to a task bank.

    Args:
        out: The bank to write.
        tasks: How many tasks.
        dimensions: Inputs of each task.
        points: Points of each task.
        seed: Fixes the draws.
    """
    config = GPPriorConfig(dimensions, points)
    _write(out, drawn_tasks(GPPrior(config), tasks, seed), tasks, f"{config}, seed {seed}")


def hpob(
    out: str,
    space: str,
    split: str = "train",
    tasks: str = "",
    exclude: str = "",
    fill_below: int = 600,
    seed: int = 0,
) -> None:
    """Write HPO-B tasks to a task bank. The data is looked up in $PABBO_DATA/hpob.

    Args:
        out: The bank to write.
        space: The id of a search space, or several with commas between.
        split: train, train-augmented, validation or test.
        tasks: The ids of the only tasks to take, with commas between.
        exclude: The ids of tasks to leave out, with commas between.
        fill_below: A task with fewer points gets its prediction part from a fitted GP.
        seed: Fixes each task's split into a query part and a prediction part.
    """
    found = [task for one in _ids(space) for task in read_hpob(data_root() / "hpob", one, split)]
    names = list(dict.fromkeys(task.name for task in found))
    for name in _ids(tasks) + _ids(exclude):
        if name not in names:
            raise PabboError(f"The {split} split has no task {name}. It has {', '.join(names)}.")
    wanted = set(_ids(tasks) or names) - set(_ids(exclude))
    chosen = [task for task in found if task.name in wanted]
    _write_finite(out, chosen, fill_below, seed, f"HPO-B space {space}, {split} split")


def table(
    out: str,
    table: str = "",
    task: str = "task",
    value: str = "",
    rank: str = "",
    minimize: bool = False,
    space: str = "",
    exclude: list[str] | None = None,
    fill_below: int = 8,
    seed: int = 0,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str = "",
    studies: Sequence[str] = (),
) -> None:
    """Write past tasks to a task bank: a table of them, or stored studies.

    Args:
        out: The bank to write.
        table: A CSV, TSV or xlsx file. Each row is one option of one task.
        task: The column that says which task a row belongs to.
        value: The column of values, where more is better.
        rank: Instead of --value, the column of ranks within a task, where 1 is the best.
        minimize: Whether a smaller --value is better.
        space: A space file. Its parameters are the inputs, encoded as a study encodes them.
        exclude: Without --space, the other columns that are not inputs, as in '[notes, date]'.
        fill_below: A task with fewer points gets its prediction part from a fitted GP.
        seed: Fixes each task's split into a query part and a prediction part.
        encoding: The file's encoding, where it cannot be told.
        decimal: The decimal mark, where it cannot be told.
        sheet: The sheet of a workbook.
    """
    if bool(table) == bool(studies):
        raise PabboError("Name the past tasks with either --table or --studies.")
    if studies:
        if value or rank or minimize or exclude:
            raise PabboError("--value, --rank, --minimize and --exclude apply to --table only.")
        tasks = study_tasks(studies, make_space(space) if space else None)
        _write_finite(out, tasks, fill_below, seed, f"{len(tasks)} studies")
        return
    if bool(value) == bool(rank):
        raise PabboError(
            "Name the column that scores the options with --value or with --rank. "
            "Stored studies need neither: give them as --studies."
        )
    merit = value or rank
    rows = read_table(
        table, expected=[task, merit], encoding=encoding, decimal=decimal, sheet=sheet or None
    )
    tasks = table_tasks(
        rows,
        task,
        merit,
        smaller_is_better=minimize or bool(rank),
        space=read_space(space) if space else None,
        exclude=exclude or (),
    )
    _write_finite(out, tasks, fill_below, seed, f"the table {rows.path.name}")


def _summary(writer: Callable[..., None]) -> str:
    return str(inspect.getdoc(writer)).splitlines()[0]


def _ids(listed: str) -> list[str]:
    return listed.replace(",", " ").split()


def _write(out: str, tasks: Iterable[BankTask], count: int, source: str) -> None:
    def with_progress() -> Iterator[BankTask]:
        with tqdm(tasks, total=count, unit="task") as bar:
            yield from bar

    print(f"Wrote {write_bank(out, with_progress(), source)} tasks to {out}")


def _write_finite(
    out: str, tasks: Sequence[FiniteTask], fill_below: int, seed: int, source: str
) -> None:
    """Write tasks that are tables, and say which of them needed a GP's help."""
    if seed < 0 or fill_below < 0:
        raise PabboError("--seed and --fill_below must not be negative.")
    _write(out, (split_task(task, fill_below, seed) for task in tasks), len(tasks), source)
    if small := sum(len(set(map(bytes, task.points))) < fill_below for task in tasks):
        print(f"{small} had fewer than {fill_below} points: a GP supplied their prediction part.")
