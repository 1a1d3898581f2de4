"""What the scripts in this folder share: their command line, progress bar and last words."""

import sys
from pathlib import Path

from jsonargparse import auto_cli
from tqdm import tqdm

from pabbo.errors import PabboError
from pabbo.tasks.bank import write_bank
from pabbo.tasks.halves import split_task


def run(main):
    """Call `main` with the flags that its signature defines."""
    try:
        auto_cli(main, as_positional=False)
    except PabboError as error:
        print(f"{Path(sys.argv[0]).name}: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)


def write(out, tasks, count, source):
    def with_progress():
        with tqdm(tasks, total=count, unit="task") as bar:
            yield from bar

    print(f"Wrote {write_bank(out, with_progress(), source)} tasks to {out}")


def write_finite(out, tasks, fill_below, seed, source):
    """Write tasks that are tables, and say which of them needed a GP's help."""
    if seed < 0 or fill_below < 0:
        raise PabboError("--seed and --fill_below must not be negative.")
    write(out, (split_task(task, fill_below, seed) for task in tasks), len(tasks), source)
    if small := sum(len(set(map(bytes, task.points))) < fill_below for task in tasks):
        print(f"{small} had fewer than {fill_below} points: a GP supplied their prediction part.")
