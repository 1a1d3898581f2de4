import pickle

import numpy as np
import pytest

from pabbo import Choice, Float, Items, PabboError, Study
from pabbo.cli import main

BOX = {"n": Float(0, 11), "other": Float(0, 1)}


def bare(count=12):
    return Items([{"n": number} for number in range(count)], "n")


def featured(count):
    return Items([{"id": n, "n": 11 * n / (count - 1)} for n in range(count)], "id")


def judge(study, signs, each, seed=0):
    """Random duels. A rater likes high numbers if their sign is 1, and is random if it is 0."""
    rng = np.random.default_rng(seed)
    for rater, sign in signs.items():
        for _ in range(each):
            a, b = map(study.space.decode, study.space.domain.sample(2, rng))
            wins = rng.logistic() < sign * (a["n"] - b["n"])
            study.add(a, b, "a" if wins else "b", rater=rater)
    return study


def play(study, duels, rater=None, sign=1):
    asked = []
    for _ in range(duels):
        asked.append(duel := study.ask(rater=rater))
        study.tell(duel, "a" if sign * (duel.a["n"] - duel.b["n"]) > 0 else "b")
    return asked


def order(study, **whose):
    return [row.option["n"] for row in study.ranking(**whose)]


@pytest.mark.parametrize("space", [bare(), featured(300), BOX], ids=["bare", "table", "box"])
def test_opposite_camps_are_found_and_each_rater_keeps_their_taste(space):
    signs = {f"r{n}": 1 if n < 5 else -1 for n in range(8)}
    study = judge(Study(space), signs, 30)
    assert [row.camp for row in study.panel()] == [1] * 5 + [2] * 3
    assert not any(row.careless for row in study.panel())
    high, low = study.best(rater="r0"), study.best(rater="r7")
    assert high["n"] > 8 and low["n"] < 3 and order(study, camp=2)[0] < 3
    assert study.prob(high, low, rater="r1") > 0.9 > 0.1 > study.prob(high, low, rater="r6")
    assert study.prob(high, low) == pytest.approx(5 / 8, abs=0.05)
    assert study.prob(high, low) + study.prob(low, high) == pytest.approx(1)
    assert study.best(untried=space is not BOX) == study.ranking()[0].option


def test_a_united_panel_has_no_camps():
    study = judge(Study(bare()), dict.fromkeys("abcdefgh", 1), 25)
    assert [row.camp for row in study.panel()] == [None] * 8
    with pytest.raises(PabboError, match="no camp 1: the answers show no camps"):
        study.ranking(camp=1)


def test_each_person_counts_once_however_many_answers_they_gave():
    study = judge(judge(Study(bare()), {"busy": -1}, 500), dict.fromkeys("abc", 1), 25)
    assert study.best()["n"] > 8 and study.prob(11, 0) > 0.6
    assert study.raters == {"busy": 500, "a": 25, "b": 25, "c": 25}
    assert study.progress(rater="a").answers == 25 and study.progress().consistency > 0.9


def test_those_who_click_at_random_or_always_left_are_marked_and_hardly_count():
    study = judge(Study(bare()), dict.fromkeys("abcdefgh", 1), 40)
    before = [row.utility for row in study.ranking(range(12))], order(study)
    judge(study, {"random": 0}, 60, seed=1)
    for a, b in np.random.default_rng(2).permuted(np.tile(range(12), (40, 1)), axis=1)[:, :2]:
        study.add(int(a), int(b), "a", rater="left")
    *careful, random, left = study.panel()
    assert random.careless and left.careless and not any(row.careless for row in careful)
    assert random.consistency is random.agreement is None
    assert min(row.agreement for row in careful) > 0.75
    assert left.lean > 0.8 and not any(row.lean for row in [*careful, random])
    assert order(study) == before[1]
    assert [row.utility for row in study.ranking()] == pytest.approx(before[0], abs=1)


def test_a_table_that_lists_winners_first_shows_no_lean():
    study = Study(bare())
    for rater in "ab":
        for loser in range(11):
            study.add(loser + 1, loser, "a", rater=rater)
    assert [row.lean for row in study.panel()] == [0, 0]


def test_one_rater_gets_the_questions_of_the_policy_and_a_row_of_the_panel():
    named, plain = Study(bare(), goal="best"), Study(bare())
    assert play(named, 6, "only") == play(plain, 6) and named.ranking() == plain.ranking()
    (row,) = named.panel()
    assert (row.rater, row.answers, row.agreement, row.camp) == ("only", 6, None, None)
    assert Study(bare()).panel() == []


@pytest.mark.parametrize("space", [bare(), BOX], ids=["table", "box"])
def test_a_personal_search_starts_from_the_others_and_can_overrule_them(space):
    study = judge(Study(space, goal="personal", budget=18), dict.fromkeys("abcd", 1), 20)
    assert study.best(rater="new")["n"] > 8 and not study.progress(rater="new").settled
    play(study, 18, "new", sign=-1)
    assert study.best(rater="new")["n"] < 3 and study.best(rater="a")["n"] > 8


