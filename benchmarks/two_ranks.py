"""The throughput of two one-thread ranks against one, in policy steps. It needs two idle cores.

python -m benchmarks.two_ranks [RECIPE ...]

By default it takes a small recipe of each architecture. Two separate runs at once show what the
machine allows: virtual cores may share a physical one. The three take turns, since that varies.

The compass network's ranks are dealt other shapes than one rank draws, and a few steps would not
average that out. So its recipe is held to one shape here.
"""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.scaling import ONE_SHAPE
from benchmarks.training_runs import step_seconds
from pabbo.cli.train import parse

STEPS, ROUNDS = 10, 3


def throughput(recipe: str, runs: int, ranks: int) -> float:
    """Batches a second, of so many runs at once."""
    flags = ["--warm_up=0", "--threads=1", f"--devices={ranks}"]
    flags += ONE_SHAPE if parse(["--config", recipe])[0].architecture == "compass" else []
    with ThreadPoolExecutor(runs) as pool:
        timings = [pool.submit(step_seconds, recipe, STEPS, *flags) for _ in range(runs)]
    return sum(ranks / timing.result()[0] for timing in timings)


if __name__ == "__main__":
    print("| Recipe | Batches a second | Two ranks | Two separate runs |\n|---|--:|--:|--:|")
    for recipe in sys.argv[1:] or ["quick", "demo"]:
        layouts = (1, 1), (1, 2), (2, 1)
        rounds = [[throughput(recipe, *layout) for layout in layouts] for _ in range(ROUNDS)]
        one, ranks, separate = np.mean(rounds, axis=0)
        print(f"| `{recipe}` | {one:.2f} | {ranks / one:.2f} | {separate / one:.2f} |", flush=True)
