"""Operator calls and host synchronisations in one full-size policy step, and GPU estimates.

python -m benchmarks.step_counts [ARCHITECTURE ...] [--FLAG=VALUE of train.py ...]

The step is the trainer's own, from a batch on the device to updated weights, at the recipe's
longest horizon. For several GPUs the recipe's batch is shared out, and one share is counted.
"""

import math
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks.operator_counts import Counts, counting
from benchmarks.training_runs import SHORT_VALIDATION, full_recipe
from pabbo.cli.train import parse
from pabbo.policies.architectures import ARCHITECTURES
from pabbo.policies.paper.training.objective import PaperObjective
from pabbo.training.module import MetaTraining
from pabbo.training.run import train

GPUS = (1, 4, 8)
EXCHANGE_SECONDS = 2e-3
"""Assumed for a step's all-reduce, of about a megabyte, and its gathering of metrics."""


def count_step(recipe: str, *flags: str) -> tuple[Counts, int]:
    """The counts of a run's first policy step, and the calls of the paper's replay among them."""
    step, replay = MetaTraining.training_step, PaperObjective.replay
    counts, replayed = Counts(), 0

    def counted_step(module: MetaTraining, batches: Any) -> Any:
        nonlocal counts
        with counting() as counts:
            return step(module, batches)

    def counted_replay(*arguments: Any) -> Iterator[Any]:
        nonlocal replayed
        before = counts.calls
        yield from replay(*arguments)
        replayed += counts.calls - before

    one_step = ["--steps=1", "--warm_up=0", "--rollout.min_duels=null", *SHORT_VALIDATION]
    one_core = ["--accelerator=cpu", "--devices=1", "--precision=float32"]
    config = parse(["--config", recipe, *one_step, *one_core, *flags])[0]
    with (
        tempfile.TemporaryDirectory() as out,
        patch.object(MetaTraining, "training_step", counted_step),
        patch.object(PaperObjective, "replay", counted_replay),
    ):
        train(config, Path(out))
    return counts, replayed


def main(architectures: list[str], flags: list[str]) -> None:
    print("recipe       GPUs  tasks each    calls  of replay  waits  estimate, s  speed-up")
    for recipe in map(full_recipe, architectures):
        batch, seconds = parse(["--config", recipe, *flags])[0].tasks.batch, []
        for gpus in GPUS:
            share = math.ceil(batch / gpus)
            counts, replayed = count_step(recipe, *flags, f"--tasks.batch={share}")
            seconds.append(counts.seconds + EXCHANGE_SECONDS * (gpus > 1))
            print(
                f"{recipe:<12}{gpus:>5}{share:>12}{counts.calls:>9}{replayed or '':>11}"
                f"{counts.waits.total():>7}{seconds[-1]:>13.2f}{seconds[0] / seconds[-1]:>9.1f}x"
                f"  {dict(counts.waits)}",
                flush=True,
            )


if __name__ == "__main__":
    names = [word for word in sys.argv[1:] if word in ARCHITECTURES]
    main(
        names or ["paper", "universal", "compass"],
        [word for word in sys.argv[1:] if word not in names],
    )
