"""People who slip, tie, change their minds and their plans, with the shipped policy."""

import pickle
from itertools import combinations, pairwise
from pathlib import Path

import pandas as pd
import pytest

from pabbo import Choice, Float, Int, Items, OutcomeStudy, PabboError, Study
from pabbo.study import hosting

COFFEES = Items.from_csv(Path(__file__).parents[2] / "examples/coffees.csv", id="name")
SUGAR = {"sugar": Float(0, 30)}


def cheaper(duel):
    return "a" if duel.a["price"] < duel.b["price"] else "b"


def nearer(duel, ideal, tie=0.0):
    a, b = duel.a["sugar"], duel.b["sugar"]
    return "tie" if abs(a - b) < tie else "a" if abs(a - ideal) < abs(b - ideal) else "b"


def names(duel):
    return {duel.a["name"], duel.b["name"]}


def test_one_slip_gets_a_rematch():
    recovered = 0
    for seed in range(10):
        study, meetings = Study(COFFEES, seed=seed), 0
        for _ in range(30):
            answer = cheaper(duel := study.ask())
            meetings += (met := names(duel) == {"Tin Roof", "Harbour Fog"})
            study.tell(duel, {"a": "b", "b": "a"}[answer] if met and meetings == 1 else answer)
        assert meetings != 1
        assert all(names(x) != names(y) for x, y in pairwise(study.history))
        recovered += study.best()["name"] == "Tin Roof"
    assert recovered >= 8


def test_ties_wear_a_win_down():
    study, chances = Study(COFFEES), []
    for answer in ["a"] + ["tie"] * 10:
        study.add("Red Clay", "Tin Roof", answer)
        chances.append(study.prob("Red Clay", "Tin Roof"))
    assert chances == sorted(chances, reverse=True) and 0.35 < chances[-1] < 0.65 < chances[0]


def test_a_change_of_mind_is_followed_but_one_slip_is_not():
    study = Study(COFFEES, drift=True)
    for answer in ["a"] * 40 + ["b"]:
        study.add("Red Clay", "Tin Roof", answer)
    assert study.best()["name"] == "Red Clay"
    for _ in range(14):
        study.add("Red Clay", "Tin Roof", "b")
    assert study.best()["name"] == "Tin Roof"


def test_a_change_of_mind_is_followed_while_asking():
    followed = 0
    for seed in range(5):
        study = Study(SUGAR, seed=seed, drift=True)
        for number in range(65):
            study.tell(duel := study.ask(), nearer(duel, 22 if number < 40 else 8))
        followed += abs(study.best()["sugar"] - 8) <= 3
    assert followed >= 4


@pytest.mark.parametrize("seed", range(5))
def test_a_study_says_when_to_stop(seed):
    study, settled = Study(SUGAR, budget=75, seed=seed), []
    for _ in range(30):
        study.tell(duel := study.ask(), nearer(duel, 12, tie=2))
        settled.append(study.progress().settled)
    assert not any(settled[:5]) and settled[-1] and abs(study.best()["sugar"] - 12) <= 2
    assert study.progress().answers == 30


def test_the_favourite_has_no_side():
    sides = []
    for seed in range(10):
        study = Study(SUGAR, "pabbo-1" if seed % 2 else "pabbo", seed=seed)
        for _ in range(30):
            duel = study.ask()
            if study.history and study.best() in duel.options:
                sides.append(study.best() == duel.a)
            study.tell(duel, nearer(duel, 12))
    assert len(sides) > 100 and 0.35 < sum(sides) / len(sides) < 0.65


def test_a_dropped_item_is_gone_even_if_it_led(tmp_path):
    study = Study(COFFEES, path=tmp_path / "s.db")
    for _ in range(15):
        study.tell(duel := study.ask(), cheaper(duel))
    leader = study.best()["name"]
    waiting = study.ask(against=leader)
    study.drop(leader)
    with pytest.raises(PabboError, match="withdrawn"):
        study.tell(waiting, "a")
    for _ in range(15):
        study = Study.open(study.path)
        duel = study.ask()
        assert leader not in {*names(duel), study.best()["name"]}
        study.tell(duel, cheaper(duel))
    assert leader not in [row.option["name"] for row in study.ranking()]
    for _ in range(16):
        study.undo()
    assert study.best()["name"] == leader


def test_a_dropped_point_steers_the_search_away():
    study = Study(SUGAR)
    for _ in range(12):
        study.tell(duel := study.ask(), nearer(duel, 12))
    study.drop(dropped := study.best())
    for _ in range(8):
        options = [*(duel := study.ask()).options, study.best(), study.best(untried=True)]
        assert all(abs(option["sugar"] - dropped["sugar"]) > 0.5 for option in options)
        study.tell(duel, nearer(duel, 12))


