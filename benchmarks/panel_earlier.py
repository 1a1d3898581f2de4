"""`Study(earlier=...)` against a cold start, for real people's ratings and the `ordinary` noise.

python -m benchmarks.panel_earlier [SEED NEWCOMERS]

Each panel is halved. Everyone in one half answers a study of 20 duels, and these are the earlier
studies of up to NEWCOMERS people of the other half. Then the halves change places. A newcomer gets
one random duel and then 3 or 15 more, in a study with that budget. The earlier studies and the
cold starts are asked by `pabbo-2`, so the figures do not move with the default policy's weights.
"""

import sys
import warnings

import numpy as np

from benchmarks.simulated import Judge
from pabbo import Study
from pabbo.problems.data import data_root
from pabbo.problems.panels import PREFIX, members, panelist
from pabbo.problems.recorded import read_items

EARLIER_DUELS, LENGTHS, FLOOR = 20, (3, 15), 0.01
COLD = "pabbo-2"


def regrets(name: str, seed: int, most: int) -> np.ndarray:
    """(newcomers, lengths, 2): the felt regret with the earlier studies, and without."""
    folder, rng = data_root() / "panels" / name, np.random.default_rng(seed)
    items, first = read_items(folder), panelist(PREFIX + name, seed)
    assert first.crowd is not None and items.domain.pool is not None
    people = [first, *first.crowd(sys.maxsize)]
    ratings = rng.permutation([person.utility(items.domain.pool) for person in people])

    def played(person: int, duels: int, earlier: list[Study]) -> tuple[Study, float]:
        judge = Judge.of_table(items, ratings[person], "ordinary", f"{name}/{person}/{duels}", seed)
        strategy = "pabbo" if earlier else COLD
        study = Study(items, strategy, budget=duels, seed=seed + person, earlier=earlier)
        rows = np.random.default_rng([seed, person]).choice(len(items), 2, replace=False)
        a, b = (list(items)[row] for row in rows)
        study.add(a, b, judge.word(a, b))
        judge.answer(study, duels - 1)
        return study, judge.regret(study.best())

    halves, found = [range(start, len(ratings), 2) for start in (0, 1)], []
    for old, new in (halves, halves[::-1]):
        crowd = [played(person, EARLIER_DUELS, [])[0] for person in old]
        for person in new[:most]:
            found.append([[played(person, 1 + n, e)[1] for e in (crowd, [])] for n in LENGTHS])
    return np.array(found)


def score(panels: list[np.ndarray]) -> np.ndarray:
    means = np.array([panel.mean(axis=0) for panel in panels]) + FLOOR
    return np.exp(np.log(means[..., 0] / means[..., 1]).mean(axis=0))


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)  # on how the tables' columns are read
    seed, most = map(int, sys.argv[1:] or ["200", "20"])
    names = [name.removeprefix(PREFIX) for name in members()]
    panels, rng = [regrets(name, seed, most) for name in names], np.random.default_rng(0)
    for name, panel in zip(names, panels, strict=True):
        print(name, len(panel), "people; warm and cold:", panel.mean(axis=0).round(3).tolist())
    again = [score([rng.choice(panel, len(panel)) for panel in panels]) for _ in range(2_000)]
    lows, highs = np.quantile(again, [0.025, 0.975], axis=0)
    for duels, value, low, high in zip(LENGTHS, score(panels), lows, highs, strict=True):
        print(f"After {duels} duels: {value:.2f} [{low:.2f}, {high:.2f}] of a cold start's regret")
