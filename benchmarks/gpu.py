"""Check and time the training of each architecture on this machine's GPUs.

python -m benchmarks.gpu [ARCHITECTURE ...] [--accelerator cpu] [--devices N] [--out FOLDER]

Each check runs the real `pabbo train` in processes of its own. One that fails prints its whole
output, and the others go on. The checks share the machine, and the timings then have it alone.
"""

import argparse
import os
import sys
import tempfile
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import fmean

import numpy as np
import torch

from benchmarks.training_runs import ROOT, Run, duels_a_step, fixed_horizon
from pabbo.policies.checkpoint import load_policy
from pabbo.policies.policy_file import read_policy

RECIPES = {
    "compass": ["--config=general"],
    "specialist": [
        "--config=specialise",
        f"--tasks.prior={ROOT / 'examples/lamps.py'}:prior",
        "--specialist.report_tasks=0",
    ],
    "paper": ["--config=paper-2d"],
    "universal": ["--config=universal"],
}
SMALL = ["--tasks.warm_up_batch=8", "--tasks.batch=4", "--rollout.duels=10", "--warm_up=0.5"]
"""The checks train the recipe's whole network, on batches that a CPU gets through quickly."""
COMPARED_STEPS, RESUMED_STEPS, KILLED_AT, TIMED_STEPS = 6, 16, 7, 8
TOLERANCE = 0.02
"""Rounding can change which duel an episode asks, so losses agree only to this share."""


def agreement(flags: list[str], folder: Path) -> str:
    """The largest relative difference from the CPU's losses, in float32 with the same draws."""
    flags = [*flags, *SMALL, f"--steps={COMPARED_STEPS}", "--precision=float32"]
    runs = [
        Run(folder / "same-draws", *flags, cpu_draws=True),
        Run(folder / "cpu", *flags, "--accelerator=cpu"),
    ]
    own, cpu = (np.array([row["loss"] for row in run.finish()[1:]]) for run in runs)
    difference = np.abs(own - cpu).max() / np.abs(cpu).mean()
    if not difference < TOLERANCE:
        raise RuntimeError(f"The losses are {own.tolist()}, and the CPU's {cpu.tolist()}.")
    return f"{difference:.0e}"


def resumption(flags: list[str], folder: Path) -> str:
    """A killed and resumed run must end with an unbroken run's weights, which load on the CPU."""
    flags = [*flags, *SMALL, f"--steps={RESUMED_STEPS}", "--checkpoint_every=3"]
    unbroken = Run(folder / "unbroken", *flags)
    Run(folder / "resumed", *flags).kill_after(KILLED_AT)
    resumed = Run(folder / "resumed", *flags, "--resume")
    losses = [[row.get("loss") for row in run.finish()] for run in (unbroken, resumed)]
    one, other = (read_policy(run.policy).weights for run in (unbroken, resumed))
    if differing := [name for name in one if not np.array_equal(one[name], other[name])]:
        raise RuntimeError(f"The resumed run differs in {differing}. The losses are {losses}.")
    if not all(weight.is_cpu for weight in load_policy(resumed.policy).network.parameters()):
        raise RuntimeError("The policy does not load on the CPU.")
    return "exact"


def speed(flags: list[str], folder: Path, devices: int) -> str:
    """Policy steps with the recipe's batch on each device, after two steps to settle."""
    flags = [*flags, *fixed_horizon(flags), "--warm_up=0", f"--steps={TIMED_STEPS + 2}"]
    run = Run(folder / f"timed-{devices}", *flags, f"--devices={devices}")
    seconds = fmean(row["seconds"] for row in run.finish()[3:])
    return f"{devices * duels_a_step(flags) / seconds:,.0f} ({run.peak_bytes() / 1e9:.2f} GB)"


def attempt(check: Callable[..., str], *arguments: object) -> str:
    try:
        return check(*arguments)
    except Exception:
        print(f"FAILED: {check.__name__}{arguments}\n{traceback.format_exc()}", flush=True)
        return "FAILED"


def main(names: list[str], accelerator: str, devices: int, out: Path) -> int:
    hardware = torch.cuda.get_device_name() if accelerator == "cuda" else "CPU"
    print(f"{devices} x {hardware}, torch {torch.__version__}. The runs are in {out}.", flush=True)
    jobs = {name: ([*RECIPES[name], f"--accelerator={accelerator}"], out / name) for name in names}
    with ThreadPoolExecutor(max(1, (os.cpu_count() or 1) // 2)) as pool:
        checks = {
            name: [pool.submit(attempt, check, *job) for check in (resumption, agreement)]
            for name, job in jobs.items()
        }
    counts = sorted({1, devices})
    header = ["Architecture", "Resume", "Losses against the CPU's"]
    header += [f"Duels a second on {count} (peak memory)" for count in counts]
    print(f"| {' | '.join(header)} |\n|---|---|{'--:|' * (1 + len(counts))}", flush=True)
    failed = False
    for name, job in jobs.items():
        cells = [check.result() for check in checks[name]]
        cells += [attempt(speed, *job, count) for count in counts]
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)
        failed |= "FAILED" in cells
    return int(failed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(RECIPES), metavar="ARCHITECTURE")
    parser.add_argument("--accelerator", choices=["cuda", "cpu"], default="cuda")
    parser.add_argument("--devices", type=int, default=max(torch.cuda.device_count(), 1))
    parser.add_argument("--out", type=Path, help="an empty folder for the runs and their output")
    given = parser.parse_args()
    if unknown := set(given.names) - set(RECIPES):
        parser.error(f"{', '.join(unknown)} is not among {', '.join(RECIPES)}")
    if given.accelerator == "cuda" and not torch.cuda.is_available():
        parser.error("torch finds no GPU. --accelerator cpu runs the same checks on the CPU")
    folder = given.out or Path(tempfile.mkdtemp(prefix="pabbo-gpu-"))
    sys.exit(main(given.names, given.accelerator, given.devices, folder.absolute()))