def test_a_failed_option_stays_out_whoever_undoes_until_it_is_restored(tmp_path):
    study = Study(COFFEES, path=tmp_path / "s.db")
    study.add("Red Clay", "Tin Roof", "a")
    study.add("Red Clay", "Harbour Fog", "a")
    hosting.report_failure(study, "Red Clay")
    study.undo()
    study = Study.open(study.path)
    assert study.best()["name"] == "Tin Roof"
    assert [(x["name"], why) for x, why in hosting.left_out(study)] == [("Red Clay", "failed")]
    hosting.restore(study, "Red Clay")
    assert study.best()["name"] == "Red Clay" and hosting.left_out(study) == []


def test_a_search_that_learns_where_options_fail_asks_the_same_after_a_break(tmp_path):
    study = Study(SUGAR, path=tmp_path / "s.db")
    study.drop({"sugar": 25})
    for _ in range(3):
        study.tell(duel := study.ask(), nearer(duel, 22))
        assert Study.open(study.path).best(untried=True) == study.best(untried=True)


def test_answers_outside_new_bounds_stay_and_inform(tmp_path):
    study = Study(SUGAR, path=tmp_path / "s.db")
    for sugar in range(0, 18, 3):
        study.add({"sugar": sugar + 3}, {"sugar": sugar}, "a")
    study.change_space({"sugar": Float(16, 22)})
    study = Study.open(study.path)
    assert len(study.history) == 6 and study.best() == {"sugar": 18}
    assert study.prob({"sugar": 18}, {"sugar": 16}) > 0.5
    assert all(16 <= option["sugar"] <= 22 for option in study.ask().options)
    with pytest.raises(PabboError, match="lacks the parameter 'sugar'"):
        study.change_space({"salt": Float(0, 1)})


def test_items_can_come_and_go():
    rows, study = list(COFFEES), Study(Items(list(COFFEES)[:6], id="name"))
    for _ in range(8):
        study.tell(duel := study.ask(), cheaper(duel))
    study.change_space(Items(rows[3:], id="name"))
    for _ in range(8):
        duel = study.ask()
        assert all(option in rows[3:] for option in [*duel.options, study.best()])
        study.tell(duel, cheaper(duel))
    assert len(study.history) == 16


def test_batches_and_raters_get_different_duels_in_any_order(tmp_path):
    study = Study(COFFEES, path=tmp_path / "s.db")
    duels = [*study.ask_batch(3), study.ask(rater="r1"), study.ask(rater="r2")]
    assert len({frozenset(names(duel)) for duel in duels}) == 5
    study = Study.open(study.path)
    assert study.ask_batch(3) == duels[:3] and study.ask(rater="r2") == duels[4]
    for duel in reversed(duels):
        study.tell(duel, cheaper(duel))
    study.export_csv(tmp_path / "out.csv")
    (copy := Study(COFFEES)).import_csv(tmp_path / "out.csv")
    assert [each.rater for each in copy.history] == ["r2", "r1", None, None, None]


@pytest.mark.parametrize("count", [64, 65, 300])
def test_bare_names_say_nothing_of_each_other(count):
    study = Study(Items([{"name": f"n{number}"} for number in range(count)], id="name"))
    study.add("n0", f"n{count - 1}", "a")
    assert study.prob("n1", f"n{count - 2}") == pytest.approx(0.5, abs=1e-9)
    assert study.prob("n0", "n1") > 0.55


@pytest.mark.parametrize("direction", [1, -1])
def test_every_one_of_780_comparisons_counts(direction):
    listed = [f"n{number}" for number in range(40)]
    study = Study(Items([{"name": name} for name in listed], id="name"))
    for winner, loser in list(combinations(listed, 2))[::direction]:
        study.add(winner, loser, "a")
    assert [row.option["name"] for row in study.ranking()] == listed
    assert study.best() == {"name": "n0"}


def test_designs_that_run_out_are_announced():
    space = {"n": Int(1, 4), "kind": Choice(["p", "q", "r"])}
    study = OutcomeStudy(space, {"yield": "max"}, strategy="bope-linear", initial=4)
    designs = study.ask_designs(12)
    assert len({tuple(design.values()) for design in designs}) == 12
    for design in designs:
        study.tell_outcomes(design, [design["n"]])
    with pytest.warns(UserWarning, match="exhausted"):
        study.ask_designs()


def test_a_study_can_be_pickled_and_takes_what_people_type():
    study = Study(SUGAR)
    study.add(pd.Series({"sugar": 3.0}), {"sugar": 9}, "B")
    study.tell(study.ask(), "t")
    study.best()
    copy = pickle.loads(pickle.dumps(study))
    assert [each.answer for each in copy.history] == ["b", "tie"]
    assert (copy.best(), copy.ask()) == (study.best(), study.ask())
