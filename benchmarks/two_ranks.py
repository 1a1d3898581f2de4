"""The throughput of two one-thread ranks against one, and where two lose time.

python -m benchmarks.two_ranks [RECIPE ...] [--steps N]

It needs two idle cores. One rank and two take turns, since the machine's speed drifts. Two ranks
are dealt other shapes than one rank draws, and a few steps would not average that out, so the
compass network is held to one dimension and one horizon.
"""

import argparse
import tempfile
import time
from typing import Any

import numpy as np
from lightning import Callback

import pabbo
from pabbo.cli.train import parse
from pabbo.training.ranks import gather

ROUNDS, SETTLING = 2, 2
ONE_SHAPE = {
    "rollout": {"duels": 28, "min_duels": None, "galleries": 0},
    "tasks": {"tastes": {"min_dimensions": 6, "max_dimensions": 6, "pool_share": 0}},
}


class Clocks(Callback):
    """`seconds` is (ranks, steps, 2): each step by the wall clock and by its thread's own."""

    def __init__(self) -> None:
        self.readings: list[tuple[float, float]] = []

    def on_before_optimizer_step(self, *_: Any) -> None:
        self.readings.append((time.perf_counter(), time.thread_time()))

    def on_train_end(self, *_: Any) -> None:
        self.seconds = np.diff(gather(self.readings), axis=1)[:, SETTLING:]


def step_seconds(recipe: str, ranks: int, steps: int) -> list[float]:
    """The means of a step's whole time, of a rank's computing, and of the slower rank's."""
    settings: dict[str, Any] = {"validation": {"batches": 2, "tasks": 1, "duels": 2}, "warm_up": 0}
    if parse(["--config", recipe])[0].architecture == "compass":
        settings |= ONE_SHAPE
    settings |= {"steps": steps + SETTLING + 1, "devices": ranks, "accelerator": "cpu"}
    with tempfile.TemporaryDirectory() as out:
        pabbo.train(recipe, out=out, callbacks=(clocks := Clocks()), **settings)
    wall, computing = np.moveaxis(clocks.seconds, -1, 0)
    return [wall.mean(), computing.mean(), computing.max(axis=0).mean()]


def row(recipe: str, steps: int) -> str:
    rounds = [[step_seconds(recipe, ranks, steps) for ranks in (1, 2)] for _ in range(ROUNDS)]
    (alone, _, _), (wall, computing, slower) = np.mean(rounds, axis=0)
    parts = alone, computing, slower - computing, wall - slower
    return (
        f"| `{recipe}` | {2 * alone / wall:.2f} | {' | '.join(f'{1e3 * x:.1f}' for x in parts)} |"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recipes", nargs="*", default=["demo", "quick"])
    parser.add_argument("--steps", type=int, default=16)
    given = parser.parse_args()
    rows = [row(recipe, given.steps) for recipe in given.recipes]
    print(
        "| Recipe | Two ranks against one | A step on one rank, ms | On two: computing "
        "| Waiting for the slower | Exchanging |\n|---|--:|--:|--:|--:|--:|",
        *rows,
        sep="\n",
    )
