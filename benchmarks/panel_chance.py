"""Whether a study's figures tell judges who toss coins from honest ones.

python -m benchmarks.panel_chance [SEEDS]

The first table ranks bare items with one simulated judge. The second lets raters join one by one
until the study settles, and then asks whether the best item of everybody like them is notably
better.
"""

import sys
from collections.abc import Callable

import numpy as np

from benchmarks.simulated import Judge, bare_items
from pabbo import Study
from pabbo.space import Option
from pabbo.study import Answer

Words = Callable[[Option, Option], Answer]
ITEMS, MARKS = 12, (10, 40)
"""The figures of a ranking are read after each of these numbers of answers."""
QUOTA, MOST_RATERS = 8, 20


def judge_of(kind: str, worth: np.ndarray, rng: np.random.Generator) -> Words:
    if kind == "coin":
        return lambda a, b: "a" if rng.random() < 0.5 else "b"
    return Judge.of_table(bare_items(len(worth)), worth, kind, kind, int(rng.integers(2**31))).word


def answer(study: Study, words: Words, count: int, rater: str | None = None) -> None:
    for _ in range(count):
        study.tell(duel := study.ask(rater=rater), words(duel.a, duel.b))


def reliabilities(study: Study, worth: np.ndarray) -> tuple[float, float]:
    """The figure that the study claims, and the true one."""
    utilities = [row.utility for row in sorted(study.ranking(), key=lambda row: row.option["id"])]
    return study.progress().reliability or 0.0, np.corrcoef(utilities, worth)[0, 1] ** 2


def rankings(seeds: int) -> None:
    print("| Judge | Answers | Reliability | True |")
    for kind in ("coin", "ordinary"):
        found: dict[int, list[tuple[float, float]]] = {mark: [] for mark in MARKS}
        for seed in range(seeds):
            rng = np.random.default_rng(seed)
            study = Study(bare_items(ITEMS), seed=seed, goal="ranking")
            words = judge_of(kind, worth := rng.normal(size=ITEMS), rng)
            for mark in MARKS:
                answer(study, words, mark - study.answered)
                found[mark].append(reliabilities(study, worth))
        for mark, rows in found.items():
            claimed, true = np.mean(rows, axis=0)
            print(f"| {kind} | {mark} | {claimed:.2f} | {true:.2f} |", flush=True)


def raters_to_come(seeds: int) -> None:
    print("| Departures | Settled | Median raters | Then notably wrong |")
    for spread in (0.0, 0.5, 1.0):
        joined, wrong = [], 0
        for seed in range(seeds):
            rng, study = np.random.default_rng(seed), Study(bare_items(5), seed=seed)
            truth = Judge.of_table(bare_items(5), common := rng.normal(size=5), "exact", "", seed)
            for rater in range(1, MOST_RATERS + 1):
                words = judge_of("ordinary", common + spread * rng.normal(size=5), rng)
                answer(study, words, QUOTA, str(rater))
                if rater > 1 and study.settled:
                    joined.append(rater)
                    wrong += truth.regret(study.best()) > 0.1
                    break
        print(f"| {spread} | {len(joined)} of {seeds} | {np.median(joined):.0f} | {wrong} |")


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 20
    rankings(count)
    raters_to_come(count)
