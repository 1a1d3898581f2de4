"""Running the real train.py in another process.

Its imports take far longer than a tiny run, so the processes are forked from a server that has
done them once.
"""

import csv
import multiprocessing
import os
import runpy
import socket
import sys
import time
from pathlib import Path

from pabbo.cli import main

ROOT = Path(__file__).parents[2]
PATIENCE = 300
UNIVERSAL = ["--architecture", "universal", "--tasks.prior", "rich"]
UNIVERSAL += ["--tasks.rich.max_dimensions", "5", "--tasks.rich.points", "32"]
COMPASS = ["--architecture", "compass", "--compass.width", "8", "--compass.rounds", "1"]
COMPASS += ["--tasks.prior", "tastes", "--tasks.tastes.max_dimensions", "5"]
COMPASS += ["--rollout.min_duels", "2", "--rollout.galleries", "0.2"]

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(["pabbo.cli.train", "pabbo.training.run"])


def _run_script(arguments, log, environment, prepare):
    os.setsid()
    os.environ.update(environment)
    with log.open("w") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)
    multiprocessing.set_start_method("fork", force=True)
    if prepare:
        prepare()
    sys.argv = [str(ROOT / "train.py"), *arguments]
    runpy.run_path(sys.argv[0], run_name="__main__")


class Run:
    """train.py on the tiny recipe, in a process group of its own."""

    def __init__(self, out, *flags, prepare=None, **environment):
        self.out, self.log = out, out.with_name(f"{out.name}-{time.time_ns()}.log")
        arguments = ["--config", "tiny", "--out", str(out), *map(str, flags)]
        self.process = _context.Process(
            target=_run_script, args=(arguments, self.log, environment, prepare)
        )
        self.process.start()

    def wait(self):
        """The exit status and the output."""
        self.process.join(PATIENCE)
        if self.process.is_alive():
            os.killpg(self.process.pid, 9)
        return self.process.exitcode, self.log.read_text()

    def reach(self, step):
        """Wait until metrics.csv shows `step`."""
        metrics, deadline = self.out / "metrics.csv", time.monotonic() + PATIENCE
        while not metrics.exists() or metrics.read_text().count("\n") < step + 2:
            assert self.process.is_alive() and time.monotonic() < deadline, self.wait()
            time.sleep(0.005)

    def stop(self, step, signal, whole_group=False):
        self.reach(step)
        (os.killpg if whole_group else os.kill)(self.process.pid, signal)
        return self.wait()


def train(out, *flags):
    """`pabbo train` on the tiny recipe, in this process."""
    return main(["train", "--config", "tiny", "--out", str(out), *map(str, flags)])


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def read_metrics(out):
    """The rows of metrics.csv, without the timings."""
    with (out / "metrics.csv").open(newline="") as file:
        return [
            {name: float(cell) for name, cell in row.items() if cell and "seconds" not in name}
            for row in csv.DictReader(file)
        ]
