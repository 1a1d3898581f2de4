"""`Study(earlier=...)` against a cold start, for real people's ratings and the `ordinary` noise.

python -m benchmarks.panel_earlier [SEED RUNS]

Each panel is halved. Everyone in one half answers a study of 20 duels, and these are the earlier
studies of the other half. Then the halves change places. A newcomer gets one random duel and then 3
or 15 more, in a study with that budget. Everybody is a newcomer equally often, so that a panel has
about RUNS runs. The earlier studies and the cold starts are asked by `pabbo`, so the figures do
not move with the default policy's weights.
"""

import pickle
import sys
import warnings

import numpy as np

from benchmarks.simulated import Judge
from pabbo import Study
from pabbo.problems.data import data_root
from pabbo.problems.panels import PREFIX, members, panelist
from pabbo.problems.recorded import read_items
from pabbo.seeding import named_stream

EARLIER_DUELS, LENGTHS, FLOOR = 20, (3, 15), 0.01
COLD = "pabbo"


def regrets(name: str, seed: int, runs: int) -> np.ndarray:
    """(people, lengths, 2): the mean felt regret with the earlier studies, and without."""
    folder, rng = data_root() / "panels" / name, np.random.default_rng(seed)
    items, first = read_items(folder), panelist(PREFIX + name, seed)
    assert first.crowd is not None and items.domain.pool is not None
    people = [first, *first.crowd(sys.maxsize)]
    ratings = rng.permutation([person.utility(items.domain.pool) for person in people])

    def played(study: Study, person: int, run: int, duels: int) -> float:
        label = f"{name}/{person}/{run}/{duels}"
        judge = Judge.of_table(items, ratings[person], "ordinary", label, seed)
        rows = named_stream(seed, label).choice(len(items), 2, replace=False)
        a, b = (list(items)[row] for row in rows)
        study.add(a, b, judge.word(a, b))
        judge.answer(study, duels - 1)
        return judge.regret(study.best())

    def cold(person: int, run: int, duels: int) -> Study:
        return Study(items, COLD, budget=duels, seed=seed + person + run * len(ratings))

    def both(warm: Study, person: int, run: int, duels: int) -> tuple[float, float]:
        """A copy of `warm` is played. It shares the fit of the earlier studies, to save time."""
        copy = pickle.loads(pickle.dumps(warm))
        copy._model = warm._model
        studies = copy, cold(person, run, duels)
        with_earlier, without = (played(study, person, run, duels) for study in studies)
        return with_earlier, without

    halves, found = [range(start, len(ratings), 2) for start in (0, 1)], []
    repeats = range(1, 1 + max(round(runs / len(ratings)), 1))
    for old, new in (halves, halves[::-1]):
        crowd = [cold(person, 0, EARLIER_DUELS) for person in old]
        for person, study in zip(old, crowd, strict=True):
            played(study, person, 0, EARLIER_DUELS)
        warm = Study(items, seed=seed, earlier=crowd)
        for person in new:
            each = [[both(warm, person, run, 1 + n) for n in LENGTHS] for run in repeats]
            found.append(np.mean(each, axis=0))
    return np.array(found)


def score(panels: list[np.ndarray]) -> np.ndarray:
    means = np.array([panel.mean(axis=0) for panel in panels]) + FLOOR
    return np.exp(np.log(means[..., 0] / means[..., 1]).mean(axis=0))


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)  # on how the tables' columns are read
    seed, runs = map(int, sys.argv[1:] or ["500", "200"])
    names = [name.removeprefix(PREFIX) for name in members()]
    panels, rng = [regrets(name, seed, runs) for name in names], np.random.default_rng(0)
    for name, panel in zip(names, panels, strict=True):
        print(name, len(panel), "people; warm and cold:", panel.mean(axis=0).round(3).tolist())
    again = [score([rng.choice(panel, len(panel)) for panel in panels]) for _ in range(2_000)]
    lows, highs = np.quantile(again, [0.025, 0.975], axis=0)
    for duels, value, low, high in zip(LENGTHS, score(panels), lows, highs, strict=True):
        print(f"After {duels} duels: {value:.2f} [{low:.2f}, {high:.2f}] of a cold start's regret")
