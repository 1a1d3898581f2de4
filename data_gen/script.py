"""What the scripts in this folder share: their command line, progress bar and last words."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from jsonargparse import auto_cli
from tqdm import tqdm

from pabbo.errors import PabboError
from pabbo.tasks.bank import BankTask, write_bank
from pabbo.tasks.finite import FiniteTask
from pabbo.tasks.halves import split_task


def run(main: Callable[..., None]) -> None:
    """Call `main` with the flags that its signature defines."""
    try:
        auto_cli(main, as_positional=False)
    except PabboError as error:
        print(f"{Path(sys.argv[0]).name}: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)


def write(out: str, tasks: Iterable[BankTask], count: int, source: str) -> None:
    def with_progress() -> Iterator[BankTask]:
        with tqdm(tasks, total=count, unit="task") as bar:
            yield from bar

    print(f"Wrote {write_bank(out, with_progress(), source)} tasks to {out}")


def write_finite(
    out: str, tasks: Sequence[FiniteTask], fill_below: int, seed: int, source: str
) -> None:
    """Write tasks that are tables, and say which of them needed a GP's help."""
    if seed < 0 or fill_below < 0:
        raise PabboError("--seed and --fill_below must not be negative.")
    write(out, (split_task(task, fill_below, seed) for task in tasks), len(tasks), source)
    if small := sum(len(set(map(bytes, task.points))) < fill_below for task in tasks):
        print(f"{small} had fewer than {fill_below} points: a GP supplied their prediction part.")
