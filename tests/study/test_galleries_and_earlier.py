import numpy as np
import pytest

from pabbo import Choice, Float, Items, PabboError, Study

BOX = {name: Float(0, 1) for name in "wxyz"}
NAMES = Items([{"name": name} for name in "abcdefghij"], id="name")


def distance(option, ideal):
    return np.linalg.norm(np.array([option[name] for name in BOX]) - ideal)


def played(study, ideal, duels):
    for _ in range(duels):
        duel = study.ask()
        study.tell(duel, "a" if distance(duel.a, ideal) < distance(duel.b, ideal) else "b")
    return study


@pytest.mark.parametrize(("answer", "pairs"), [(2, 3), ([3, 0], 5), ([1, 0, 3, 2], 6), ("tie", 6)])
def test_a_gallery_is_stored_exported_and_undone_as_one_answer(answer, pairs, tmp_path):
    study = Study(BOX, path=tmp_path / "s.db")
    gallery = study.ask_gallery(4)
    assert Study.open(study.path).ask_gallery(4) == gallery
    study.tell(gallery, answer)
    study.export_csv(tmp_path / "out.csv")
    (copy := Study(BOX)).import_csv(tmp_path / "out.csv")
    for each in copy, Study.open(study.path):
        assert (len(each.history), each.progress().answers) == (pairs, 1)
        assert answer == "tie" or each.best() == gallery.options[np.ravel(answer)[0]]
        each.undo()
        assert each.history == []
    assert study.ask_gallery(4) == gallery


@pytest.mark.parametrize("answer", [4, -1, [0, 0], "a", True, [], 1.0])
def test_a_bad_answer_to_a_gallery_changes_nothing(answer):
    study = Study(BOX)
    with pytest.raises(PabboError, match=r"Unknown answer|twice"):
        study.tell(study.ask_gallery(4), answer)
    assert study.history == []


def test_a_gallery_can_hold_a_whole_small_space_and_no_more():
    study = Study({"kind": Choice(["p", "q", "r"])})
    assert sorted(option["kind"] for option in study.ask_gallery(3).options) == ["p", "q", "r"]
    assert study.ask_gallery(4) == study.ask_gallery(3)


def test_a_pick_counts_for_less_than_as_many_wins():
    picked, duelled = Study(NAMES), Study(NAMES)
    picked.tell(gallery := picked.ask_gallery(9), 0)
    for each in picked.history:
        duelled.add(each.a, each.b, each.answer)
    (unseen,) = (item for item in NAMES if item not in gallery.options)
    winner = gallery.options[0]
    assert 0.5 < picked.prob(winner, unseen) < duelled.prob(winner, unseen)


@pytest.fixture(scope="module")
def crowd():
    ideals = np.random.default_rng(0).normal([0.8, 0.2, 0.8, 0.2], 0.05, (6, 4))
    return [played(Study(BOX, budget=15, seed=n), ideal, 15) for n, ideal in enumerate(ideals)]


def test_a_crowd_gives_a_start_and_is_overruled(crowd):
    assert distance(Study(BOX, earlier=crowd).best(untried=True), [0.8, 0.2, 0.8, 0.2]) < 0.15
    contrary = played(Study(BOX, earlier=crowd), [0.15, 0.85, 0.2, 0.7], 30)
    assert distance(contrary.best(), [0.15, 0.85, 0.2, 0.7]) < 0.2


def test_the_new_answers_tell_whom_in_the_crowd_to_follow():
    crowd = []
    for order in ["abcdefghij", "jihgfedcba"] * 2:
        crowd.append(study := Study(NAMES))
        for step in (1, 3, 5):
            for winner, loser in zip(order, order[step:], strict=False):
                study.add(winner, loser, "a")
    for answer, favourite, other in [("a", "b", "i"), ("b", "i", "b")]:
        study = Study(NAMES, earlier=crowd)
        for first, second in ["ch", "dg", "cg"]:
            study.add(first, second, answer)
        assert study.prob(favourite, other) > 0.6


@pytest.mark.parametrize("strategy", ["pabbo", "fixed-rule"])
def test_earlier_files_are_copied_and_left_alone(strategy, tmp_path):
    old = played(Study(BOX | {"w": Float(-1, 2)}, path=tmp_path / "old.db"), [0.9] * 4, 12)
    content = old.path.read_bytes()
    study = Study(BOX, strategy, earlier=[old.path], path=tmp_path / "new.db")
    guess, duel = study.best(untried=True), study.ask()
    assert old.path.read_bytes() == content and np.mean([*guess.values()]) > 0.6
    old.path.unlink()
    reopened = Study.open(study.path)
    assert (reopened.best(untried=True), reopened.ask(), reopened.history) == (guess, duel, [])


def test_an_earlier_study_may_have_other_items_choices_and_steps():
    old = Study(NAMES)
    for _ in range(3):
        old.tell(
            gallery := old.ask_gallery(9), int(np.argmin([x["name"] for x in gallery.options]))
        )
    old.add("a", "b", "a")
    fewer_and_more = Items([{"name": name} for name in "zcba"], id="name")
    assert Study(fewer_and_more, earlier=[old]).best(untried=True) == {"name": "a"}
    with pytest.raises(PabboError, match="compares none of these items"):
        Study(Items([{"name": "y"}, {"name": "z"}], id="name"), earlier=[old])

    old = Study({"x": Float(0, 100), "kind": Choice(["p", "q", "gone"])})
    for x in np.linspace(0.3, 84.3, 12):
        old.add({"x": x + 9, "kind": "q"}, {"x": x, "kind": "gone" if x < 30 else "p"}, "a")
    new = Study({"x": Float(0, 100, step=5), "kind": Choice(["new", "q", "p"])}, earlier=[old])
    guess = new.best(untried=True)
    assert guess["x"] % 5 == 0 and new.prob(guess, {"x": 5, "kind": "p"}) > 0.5


def test_a_study_of_another_space_is_refused_with_the_difference(crowd):
    with pytest.raises(PabboError, match="lacks the parameter 'v'"):
        Study(BOX | {"v": Float(0, 1)}, earlier=crowd)
    with pytest.raises(PabboError, match="limit of 200"):
        Study(BOX, earlier=crowd * 34)
