"""A small change to what a user brings makes a small change to how good the result is."""

import numpy as np
import pytest

from pabbo import Int, Items, Study
from pabbo.methods import make_strategy
from pabbo.policies.compass.inference.strategy import LONGEST_CHAIN, MOST_READ, abridged
from pabbo.strategy import Domain, History, Setting

ROWS = np.random.default_rng(0).uniform(0.01, 1, (500, 2))


def best_after(study, loss, duels=15):
    for _ in range(duels):
        duel = study.ask()
        gap = loss(duel.b) - loss(duel.a)
        study.tell(duel, "a" if gap > 0 else "b" if gap < 0 else "tie")
    return study.best()


@pytest.mark.parametrize("levels", [45, 46])
def test_dials_are_searched_alike_however_many_options_they_make(levels):
    misses = []
    for seed in range(6):
        ideal = np.random.default_rng(seed).integers(1, levels - 1, size=2)

        def miss(option, ideal=ideal):
            return np.hypot(option["bass"] - ideal[0], option["treble"] - ideal[1])

        space = {"bass": Int(0, levels - 1), "treble": Int(0, levels - 1)}
        misses.append(miss(best_after(Study(space, budget=15, seed=seed), miss)))
    assert np.mean(misses) < 2


TABLES = {
    "even": ROWS,
    "one tiny row": np.vstack([ROWS, [0.0005, 0.0005]]),
    "one huge row": np.vstack([ROWS, [1e4, 0.5]]),
    "one more row, a twin": np.vstack([ROWS, ROWS[0]]),
    "other units and order": np.column_stack([-40 + 900 * ROWS[:, 1], 1e-3 * ROWS[:, 0]]),
}


@pytest.mark.parametrize("table", TABLES)
def test_the_peak_of_a_smooth_table_is_found(table):
    """Random duels end at about the sixtieth of these rows."""
    rows = [{"id": n, "x": x, "y": y} for n, (x, y) in enumerate(TABLES[table].tolist())]
    items, ranks = Items(rows, id="id"), []
    for seed in range(6):
        ideal = np.random.default_rng(900 + seed).uniform(0.1, 0.6, 2)
        losses = np.append(np.square(ROWS - ideal).sum(1), 2)
        study = Study(items, budget=15, seed=seed)
        best = best_after(study, lambda item, losses=losses: losses[item["id"]])
        ranks.append(1 + (losses < losses[best["id"]]).sum())
    assert np.mean(ranks) < 10


@pytest.mark.parametrize("limit", [LONGEST_CHAIN, MOST_READ])
def test_the_answer_that_changes_how_a_history_is_read_hardly_moves_the_estimate(limit):
    misses = []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        ideal, (first, second) = rng.uniform(0.1, 0.9, 3), rng.random((2, limit + 1, 3))
        gaps = np.square(second - ideal).sum(1) - np.square(first - ideal).sum(1)
        history = History(first, second, 1.0 * (gaps > rng.normal(0, 0.1, limit + 1)))
        policy = make_strategy("pabbo", Setting(Domain(3), budget=limit))
        for each in (history.take(np.arange(limit)), history):
            # The estimate about which the next question is built.
            estimate = policy._infer(abridged(each)).belief.estimates[-1][0]
            misses.append(np.linalg.norm(estimate - ideal))
    before, after = np.reshape(misses, (-1, 2)).mean(0)
    assert after < before + 0.03 and after < 0.12
