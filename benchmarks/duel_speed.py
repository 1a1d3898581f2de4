"""The shipped policy's speed through `Study`, as ratios within one run on one thread.

python -m benchmarks.duel_speed [--short]

The times are CPU times, except that of starting Python. `--short` stops after the duel on
Hartmann-6 and its memory. To compare with a release, run this file with PYTHONPATH set to its code.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from statistics import median

os.environ |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")

import numpy as np

import pabbo
from pabbo.problems.functions import STANDARD

DUELS, SEEDS = 30, 2
TWO_QUESTIONS = """
import pabbo
study = pabbo.Study({"x": pabbo.Float(0, 1), "y": pabbo.Float(0, 1)})
study.tell(study.ask(), "a")
study.ask()
"""
PEAK_MEMORY = """
import sys, pabbo
study = pabbo.Study({f"x{index}": pabbo.Float(0, 1) for index in range(6)}, sys.argv[1])
for _ in range(30):
    duel = study.ask()
    study.tell(duel, "a" if sum(duel.a.values()) > sum(duel.b.values()) else "b")
study.best()
with open("/proc/self/status") as status:  # getrusage would count the parent's memory too.
    print(next(line.split()[1] for line in status if line.startswith("VmHWM")))
"""


def space_of(dimensions: int, items: int = 0) -> dict[str, pabbo.Float] | pabbo.Items:
    names = [f"x{index}" for index in range(dimensions)]
    if not items:
        return {name: pabbo.Float(0, 1) for name in names}
    rows = np.random.default_rng(0).random((items, dimensions)).tolist()
    return pabbo.Items(
        [{"id": index, **dict(zip(names, row, strict=True))} for index, row in enumerate(rows)],
        id="id",
    )


def utility(option: dict[str, float]) -> float:
    point = np.array([value for name, value in option.items() if name != "id"])
    return float(-np.square(point - 0.3).sum() + 0.05 * np.sin(12 * point).sum())


def milliseconds(
    call: Callable[[], object], clock: Callable[[], float] = time.process_time
) -> float:
    start = clock()
    call()
    return 1000 * (clock() - start)


def times(
    study: pabbo.Study,
    count: int,
    gallery: bool = False,
    utility: Callable[[dict[str, float]], float] = utility,
) -> list[float]:
    """Milliseconds to tell each answer and ask the next question."""
    ask = study.ask_gallery if gallery else study.ask
    found = []
    for _ in range(count):
        best = int(np.argmax([*map(utility, (question := ask()).options)]))
        start = time.process_time()
        study.tell(question, best if gallery else "b" if best else "a")
        ask()
        found.append(1000 * (time.process_time() - start))
    return found


def late(study: pabbo.Study, answers: int = DUELS, gallery: bool = False) -> float:
    """The median of the ten questions around so many answers."""
    return median(times(study, answers + 5, gallery)[-10:])


def start_up(code: str) -> float:
    command = [sys.executable, "-c", code]
    start = partial(subprocess.run, command, check=True)
    return median(milliseconds(start, time.perf_counter) for _ in range(5))


def peak_megabytes(strategy: str) -> float:
    """Of a fresh process that asks 30 duels in 6-D. It needs Linux."""
    return int(subprocess.check_output([sys.executable, "-P", "-c", PEAK_MEMORY, strategy])) / 1024


def against_botorch(what: str, size: int, utility: Callable[[dict[str, float]], float]) -> None:
    """The two take turns, seed by seed, since the machine's speed drifts."""
    found = [
        [
            np.mean(times(pabbo.Study(space_of(size), name, seed=seed), DUELS, utility=utility))
            for name in ("pabbo", "qeubo")
        ]
        for seed in range(SEEDS)
    ]
    ours, theirs = np.mean(found, axis=0)
    row(f"A duel {what}, mean of {DUELS}", ours, "BoTorch's refit and EUBO", theirs)


def hartmann(option: dict[str, float]) -> float:
    return float(STANDARD["hartmann6"](0).utility(np.array([[*option.values()]]))[0])


def row(what: str, time: float, reference: str, other: float) -> None:
    ratio = f"{time / other:.3g} times" if time > other / 10 else f"1/{other / time:.0f} of"
    print(f"| {what} | {time:,.1f} | {ratio} {reference} ({other:,.1f}) |", flush=True)


def main(short: bool) -> None:
    print("| What | Milliseconds | Against |\n|---|--:|---|")
    for strategy in ("pabbo", "qeubo"):  # Imports and first calls are not a duel's cost.
        times(pabbo.Study(space_of(2), strategy), 1)
    against_botorch("on Hartmann-6", 6, hartmann)
    if sys.platform == "linux":
        row("Peak memory, in MB", peak_megabytes("pabbo"), "BoTorch's", peak_megabytes("qeubo"))
    if short:
        return
    against_botorch("in 2-D", 2, utility)
    row(
        "Python's start to the second question",
        start_up(TWO_QUESTIONS),
        "`import torch`",
        start_up("import torch"),
    )
    box, usual = space_of(6), f"a duel after {DUELS}"
    duel = late(pabbo.Study(box))
    row("A duel after 1,000 answers", late(long := pabbo.Study(box), 1000), usual, duel)
    row("`best()` from all of those", milliseconds(long.best), usual, duel)
    row("A gallery of four, after 15", late(pabbo.Study(box), 15, gallery=True), usual, duel)
    earlier = [pabbo.Study(box, seed=seed) for seed in range(200)]
    for study in earlier:
        times(study, 20)
    row(
        "Reading 200 earlier studies",
        milliseconds(lambda: pabbo.Study(box, earlier=earlier)),
        usual,
        duel,
    )
    row("A duel with those", late(pabbo.Study(box, earlier=earlier)), usual, duel)
    row("A duel in 64-D", late(pabbo.Study(space_of(64))), usual, duel)
    row("A duel among 100,000 items", late(pabbo.Study(space_of(6, 100_000))), usual, duel)


if __name__ == "__main__":
    main("--short" in sys.argv)
