"""The speed of the default policy, a specialist and their graphs, as ratios within one run.

python -m benchmarks.duel_speed [--short]

The times are CPU times on one thread, except that of starting Python. `--short` stops after the
duels on Hartmann-6.
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

os.environ |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")

import numpy as np

import pabbo
from benchmarks.graphs import Studies
from pabbo.problems.functions import STANDARD
from pabbo.tasks.priors import Utility

DUELS, SEEDS = 30, 2
LEAST_SECONDS = 0.5
"""A method plays further studies in its turn until it has taken so long, as one may take 10 ms."""
TWO_QUESTIONS = """
import pabbo
study = pabbo.Study({"x": pabbo.Float(0, 1), "y": pabbo.Float(0, 1)})
study.tell(study.ask(), "a")
study.ask()
"""
BATCH = 256
PEAK = """
import sys
{}
with open("/proc/self/status") as status:
    print(next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024)
"""
IN_A_STUDY = """import pabbo
study = pabbo.Study({f"x{index}": pabbo.Float(0, 1) for index in range(6)}, sys.argv[1])
for turn in range(10):
    study.tell(study.ask(), "ab"[turn % 2])"""
IN_A_GRAPH = """from benchmarks.graphs import Studies
studies = Studies(sys.argv[1], int(sys.argv[2]))
for turn in range(10):
    studies.tell(turn % 3 - 1)"""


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


def in_study(
    strategy: str | Path, utility: Callable[[dict[str, float]], float], seed: int, size: int = 6
) -> float:
    study = pabbo.Study(space_of(size), strategy, seed=seed, budget=DUELS + 1)
    return float(np.mean(times(study, DUELS, utility=utility)))


def in_graph(file: Path, count: int, seed: int) -> float:
    """Milliseconds for one study's duel. Each study's Hartmann-6 is shifted in its own way."""
    function, studies, total = STANDARD["hartmann6"](0).utility, Studies(file, count), 0.0
    shifts = np.random.default_rng(seed).normal(0, 0.1, (count, 6))
    for _ in range(DUELS):
        answers = np.sign(function(studies.a - shifts) - function(studies.b - shifts))
        total += milliseconds(partial(studies.tell, answers))
    return total / DUELS / count


def turn(timer: Callable[[int], float], seed: int) -> float:
    began, found = time.process_time(), [timer(seed)]
    while time.process_time() - began < LEAST_SECONDS:
        found.append(timer(seed + SEEDS * len(found)))
    return float(np.mean(found))


def peak_megabytes(code: str, *arguments: object) -> float:
    command = [sys.executable, "-c", PEAK.format(code), *map(str, arguments)]
    return float(subprocess.check_output(command, cwd=Path(__file__).parents[1]))


def against_botorch(specialist: Path, out: Path) -> None:
    """On Hartmann-6. All take turns, seed by seed, since the machine's speed drifts."""
    graph = pabbo.export(specialist, out / "specialist.onnx")
    general = pabbo.export("pabbo", out / "default.onnx", space=space_of(6))
    timers: dict[str, tuple[Callable[[int], float], tuple[object, ...]]] = {
        "BoTorch's refit and EUBO": (partial(in_study, "qeubo", hartmann), (IN_A_STUDY, "qeubo")),
        "The default policy": (partial(in_study, "pabbo", hartmann), (IN_A_STUDY, "pabbo")),
        "The default policy's graph": (partial(in_graph, general, 1), (IN_A_GRAPH, general, 1)),
        "A specialist": (partial(in_study, specialist, hartmann), (IN_A_STUDY, specialist)),
        "The same, for an outsider": (
            partial(in_study, specialist, outsider),
            (IN_A_STUDY, specialist),
        ),
        "Its exported graph": (partial(in_graph, graph, 1), (IN_A_GRAPH, graph, 1)),
        f"That, in a batch of {BATCH}": (
            partial(in_graph, graph, BATCH),
            (IN_A_GRAPH, graph, BATCH),
        ),
    }
    means = np.mean(
        [[turn(timer, seed) for timer, _ in timers.values()] for seed in range(SEEDS)], axis=0
    )
    print(
        f"| A duel, mean of {DUELS} | Milliseconds | Times as fast | Peak MB |\n|---|--:|--:|--:|"
    )
    for (what, (_, program)), mean in zip(timers.items(), means, strict=True):
        peak = peak_megabytes(*program)  # type: ignore[arg-type]
        print(f"| {what} | {mean:.3g} | {means[0] / mean:,.0f} | {peak:.0f} |", flush=True)
    sizes = [file.stat().st_size / 1e6 for file in (graph, general)]
    print("\nThe specialist's graph has {:.1f} MB, and the default's {:.1f}.\n".format(*sizes))


def throwaway_specialist(out: str) -> Path:
    """It has the usual size, and is trained briefly on shifted copies of Hartmann-6."""
    function = STANDARD["hartmann6"](0).utility

    def draw(rng: np.random.Generator) -> Utility:
        shift = rng.normal(0, 0.1, 6)
        return lambda options: function(np.stack([*options.values()], axis=1) - shift)

    prior, no_report = pabbo.TaskPrior(space_of(6), draw), {"report_tasks": 0}
    return pabbo.train(prior=prior, out=out, steps=5, specialist=no_report)


def hartmann(option: dict[str, float]) -> float:
    return float(STANDARD["hartmann6"](0).utility(np.array([[*option.values()]]))[0])


def outsider(option: dict[str, float]) -> float:
    return hartmann({name: 1 - value for name, value in option.items()})


def row(what: str, time: float, reference: str, other: float) -> None:
    ratio = f"{time / other:.3g} times" if time > other / 10 else f"1/{other / time:.0f} of"
    print(f"| {what} | {time:,.1f} | {ratio} {reference} ({other:,.1f}) |", flush=True)


def main(short: bool) -> None:
    with TemporaryDirectory() as out:
        specialist = throwaway_specialist(out)
        for strategy in ("pabbo", "qeubo", specialist):  # First calls are not a duel's cost.
            times(pabbo.Study(space_of(6), strategy), 1)
        against_botorch(specialist, Path(out))
    if short:
        return
    print("| What | Milliseconds | Against |\n|---|--:|---|")
    ours, theirs = (in_study(strategy, utility, 0, size=2) for strategy in ("pabbo", "qeubo"))
    row("A duel in 2-D", ours, "BoTorch's refit and EUBO", theirs)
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
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--short", action="store_true")
    main(**vars(parser.parse_args()))
