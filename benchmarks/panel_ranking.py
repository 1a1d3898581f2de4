"""`goal="ranking"` on 40 bare items after 200 duels, against random duels and Bradley-Terry.

python -m benchmarks.panel_ranking [FIRST_SEED SEEDS [JUDGE ...]]

The rival is fitted by choix, with the penalty that turns out best for each judge. A logistic judge
follows Bradley and Terry's rule, so only there do the intervals have true values to cover. For the
others, the true utilities are first stretched onto the ranking's scale.
"""

import sys
from collections.abc import Callable

import choix
import numpy as np

from benchmarks.simulated import Judge, bare_items
from pabbo import Study
from pabbo.space import Option
from pabbo.study import Answer

ITEMS, DUELS, PENALTIES = 40, 200, (0.03, 0.1, 0.3, 1.0)
JUDGES: list[str | float] = ["careful", "ordinary", 3.0, 2.0, 1.0]
"""A number stands for a logistic judge, and is the deviation of the utilities in log odds."""


def wrongly_ordered(estimates: np.ndarray, worth: np.ndarray) -> float:
    agreement = np.sign(estimates[:, None] - estimates) * np.sign(worth[:, None] - worth)
    return float((1 - agreement[np.triu_indices(len(worth), 1)]).sum() / 2)


def utilities(study: Study) -> np.ndarray:
    """(3, items): the estimates, and the low and high ends of their intervals."""
    rows = sorted(study.ranking(), key=lambda row: row.option["id"])
    return np.array([(row.utility, row.low, row.high) for row in rows]).T


def run(judge: str | float, seed: int) -> list[float]:
    rng, items = np.random.default_rng(seed), bare_items(ITEMS)
    worth = rng.normal(size=ITEMS) * (1 if isinstance(judge, str) else judge)
    worth -= worth.mean()

    def logistic(a: Option, b: Option) -> Answer:
        return "a" if rng.logistic() < worth[a["id"]] - worth[b["id"]] else "b"

    word: Callable[[Option, Option], Answer] = logistic
    if isinstance(judge, str):
        word = Judge.of_table(items, worth, judge, "ranking", seed).word
    study, wins = Study(items, budget=DUELS, seed=seed, goal="ranking"), []
    for _ in range(DUELS):
        study.tell(duel := study.ask(), word(duel.a, duel.b))
        a, b = rng.choice(ITEMS, 2, replace=False).tolist()
        halves = {"a": [(a, b)] * 2, "b": [(b, a)] * 2, "tie": [(a, b), (b, a)]}
        wins += halves[word({"id": a}, {"id": b})]
    mean, low, high = utilities(study)
    truth = worth * (mean @ mean) / (mean @ worth) if isinstance(judge, str) else worth
    return [
        wrongly_ordered(mean, worth),
        np.mean((low <= truth) & (truth <= high)),
        *(wrongly_ordered(choix.opt_pairwise(ITEMS, wins, a, "BFGS"), worth) for a in PENALTIES),
    ]


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3] or ["300", "12"])
    named = [name if name.isalpha() else float(name) for name in sys.argv[3:]]
    print("| Judge | Wrong pairs | Rival | Ratio | Covered |")
    for judge in named or JUDGES:
        runs = np.array([run(judge, seed) for seed in range(first, first + count)])
        wrong, covered, *rivals = runs.mean(axis=0)
        ratio = f"{wrong:.0f} | {min(rivals):.0f} | {wrong / min(rivals):.2f}"
        print(f"| {judge} | {ratio} | {covered:.0%} |", flush=True)