def test_raters_who_search_opposite_ends_of_a_box_each_keep_their_own_best():
    study = Study({"n": Float(0, 9), "k": Choice(["u", "v"])}, goal="personal", budget=12)
    signs = {"a": 1, "b": 1, "c": -1}
    for _ in range(12):
        for rater, sign in signs.items():
            duel = study.ask(rater=rater)
            gap = sign * (duel.a["n"] - duel.b["n"])
            study.tell(duel, "a" if gap > 0 else "b" if gap < 0 else "tie")
    high, low = study.best(rater="a"), study.best(rater="c")
    assert min(high["n"], study.best(rater="b")["n"]) > 7 and low["n"] < 2
    assert study.prob(high, low, rater="a") > 0.5 > study.prob(high, low, rater="c")
    assert order(study, rater="a")[0] > 7 and study.progress(rater="a").answers == 12


def test_a_ranking_orders_every_item_and_then_settles():
    study = Study(bare(), goal="ranking")
    asked = play(study, 12)
    early = study.progress()
    asked += play(study, 48)
    assert len({frozenset((duel.a["n"], duel.b["n"])) for duel in asked}) == 60
    assert order(study) == list(range(12))[::-1] and study.best()["n"] == 11
    assert not early.settled and study.settled
    assert early.reliability < 0.75 and 0.85 < study.progress().reliability < 1
    assert all(row.low < row.utility < row.high for row in study.ranking())


@pytest.mark.parametrize("goal", ["best", "personal", "ranking"])
def test_a_panel_that_is_reopened_or_undone_asks_what_an_unbroken_one_would(goal, tmp_path):
    study = judge(Study(bare(), goal=goal, path=tmp_path / "s.db"), {"a": 1, "b": -1}, 17)
    play(study, 3, "a")
    copy = pickle.loads(pickle.dumps(judge(Study(bare(), goal=goal), {"a": 1, "b": -1}, 17)))
    play(copy, 4, "a")
    copy.undo()
    reopened = Study.open(study.path)
    assert reopened.goal == goal and reopened.panel() == copy.panel()
    assert reopened.ask(rater="a") == copy.ask(rater="a")


def test_a_ranking_leaves_out_what_is_dropped_or_skipped_and_fills_galleries():
    study = Study(bare(5), goal="ranking")
    study.drop(4)
    study.tell(skipped := study.ask(), "skip")
    asked = play(study, 12)
    assert all(sorted(duel.options, key=str) != sorted(skipped.options, key=str) for duel in asked)
    assert sorted(option["n"] for option in study.ask_gallery(4).options) == [0, 1, 2, 3]


def test_a_wrong_goal_is_refused_and_a_stored_one_can_be_changed(tmp_path):
    with pytest.raises(PabboError, match="goal"):
        Study(bare(), goal="worst")
    with pytest.raises(PabboError, match="finite set"):
        Study(BOX, goal="ranking", path=tmp_path / "box.db")
    assert not (tmp_path / "box.db").exists()
    Study(BOX, path=tmp_path / "box.db")
    with pytest.raises(PabboError, match="finite set"):
        Study(BOX, goal="ranking", path=tmp_path / "box.db")
    assert Study.open(tmp_path / "box.db").goal == "best"
    Study(BOX, goal="personal", path=tmp_path / "box.db")
    assert Study(BOX, path=tmp_path / "box.db").goal == "personal"


def test_a_study_is_not_settled_while_bare_items_were_never_shown():
    study = Study(bare(30), budget=60)
    for _ in range(3):
        for loser in range(19):
            study.add(19, loser, "a")
    assert not study.settled
    for _ in range(3):
        for loser in range(20, 30):
            study.add(19, loser, "a")
    assert study.settled


def test_raters_are_limited(tmp_path):
    study = Study(bare(), "random")
    for rater in range(1_999):
        study.add(0, 1, "a", rater=rater)
    (table := tmp_path / "more.csv").write_text("a,b,answer,rater\n2,3,a,x\n2,3,a,y\n")
    with pytest.raises(PabboError, match="limit of 2,000 raters"):
        study.import_csv(table)
    study.add(0, 1, "a", rater="x")
    for more in (lambda: study.ask(rater="y"), lambda: study.add(0, 1, "a", rater="y")):
        with pytest.raises(PabboError, match="limit of 2,000 raters"):
            more()
    study.add(0, 1, "b", rater="0")
    study.undo(rater="x")
    study.add(0, 1, "a", rater="y")
    assert len(study.raters) == 2_000


def test_an_earlier_panel_is_many_people():
    old = judge(Study(bare()), {f"r{n}": 1 if n % 2 else -1 for n in range(8)}, 25)
    study = Study(bare(), earlier=[old])
    study.add(3, 8, "a")
    study.add(4, 7, "a")
    assert study.prob(0, 11) > 0.7


def test_the_terminal_shows_camps_and_each_raters_best(tmp_path, capsys):
    signs = {f"r{n}": 1 if n < 4 else -1 for n in range(7)}
    study = judge(Study(bare(), goal="personal", path=tmp_path / "s.db"), signs, 25)
    main(["show", str(study.path), "--no-plots"])
    output = capsys.readouterr().out
    assert "Camp 1 has 4 raters" in output and "their best" in output and "reliability" in output
