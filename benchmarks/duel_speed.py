"""The time of one duel through `Study`: the shipped policy beside qEUBO, and at large sizes.

python -m benchmarks.duel_speed
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import torch
from threadpoolctl import threadpool_limits

import pabbo
from pabbo.study import Answer

DUELS = 30
LARGE = [("300 duels", 6, 300, 0), ("64 dimensions", 64, 30, 0), ("100,000 items", 6, 30, 100_000)]


def one_thread() -> None:
    torch.set_num_threads(1)
    threadpool_limits(1)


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


def time_one_duel(study: pabbo.Study) -> float:
    """Milliseconds to tell an answer and ask the next duel."""
    duel = study.ask()
    answer: Answer = "a" if utility(duel.a) >= utility(duel.b) else "b"
    start = time.perf_counter()
    study.tell(duel, answer)
    study.ask()
    return 1000 * (time.perf_counter() - start)


def mean_time(strategy: str, dimensions: int, seed: int) -> float:
    study = pabbo.Study(space_of(dimensions), strategy, seed=seed)
    return float(np.mean([time_one_duel(study) for _ in range(DUELS)]))


def at_size(dimensions: int, duels: int, items: int) -> tuple[float, float]:
    """The mean time of the last ten duels, and the process's peak memory in MB."""
    one_thread()
    study = pabbo.Study(space_of(dimensions, items), budget=duels)
    times = [time_one_duel(study) for _ in range(duels)]
    return float(np.mean(times[-10:])), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    one_thread()
    print(f"{'Case':16}{'ms a duel':>10}{'peak MB':>10}")
    for name, *size in LARGE:
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            milliseconds, megabytes = fresh.submit(at_size, *size).result()
        print(f"{name:16}{milliseconds:10.1f}{megabytes:10.0f}")

    for strategy in ("pabbo", "qeubo"):  # imports and first calls are not a duel's cost
        time_one_duel(pabbo.Study(space_of(2), strategy))
    print(f"\n{'Dimensions':16}{'pabbo ms':>10}{'qeubo ms':>10}{'ratio':>10}")
    for dimensions in (2, 6):
        runs = [[mean_time(s, dimensions, seed) for s in ("pabbo", "qeubo")] for seed in range(2)]
        ours, theirs = np.mean(runs, axis=0)
        print(f"{dimensions:<16}{ours:10.2f}{theirs:10.0f}{theirs / ours:10.0f}")


if __name__ == "__main__":
    main()
