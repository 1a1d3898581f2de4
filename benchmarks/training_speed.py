"""Duels a second, operator calls and peak memory of the compass network's training, on one core.

python -m benchmarks.training_speed [--compile] [--release FOLDER]

A step plays 56 boxes of 6 dimensions for 28 duels, which is the middle of the shipped recipe, and
back-propagates all its losses. The times are CPU times, and the paths take turns. `--compile` adds
the compiled path, whose first run takes many minutes. `--release` adds the code in a folder that
`git archive` has filled, with its own default network.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from typing import Any

ROOT = Path(__file__).parents[1]
TASKS, DIMENSIONS, DUELS, SPLITS = 56, 6, 28, 5
ROUNDS = 5
COUNTED_DUELS, COUNTED_SPLITS = 11, 2
"""The profiler is slow, so it counts a shorter step with the same mix of duels and splits."""
FREE = (
    "alias as_strided detach diagonal empty empty_like empty_strided expand expand_as flatten mT "
    "movedim narrow numpy_T permute reshape resolve_conj select slice split split_with_sizes "
    "squeeze swapaxes t to transpose unbind unsqueeze view view_as _reshape_alias _unsafe_view"
)
"""These operators only allocate or make a view, unless they call one that is not listed."""


def serve(compiled: bool) -> None:
    """Take a step for each line of the input, and report on all of them at its end.

    This also runs on a release's code, so it uses no names but those that a release has.
    """
    import torch
    from pabbo.training.compass import CompassObjective

    from pabbo.policies.checkpoint import load_policy
    from pabbo.policies.loading import DEFAULT_POLICY
    from pabbo.tasks.stream import seeded
    from pabbo.tasks.tastes import TastePrior, TastePriorConfig
    from pabbo.training.config import RolloutConfig
    from pabbo.training.hardware import keep_freed_memory

    torch.set_num_threads(1)
    keep_freed_memory()
    network = load_policy(DEFAULT_POLICY).network.train()
    tasks = TastePrior(TastePriorConfig(DIMENSIONS, DIMENSIONS, 0)).draw(TASKS, seeded("tasks"))
    settings: dict[str, Any] = {"trajectories": 1} | ({"compile": True} if compiled else {})

    def step(duels: int, splits: int) -> float:
        objective = CompassObjective(network, RolloutConfig(duels, splits=splits, **settings))
        start = time.process_time()
        for part in objective.reinforce(tasks, seeded("rollout")):
            part.loss.backward()
        return time.process_time() - start

    for _ in sys.stdin:
        print(step(DUELS, SPLITS), flush=True)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    with torch.profiler.profile() as profile:
        step(COUNTED_DUELS, COUNTED_SPLITS)
    print(json.dumps([launches(profile.events()), megabytes]))


def launches(events: Any) -> int:
    """The outermost operators that compute something, and the compiler's fused kernels."""
    free = {f"aten::{name}" for name in FREE.split()}

    def computes(event: Any) -> bool:
        return event.name not in free or any(map(computes, event.cpu_children))

    def count(event: Any) -> int:
        if event.name.startswith("aten::") or "_fused_" in event.name:
            return computes(event)
        return sum(map(count, event.cpu_children))

    return sum(count(event) for event in events if event.cpu_parent is None)


def start(code: Path, path: str) -> "subprocess.Popen[str]":
    environment = os.environ | {"PYTHONPATH": str(code), "OMP_NUM_THREADS": "1"}
    environment |= {"TORCHINDUCTOR_CPP_ENABLE_KERNEL_PROFILE": "1"}
    command = [sys.executable, "-P", __file__, "--serve", path]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment)


def timed_step(worker: "subprocess.Popen[str]") -> float:
    assert worker.stdin and worker.stdout
    print(file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def main(release: Path | None, compiled: bool) -> None:
    paths = {"release": release, "plain": ROOT, "compiled": ROOT if compiled else None}
    workers = {name: start(code, name) for name, code in paths.items() if code}
    first_steps = {name: timed_step(worker) for name, worker in workers.items()}
    rounds = [[timed_step(worker) for worker in workers.values()] for _ in range(ROUNDS)]
    print("| Path | Duels a second | Ratio | Operator calls | Peak MB | First step, s |")
    print("|---|--:|--:|--:|--:|--:|")
    for place, (name, worker) in enumerate(workers.items()):
        calls, megabytes = json.loads(worker.communicate()[0])
        speed = TASKS * DUELS / median(seconds[place] for seconds in rounds)
        ratio = median(seconds[0] / seconds[place] for seconds in rounds)
        print(
            f"| {name} | {speed:,.0f} | {ratio:.2f} | {calls:,} | {megabytes:,.0f} "
            f"| {first_steps[name]:.0f} |"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--compile", action="store_true")
    parser.add_argument("--release", type=Path)
    parser.add_argument("--serve", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        serve(arguments.serve == "compiled")
    else:
        main(arguments.release, arguments.compile)
