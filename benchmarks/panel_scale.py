"""CPU time and peak memory of a large panel.

python -m benchmarks.panel_scale

Each space runs in a process of its own. There is a rater for every 25 comparisons, and an item for
every 25 in the growing table.
"""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable

os.environ |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")

import numpy as np

from pabbo import Float, Items, Study

SPACES, COMPARISONS, EACH, QUESTIONS = ("small-table", "growing-table", "box"), 50_000, 25, 40


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def filled(kind: str, count: int, raters: int) -> Study:
    rng = np.random.default_rng(0)
    if kind == "box":
        study, points = Study({f"x{n}": Float(0, 1) for n in range(6)}), rng.random((2 * count, 6))
        options = [{f"x{n}": x for n, x in enumerate(point)} for point in points.tolist()]
        worth, pairs = -8 * np.square(points - 0.3).sum(axis=1), np.arange(2 * count).reshape(-1, 2)
    else:
        size = 40 if kind == "small-table" else count // EACH
        options = [{"id": number} for number in range(size)]
        study, worth = Study(Items(options, "id"), goal="ranking"), 2 * rng.normal(size=size)
        first = rng.integers(size, size=count)
        pairs = np.column_stack([first, (first + rng.integers(1, size, size=count)) % size])
    for number, (a, b) in enumerate(pairs):
        wins = rng.logistic() < worth[a] - worth[b]
        study.add(options[a], options[b], "a" if wins else "b", rater=str(number % raters))
    return study


def large(kind: str, count: int) -> str:
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    study = filled(kind, count - QUESTIONS, count // EACH)

    def answer() -> None:
        study.tell(study.ask(rater="0"), "a")
        _ = study.settled

    reading = seconds(lambda: (study.ranking(), study.progress(), study.panel()))
    question = np.median([seconds(answer) for _ in range(QUESTIONS)])
    grown = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024
    return f"| {kind} | {count:,} | {reading:.1f} s | {1000 * question:.0f} ms | {grown:.0f} MB |"


if __name__ == "__main__":
    if sys.argv[1:]:
        print(large(sys.argv[1], COMPARISONS))
    else:
        print("| Space | Comparisons | All results | A question | Memory |", flush=True)
        for kind in SPACES:
            subprocess.run([sys.executable, "-m", __spec__.name, kind], check=True)
