"""Every call at random, from two handles on one file, against a list that plays the study."""

import numpy as np
import pytest

from pabbo import Items, PabboError, Study

ROWS = [{"name": f"n{size}", "size": size} for size in range(12)]
CALLS = "duel duel batch gallery add drop undo undo reopen space budget skip"


def sides(options):
    return [option["name"] for option in options]


@pytest.mark.parametrize("seed", range(8))
def test_any_mix_of_calls(seed, tmp_path):
    rng, path = np.random.default_rng(seed), tmp_path / "s.db"
    arguments = {"constraints": ["size >= 1"], "drift": seed > 5, "path": path}
    strategy = "pabbo" if seed % 2 else "random"
    handles = [Study(Items(ROWS, id="name"), strategy, **arguments), Study.open(path)]
    steps, rows, budget = [], ROWS, 30  # A step is its rater, its kind and its comparisons.

    for call in rng.choice(CALLS.split(), 50):
        asker, teller = (handles[index] for index in rng.integers(2, size=2))
        rater = [None, "r1", "r2"][rng.integers(3)]
        dropped = {content for _, kind, content in steps if kind == "drop"}
        allowed = [name for name in sides(rows) if name not in dropped | {"n0"}]
        if call in ("duel", "batch", "skip"):
            duels = asker.ask_batch(2 if call == "batch" else 1, rater=rater)
            for duel in reversed(duels):
                assert len({*sides(duel.options)} & {*allowed}) == 2
                answer = "skip" if call == "skip" else str(rng.choice(["a", "b", "tie"]))
                teller.tell(duel, answer)
                steps.append((rater, call, [(*sides(duel.options), answer)] * (call != "skip")))
                with pytest.raises(PabboError, match="already answered"):
                    asker.tell(duel, "a")
        elif call == "gallery":
            first, *others = sides((gallery := asker.ask_gallery(3, rater=rater)).options)
            assert len({first, *others} & {*allowed}) == 3
            teller.tell(gallery, 0)
            steps.append((rater, call, [(first, other, "a") for other in others]))
        elif call == "add":
            first, second = rng.choice(sides(rows), 2, replace=False).tolist()
            teller.add(first, second, "b", rater=rater)
            steps.append((rater, call, [(first, second, "b")]))
        elif call == "drop" and len(dropped) < 3:
            teller.drop(name := str(rng.choice(allowed)), rater=rater)
            steps.append((rater, call, name))
        elif call == "undo" and (own := [n for n, step in enumerate(steps) if step[0] == rater]):
            teller.undo(rater=rater)
            del steps[own[-1]]
        elif call == "reopen":
            handles[rng.integers(2)] = Study.open(path)
        elif call == "space":
            rows = [ROWS[row] for row in np.sort(rng.permutation(12)[:10])]
            teller.change_space(Items(rows, id="name"))
        elif call == "budget":
            teller.budget = budget = int(rng.integers(1, 40))

        expected = [(who, *pair) for who, kind, pairs in steps if kind != "drop" for pair in pairs]
        for study in handles:
            told = [(each.rater, *sides([each.a, each.b]), each.answer) for each in study.history]
            assert (told, study.budget, list(study.space)) == (expected, budget, rows)
        if expected:
            assert handles[0].best() == handles[1].best()
            assert handles[0].best()["name"] in sides(row.option for row in handles[1].ranking())
