"""Each figure of `progress` and `panel`, for a judge who tosses coins and one who never errs."""

import numpy as np
import pytest

from pabbo import Float, Items, PabboError, Study
from pabbo.population.basis import basis_for
from pabbo.population.chance import log_odds_of_taste
from pabbo.strategy import History

ESSAYS = Items([{"n": number} for number in range(12)], "n")


def answer(study, count, rng, rater=None, honesty=1.0, otherwise="ab"):
    for _ in range(count):
        duel = study.ask(rater=rater)
        honest = "a" if duel.a["n"] > duel.b["n"] else "b"
        study.tell(duel, honest if rng.random() < honesty else str(rng.choice(list(otherwise))))
    return study


def test_the_odds_of_a_taste_average_one_over_all_that_a_coin_can_answer():
    pool = ESSAYS.domain.pool
    basis, pairs = basis_for(ESSAYS.domain, pool, 1), pool[[[0, 1, 0, 2, 1], [1, 2, 2, 3, 0]]]
    outcomes = np.array(list(np.ndindex((2,) * 5)), dtype=float)
    odds = [np.exp(log_odds_of_taste(basis, History(*pairs, each))[-1]) for each in outcomes]
    assert np.mean(odds) == pytest.approx(1) and max(odds) > 2


def test_a_coins_ranking_is_not_reliable_and_a_flawless_one_is():
    claims = []
    for seed in range(4):
        study, rng = Study(ESSAYS, goal="ranking", seed=seed), np.random.default_rng(seed)
        for count in (1, 9, 30):
            progress = answer(study, count, rng, honesty=0).progress()
            assert not progress.settled and progress.consistency is None
            claims.append(progress.reliability)
    assert np.mean(claims) < 0.15
    answer(study := Study(ESSAYS, goal="ranking"), 40, rng)
    learned = np.array([(row.option["n"], row.utility) for row in study.ranking()]).T
    assert study.progress().reliability == pytest.approx(np.corrcoef(learned)[0, 1] ** 2, abs=0.1)
    assert study.progress().consistency == 1


def test_a_lone_coin_in_a_box_is_never_called_consistent():
    study, rng = Study({"n": Float(0, 1), "m": Float(0, 1)}, "random"), np.random.default_rng(0)
    assert all(answer(study, n, rng, honesty=0).progress().consistency is None for n in (1, 9, 90))
    assert answer(Study(study.space, "random"), 100, rng).progress().consistency > 0.9


def test_a_raters_figures_appear_once_they_are_beyond_chance():
    study, rng, rows = Study(ESSAYS, "random"), np.random.default_rng(0), []
    for count in (1, 9, 30):
        for rater, honesty in {"flawless": 1, "too": 1, "coin": 0}.items():
            answer(study, count, rng, rater, honesty)
        answer(study, count, rng, "leaning", 0.4, otherwise="a")
        rows.append(study.panel())
    assert {(row.lean, row.consistency, row.agreement) for row in rows[0]} == {(0, None, None)}
    for flawless, _, coin, _ in rows:
        assert (flawless.lean, coin.lean, coin.consistency, coin.agreement) == (0, 0, None, None)
    flawless, *_, leaning = rows[-1]
    assert min(flawless.consistency, flawless.agreement) > 0.75 and leaning.lean > 0.4


def test_a_lone_rater_who_always_presses_one_key_has_a_lean():
    study = answer(Study(ESSAYS, "random"), 20, np.random.default_rng(0), "ann", 0, otherwise="a")
    assert study.panel()[0].lean > 0.5


def test_a_panel_is_not_settled_until_enough_raters_agree():
    study, rng, states = Study(Items(list(ESSAYS)[:5], "n")), np.random.default_rng(0), []
    for rater in "abcdef":
        progress = answer(study, 8, rng, rater).progress()
        states.append((progress.settled, progress.needs_raters))
    assert states[1] == states[3] == (False, True) and states[-1] == (True, False)


def test_unseen_items_are_counted_and_marked():
    study = Study(ESSAYS)
    study.add(3, 2, "a")
    study.add(3, 1, "a")
    assert study.progress().unseen == 9
    assert {row.option["n"]: row.shown for row in study.ranking() if row.shown} == {
        1: 1,
        2: 1,
        3: 2,
    }


def test_the_spellings_of_a_name_are_one_rater():
    study = Study(ESSAYS)
    duel = study.ask(rater="Zoë")
    assert study.ask(rater=" zoe\N{COMBINING DIAERESIS}") == duel
    study.answer(duel.number, "a", rater="ZOË")
    study.add(1, 2, "b", rater="zoë")
    assert study.raters == {"Zoë": 2} and study.undo(rater="ZOë").answer == "b"
    with pytest.raises(PabboError, match="nothing to undo for 'Zoe'"):
        study.undo(rater="Zoe")
