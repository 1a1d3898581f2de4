"""Whether `Study.panel` finds camps and random clickers, and invents neither.

python -m benchmarks.panel_camps [FIRST_SEED SEEDS ANSWERS]

Ten simulated `ordinary` raters each answer ANSWERS random duels. Each has the common taste, or its
opposite, plus a departure of a third of its size.
"""

import sys
from functools import partial

import numpy as np

from benchmarks.simulated import WORDS, Judge, bare_items, table_of
from pabbo import Study

ITEMS, DEPARTURE = 20, 1 / 3
OPPOSED, UNITED, WITH_CLICKERS = [1, -1] * 5, [1] * 10, [1] * 8 + [0] * 2
"""Each rater's multiple of the common taste. Those with 0 click at random."""


def played(signs: list[int], features: bool, answers: int, seed: int) -> Study:
    rng = np.random.default_rng(seed)
    points = rng.random((ITEMS, 3))
    items = table_of(points) if features else bare_items(ITEMS)

    def taste() -> np.ndarray:
        bowl = -np.square(points - rng.random(3)).sum(axis=1)
        worth = bowl if features else rng.normal(size=ITEMS)
        return (worth - worth.mean()) / worth.std()

    common, rows = taste(), list(items)
    tastes = [sign * common + DEPARTURE * taste() for sign in signs]
    judges = [Judge.of_table(items, t, "ordinary", str(n), seed) for n, t in enumerate(tastes)]
    study = Study(items, seed=seed)
    for _ in range(answers):
        for rater, (sign, judge) in enumerate(zip(signs, judges, strict=True)):
            a, b = (rows[n] for n in rng.permutation(ITEMS)[:2])
            word = judge.word(a, b) if sign else WORDS[float(rng.integers(2))]
            study.add(a, b, word, rater=str(rater))
    return study


def found_opposed(study: Study) -> bool:
    """Two camps, which hold at least eight of the raters and nobody on the wrong side."""
    placed = [(row.camp, OPPOSED[int(row.rater or 0)]) for row in study.panel() if row.camp]
    return len(placed) >= 8 and len(set(placed)) == len({camp for camp, _ in placed}) == 2


def clickers(study: Study) -> list[float]:
    """The shares of clickers and of others that are marked."""
    marks = [row.careless for row in study.panel()]
    return [sum(marks[8:]) / 2, sum(marks[:8]) / 8]


if __name__ == "__main__":
    first, count, answers = map(int, sys.argv[1:] or ["300", "20", "30"])
    seeds = range(first, first + count)
    print("| Items | Found | Split | Clickers marked | Others marked |")
    for features in (True, False):
        play = partial(played, features=features, answers=answers)
        found = sum(found_opposed(play(OPPOSED, seed=seed)) for seed in seeds)
        split = sum(any(row.camp for row in play(UNITED, seed=seed).panel()) for seed in seeds)
        shares = np.mean([clickers(play(WITH_CLICKERS, seed=seed)) for seed in seeds], axis=0)
        cells = ["features" if features else "bare"]
        cells += [f"{found}/{count}", f"{split}/{count}"]
        print(f"| {' | '.join([*cells, *(f'{share:.1%}' for share in shares)])} |", flush=True)
