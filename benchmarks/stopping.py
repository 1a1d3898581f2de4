"""Whether a study that says `settled` could have stopped, for each simulated person.

python -m benchmarks.stopping [FIRST_SEED SEEDS]

A study with the default budget is played until it settles, or for 60 duels. One that settles is
played on to three times its answers.
"""

import sys
import warnings
from collections.abc import Iterator

import numpy as np

from benchmarks.simulated import Judge, bare_items, box_of, table_of
from pabbo import Study
from pabbo.problems.catalog import expand, find_problem

LATEST, FACTOR, NOTABLE = 60, 3, 0.1
BARE, LARGEST_TABLE, WIDEST_BOX = (5, 8, 12, 16, 20, 25, 30, 40), 250, 8
"""Larger tables and boxes hardly ever settle so early."""
GROUPS = {"tables": "tables", "boxes": "people"}


def studies(kind: str, person: str, seed: int) -> Iterator[tuple[Study, Judge]]:
    for count in BARE if kind == "bare items" else ():
        items, worth = bare_items(count), np.random.default_rng([seed, count]).normal(size=count)
        yield Study(items, seed=seed), Judge.of_table(items, worth, person, str(count), seed)
    for name in expand(GROUPS[kind]) if kind in GROUPS else ():
        problem = find_problem(name).make(seed)
        pool, dimensions = problem.domain.pool, problem.domain.dimensions
        if pool is None and dimensions <= WIDEST_BOX:
            yield Study(box_of(dimensions), seed=seed), Judge.of_box(problem, person, name, seed)
        elif pool is not None and len(pool) <= LARGEST_TABLE:
            items, worth = table_of(pool), problem.utility(pool)
            yield Study(items, seed=seed), Judge.of_table(items, worth, person, name, seed)


def run(study: Study, judge: Judge) -> tuple[float, float]:
    """The answers until it settled and the felt regret gained after that, or NaN for both."""
    for answers in range(1, LATEST + 1):
        judge.answer(study)
        if study.settled:
            early = judge.regret(study.best())
            judge.answer(study, (FACTOR - 1) * answers)
            return answers, early - judge.regret(study.best())
    return np.nan, np.nan


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)  # on how the tables' columns are read
    first, count = map(int, sys.argv[1:] or ["200", "2"])
    print(f"| Space | Person | Settled | Median answers | Then gained over {NOTABLE} |")
    for kind in ("bare items", "tables", "boxes"):
        for person in ("exact", "careful", "ordinary"):
            pairs = (each for s in range(first, first + count) for each in studies(kind, person, s))
            answers, gains = np.array([run(*each) for each in pairs]).T
            settled = f"{np.isfinite(gains).sum()} of {len(gains)} | {np.nanmedian(answers):.0f}"
            print(f"| {kind} | {person} | {settled} | {(gains > NOTABLE).sum()} |", flush=True)
