"""Running the real train.py in other processes.

Its imports take far longer than a tiny run, so the processes are forked from a server that has
done them once.
"""

import csv
import multiprocessing
import os
import runpy
import signal
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path

from matplotlib.image import imsave

from pabbo.cli import main
from pabbo.training.metrics import MetricsLog

ROOT = Path(__file__).parents[2]
PATIENCE = 300
UNIVERSAL = ["--architecture", "universal", "--tasks.prior", "rich"]
UNIVERSAL += ["--tasks.rich.max_dimensions", "5", "--tasks.rich.points", "32"]
COMPASS = ["--architecture", "compass", "--compass.width", "8", "--compass.rounds", "1"]
COMPASS += ["--tasks.prior", "tastes", "--tasks.tastes.max_dimensions", "5"]
COMPASS += ["--rollout.min_duels", "2", "--rollout.galleries", "0.2"]
SLURM_JOB = {
    "SLURM_JOB_ID": "1",
    "SLURM_JOB_NAME": "test",
    "SLURM_NTASKS": "2",
    "SLURM_NNODES": "1",
}
SLURM_JOB |= {"SLURM_PROCID": "0", "SLURM_LOCALID": "0", "SLURM_NODEID": "0"}
"""What the script of `sbatch --ntasks=2` sees."""

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(
    ["pabbo.cli.train", "pabbo.training.call", "torch._dynamo", "wandb"]
)


def _wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def _pause(step, flag):
    """Make the run stand still once it has logged `step`, for as long as the file `flag` exists."""
    append = MetricsLog.append

    def append_and_pause(log, logged, metrics):
        append(log, logged, metrics)
        if logged == step:
            flag.touch()
            _wait_until(lambda: not flag.exists())

    MetricsLog.append = append_and_pause


def _run_script(arguments, log, environment, prepare, pause_at):
    os.setsid()
    os.environ.update(environment)
    with log.open("w") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)
    multiprocessing.set_start_method("fork", force=True)
    MetricsLog.plot = lambda _, path: imsave(path, [[0.0]])  # The real plot is slower than a run.
    _pause(pause_at, log.with_suffix(".paused"))
    if prepare:
        prepare()
    sys.argv = arguments
    runpy.run_path(sys.argv[0], run_name="__main__")


class Run:
    """train.py on the tiny recipe, in a process group of its own.

    After the step `pause_at` it waits to be stopped, since it could otherwise finish first.
    """

    def __init__(
        self, out, *flags, prepare=None, pause_at=None, script=ROOT / "train.py", **environment
    ):
        self.out, self.log = out, out.with_name(f"{out.name}-{time.time_ns()}.log")
        self._paused = self.log.with_suffix(".paused")
        arguments = [str(script), "--config", "tiny", "--out", str(out), *map(str, flags)]
        self.process = _context.Process(
            target=_run_script, args=(arguments, self.log, environment, prepare, pause_at)
        )
        self.process.start()

    def wait(self):
        """The exit status and the output."""
        self.process.join(PATIENCE)
        if self.process.is_alive():
            os.killpg(self.process.pid, 9)
        return self.process.exitcode, self.log.read_text()

    def reach_pause(self):
        _wait_until(lambda: self._paused.exists() or not self.process.is_alive())
        assert self.process.is_alive(), self.wait()

    def go_on(self):
        self._paused.unlink()

    def stop(self, number, whole_group=False):
        """Send a signal during the pause."""
        self.reach_pause()
        (os.killpg if whole_group else os.kill)(self.process.pid, number)
        self.go_on()
        return self.wait()

    def kill(self):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.join()


def srun(rank):
    """What `srun --ntasks=2` sets, within a job."""
    return (
        SLURM_JOB
        | {"SLURM_STEP_ID": "0", "SLURM_STEP_NUM_TASKS": "2"}
        | {
            "SLURM_PROCID": str(rank),
            "SLURM_LOCALID": str(rank),
        }
    )


def torchrun(rank):
    """What torchrun sets on each of two nodes."""
    place = {"RANK": str(rank), "GROUP_RANK": str(rank), "LOCAL_RANK": "0"}
    return place | {"WORLD_SIZE": "2", "LOCAL_WORLD_SIZE": "1", "TORCHELASTIC_RUN_ID": "test"}


class Ranks:
    """One run of `count` processes. Two get the variables of a `launcher`, and import nothing."""

    def __init__(self, out, *flags, count=2, launcher=srun, **hooks):
        address = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(free_port())}
        places = [launcher(rank) | address for rank in range(count)] if count > 1 else [{}]
        flags = [*flags, "--devices", count, "--accelerator", "cpu"]
        self.out, self.runs = out, [Run(out, *flags, **hooks, **place) for place in places]

    def wait(self):
        """The exit status, which all ranks must share, and the output of them all."""
        statuses, outputs = zip(*(run.wait() for run in self.runs), strict=True)
        assert len(set(statuses)) == 1, outputs
        return statuses[0], "".join(outputs)

    def kill(self):
        """Kill all ranks during the pause."""
        self.runs[0].reach_pause()
        for run in self.runs:
            run.kill()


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
