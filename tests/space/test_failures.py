"""Options that fail or are dropped, and rules that hide a part of the space."""

import numpy as np
import pytest

from pabbo import Choice, Float, Int, Items, PabboError, Study
from pabbo.space import make_space
from pabbo.space.region import Region

FILTER = {"gain": Float(0, 9), "tone": Float(0, 1), "mode": Choice(["soft", "warm", "hard"])}
ECHO = {"effect": Choice(["off", "echo"]), "delay": Float(50, 500), "gain": Float(0, 1)}


def options_in(region, count, seed):
    return [*map(region.option_at, region.domain.sample(count, np.random.default_rng(seed)))]


@pytest.mark.parametrize(
    ("space", "fails"),
    [
        (FILTER, lambda o: o["gain"] > 6),
        (FILTER, lambda o: 3 < o["gain"] < 6),
        (FILTER, lambda o: not 1.5 < o["gain"] < 7.5),
        (FILTER, lambda o: o["mode"] == "hard"),
        (FILTER, lambda o: o["gain"] / 9 + o["tone"] > 1.2),
        (FILTER | {"gain": Int(0, 8), "tone": Int(0, 9)}, lambda o: o["gain"] > 5),
        (FILTER | {"gain": Float(0, 9, when={"mode": "hard"})}, lambda o: o.get("gain", 0) > 1),
    ],
)
def test_a_region_keeps_out_of_a_zone_that_fails_and_keeps_the_rest(space, fails):
    space = make_space(space)
    tried = options_in(Region(space), 90, seed=0)
    failed, worked = [o for o in tried if fails(o)][:8], [o for o in tried if not fails(o)]
    region = Region(space, dropped=failed, worked=worked)
    assert np.mean([*map(fails, options_in(region, 300, seed=1))]) < 0.06
    good = region.points([o for o in options_in(Region(space), 300, seed=2) if not fails(o)])
    assert np.isclose(region.domain.snap(good), good).all(axis=1).mean() > 0.6


def test_one_drop_rules_out_little_even_at_the_outset():
    space = make_space(FILTER)
    dropped, *worked = options_in(Region(space), 3, seed=0)
    region = Region(space, dropped=[dropped], worked=worked)
    points = space.domain.sample(300, np.random.default_rng(1))
    assert np.isclose(region.domain.snap(points), points).all(axis=1).mean() > 0.97


def test_dropped_items_say_nothing_of_their_neighbours():
    items = Items([{"id": n, "size": n} for n in range(30)], "id")
    assert len(Region(items, dropped=list(items)[20::2], worked=list(items)[:5]).domain.pool) == 25


def test_a_study_whose_ideal_fails_loses_few_questions_and_recommends_what_works():
    study = Study(FILTER)
    for _ in range(30):
        gallery = study.ask_gallery(3)
        gains = [option["gain"] for option in gallery.options]
        for option in (option for option in gallery.options if option["gain"] > 6):
            study.drop(option)
        if max(gains) <= 6:
            study.tell(gallery, gains.index(max(gains)))
    assert study.answered >= 25
    assert 5 < study.best(untried=True)["gain"] <= 6


@pytest.mark.parametrize(
    "feasible",
    [
        lambda o: o["effect"] == "echo" or o["delay"] == 200,
        lambda o: (lambda effect, delay, gain: effect == "echo" or delay == 237)(**o),
    ],
)
@pytest.mark.parametrize("delay", [Float(50, 500), Int(50, 500)])
def test_a_function_that_pins_a_number_and_so_hides_a_choice_is_refused(feasible, delay, tmp_path):
    with pytest.raises(PabboError, match=r"effect = 'off'.*when="):
        Study(ECHO | {"delay": delay}, feasible=feasible, path=tmp_path / "s.db")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("feasible", "cause"),
    [
        (lambda o: o["effect"] != "off" and o["gain"] < 0.5, "every option with effect = 'off'"),
        (lambda o: o["gain"] < 0.002, "passes only"),
    ],
)
def test_a_function_that_rules_out_a_choice_or_nearly_all_is_obeyed_and_named(feasible, cause):
    with pytest.warns(UserWarning, match=cause):
        study = Study(ECHO, feasible=feasible)
    assert all(map(feasible, study.ask().options))


def test_a_constraint_that_hides_a_branch_is_named():
    space = ECHO | {"delay": Float(50, 500, when={"effect": "echo"})}
    with pytest.warns(UserWarning, match="effect = 'off'.*counts as 0"):
        Study(space, constraints=["delay >= 100 + gain"])


@pytest.mark.filterwarnings("error")
def test_an_ordinary_function_is_not_remarked_on():
    many = ECHO | {"voice": Choice(range(40))}
    Study(many, feasible=lambda o: o["gain"] < (0.02 if o["effect"] == "off" else 0.2))
