"""Past knowledge in a space that has changed, and changes that should hardly matter."""

import numpy as np
import pytest

from pabbo import Choice, Float, Int, Items, PabboError, Study
from pabbo.space import NotInSpace, make_space, past_option

BREW = {"celsius": Float(80, 96, step=2), "grams": Choice([8, 16, 64], ordered=True)}
TONE = {"gain": Float(0, 10), "mode": Choice(["soft", "warm", "hard"])}
TEAS = [{"tea": tea} for tea in ["white", "sencha", "oolong", "assam", "smoked"]]


def test_a_past_value_keeps_its_place_between_steps_and_levels():
    space = make_space(BREW)
    option = past_option(space, {"celsius": 84.5, "grams": 28})
    ends = [space.encode({"celsius": c, "grams": g}) for c, g in ((84, 16), (86, 64))]
    np.testing.assert_allclose(space.encode(option), 0.75 * ends[0] + 0.25 * ends[1])
    for beyond in ({"celsius": 100}, {"grams": 100}, {"grams": "heaped"}):
        with pytest.raises(NotInSpace):
            past_option(space, option | beyond)
        assert past_option(space, option | beyond, beyond=True) == option | beyond


def test_values_between_steps_are_learned_from_and_never_recommended(tmp_path):
    study = Study(BREW, path=tmp_path / "s.db")
    for other in (80.7, 95.1, 89.9, 81.5, 92.2, 87.7):
        study.add({"celsius": 84.3, "grams": 16}, {"celsius": other, "grams": 16}, "a")
    study = Study.open(study.path)
    assert study.history[0].a["celsius"] == 84.3
    assert {study.best()["celsius"], study.best(untried=True)["celsius"]} <= {82, 84, 86}


@pytest.mark.parametrize("today", [TEAS, TEAS[1:4]], ids=["more", "fewer"])
def test_an_earlier_study_may_have_other_items(today):
    old = Study(Items(TEAS[:4], id="tea"))
    for loser in ("white", "sencha", "assam") * 2:
        old.add("oolong", loser, "a")
    assert Study(Items(today, id="tea"), earlier=[old]).best(untried=True) == {"tea": "oolong"}


def test_an_earlier_study_may_have_other_choices_and_their_parameters():
    old = Study(TONE)
    for gain, mode in zip((0, 1, 2, 4, 10, 3), ("soft", "warm", "hard") * 2, strict=True):
        old.add({"gain": 7, "mode": mode}, {"gain": gain, "mode": mode}, "a")
    today = TONE | {"mode": Choice(["fuzz", "soft"]), "drive": Float(0, 1, when={"mode": "fuzz"})}
    study = Study(today, earlier=[old])
    assert study.prob({"gain": 7, "mode": "soft"}, {"gain": 1, "mode": "soft"}) > 0.55
    with pytest.raises(PabboError, match="the parameter 'tone'"):
        Study(TONE | {"tone": Float(0, 1)}, earlier=[old])


def test_a_study_carries_on_with_its_choices_sorted_and_says_how_to_widen(tmp_path):
    path = tmp_path / "s.db"
    duel = Study(TONE, path=path).ask()
    assert Study(TONE | {"mode": Choice(["hard", "soft", "warm"])}, path=path).ask() == duel
    with pytest.raises(PabboError, match=r"differ in 'gain'.*change_space.*--change-space"):
        Study(TONE | {"gain": Float(0, 20)}, path=path)
    with pytest.raises(PabboError, match="differ in 'mode'"):
        Study(TONE | {"mode": Choice(["soft", "warm", "hard"], ordered=True)}, path=path)


def test_a_condition_that_is_added_later_keeps_the_answers():
    study = Study(TONE)
    for gain in (1, 5, 9):
        study.add({"gain": gain, "mode": "soft"}, {"gain": 10 - gain, "mode": "hard"}, "a")
    study.add({"gain": 1, "mode": "soft"}, {"gain": 2, "mode": "soft"}, "a")
    study.change_space(TONE | {"gain": Float(0, 10, when={"mode": "hard"})})
    assert study.best() == {"mode": "soft"} and study.ask().a != study.ask().b


def mean_regret(space, read=lambda option: option):
    """After 15 exact duels, as a share of a random option's. `read` gives x, y and the mode."""
    regrets = []
    for seed in range(10):
        rng, study = np.random.default_rng(seed), Study(space, budget=15, seed=seed)
        ideal, mode = rng.uniform(0.1, 0.9, 2), rng.choice(["a", "b", "c"])

        def loss(option, ideal=ideal, mode=mode):
            own = read(option)
            return np.hypot(*(np.array([own["x"], own["y"]]) - ideal)) + 0.2 * (own["mode"] != mode)

        for _ in range(15):
            duel = study.ask()
            study.tell(duel, "a" if loss(duel.a) < loss(duel.b) else "b")
        regrets.append(loss(study.best()) / 0.6)
    return np.mean(regrets)


def test_names_units_order_and_one_more_level_hardly_matter():
    unit, modes = Float(0, 1), Choice(["a", "b", "c"])
    plain = mean_regret({"x": unit, "y": unit, "mode": modes})
    renamed = mean_regret(
        {"hertz": Float(200, 4200), "y": unit, "mode": Choice(["A", "B", "C"])},
        lambda o: o | {"x": (o["hertz"] - 200) / 4000, "mode": o["mode"].lower()},
    )
    reordered = mean_regret({"mode": Choice(["c", "a", "b"]), "y": unit, "x": unit})
    # With 26 levels the options are few enough to be listed, and with 27 they are not.
    fewer, more = (
        mean_regret(
            {"x": Int(0, top), "y": Int(0, top), "mode": modes},
            lambda o, top=top: o | {"x": o["x"] / top, "y": o["y"] / top},
        )
        for top in (25, 26)
    )
    assert plain < 0.3 and renamed == pytest.approx(plain, abs=0.02)
    assert [reordered, fewer, more] == pytest.approx([plain] * 3, abs=0.1)
