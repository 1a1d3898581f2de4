"""`pabbo train` in a process of its own, and what its steps cost."""

import csv
import subprocess
import sys
import time
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import torch
from torch.overrides import TorchFunctionMode

from pabbo.cli import main
from pabbo.cli.train import parse
from pabbo.policies.architectures import ARCHITECTURES

ROOT = Path(__file__).parents[1]
SHORT_VALIDATION = ["--validation.batches=2", "--validation.tasks=2"]
CPU_DRAWS = "--cpu-draws"
PEAK = "Peak bytes:"
TIMED_DUELS = 30
"""The horizon of timed steps, for a recipe that draws its horizon anew for each batch."""


class Run:
    """A training that has been started. Its output goes to a file beside its folder."""

    def __init__(self, out: Path, *flags: str, cpu_draws: bool = False) -> None:
        self.policy, self._metrics = out / "policy.safetensors", out / "metrics.csv"
        self._log = out.with_suffix(".log")
        command = [sys.executable, "-m", "benchmarks.training_runs", f"--out={out}"]
        command += [*SHORT_VALIDATION, *flags, *[CPU_DRAWS] * cpu_draws]
        out.parent.mkdir(parents=True, exist_ok=True)
        with self._log.open("w") as log:
            self._process = subprocess.Popen(command, stdout=log, stderr=log, cwd=ROOT)

    def finish(self) -> list[dict[str, float]]:
        """Wait for the end, and return the rows of metrics.csv."""
        if self._process.wait():
            raise RuntimeError(self._log.read_text())
        with self._metrics.open(newline="") as file:
            return [
                {name: float(x) for name, x in row.items() if x} for row in csv.DictReader(file)
            ]

    def kill_after(self, step: int) -> None:
        while not self._metrics.exists() or self._metrics.read_text().count("\n") < step + 2:
            if self._process.poll() is not None:
                raise RuntimeError(self._log.read_text())
            time.sleep(0.005)
        self._process.kill()
        if not self._process.wait():
            raise RuntimeError("The run had finished before it could be killed.")

    def peak_bytes(self) -> int:
        """The most memory that the first rank held: tensors on a GPU, or else all of it."""
        return int(self._log.read_text().split(PEAK)[-1].split()[0])


def fixed_horizon(flags: list[str]) -> list[str]:
    """The further flags with which every step plays the same number of duels."""
    if parse(flags)[0].rollout.min_duels is None:
        return []
    return [f"--rollout.duels={TIMED_DUELS}", "--rollout.min_duels=null", "--rollout.galleries=0"]


def duels_a_step(flags: list[str]) -> int:
    """On each device, under a `fixed_horizon`."""
    config = parse(flags)[0]
    repeats = "rollout.trajectories" in ARCHITECTURES[config.architecture].reads
    episodes = config.tasks.batch * (config.rollout.trajectories if repeats else 1)
    return episodes * config.rollout.duels * config.optimizer.accumulate


class CpuDraws(TorchFunctionMode):
    """Gives each generator of a GPU the numbers that a CPU's would give from the same seed."""

    def __init__(self) -> None:
        super().__init__()
        self._twins: dict[torch.Generator, torch.Generator] = {}

    def __torch_function__(
        self, function: Any, types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        kwargs = kwargs or {}
        generator = kwargs.get("generator")
        if generator is None or generator.device.type == "cpu":
            return function(*args, **kwargs)
        if generator not in self._twins:
            self._twins[generator] = torch.Generator().manual_seed(generator.initial_seed())
        kwargs = kwargs | {"generator": self._twins[generator]}
        if "device" in kwargs:
            kwargs["device"] = "cpu"
        drawn = function(*(x.cpu() if torch.is_tensor(x) else x for x in args), **kwargs)
        in_place = function.__name__.endswith("_")
        return args[0].copy_(drawn) if in_place else drawn.to(generator.device)


def _peak_bytes() -> int:
    if torch.cuda.is_initialized():
        return torch.cuda.max_memory_allocated()
    import resource  # Windows lacks it.

    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    with CpuDraws() if CPU_DRAWS in sys.argv else nullcontext():
        status = main(["train", *(flag for flag in sys.argv[1:] if flag != CPU_DRAWS)])
    print(PEAK, _peak_bytes())
    sys.exit(status)
