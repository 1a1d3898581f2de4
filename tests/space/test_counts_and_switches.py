from itertools import combinations

import numpy as np
import pytest

from pabbo import Choice, Float, Int, Items, PabboError, Study
from pabbo.space import make_space
from pabbo.space.constraints import parse_constraints
from pabbo.space.region import Region

FRUITS = ["apple", "pear", "plum", "lime", "fig"]
AMOUNTS = dict.fromkeys(FRUITS, Float(0, 1))
WHOLE, COUNT = f"{' + '.join(FRUITS)} == 1", f"nonzero({', '.join(FRUITS)})"
SWITCHED = [
    WHOLE,
    " + ".join(f"use_{fruit}" for fruit in FRUITS) + " <= 2",
    *(f"{fruit} <= use_{fruit}" for fruit in FRUITS),
]


def region_of(space, constraints):
    return Region(make_space(space), constraints)


def drawn(region, count=300):
    return [*map(region.option_at, region.domain.sample(count, np.random.default_rng(0)))]


def test_nonzero_is_a_term_like_any_other():
    (found,) = parse_constraints(["x >= 2 nonzero(x, brown sugar) - 1"], ["x", "brown sugar"])
    assert (found.weights, found.counts) == ({"x": -1}, {"x": 2, "brown sugar": 2})
    assert found.holds({"x": 1, "brown sugar": 0}) and not found.holds({"x": 1, "brown sugar": 1})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("nonzero() <= 1", "takes names"),
        ("nonzero(apple + pear) <= 1", "takes names"),
        ("nonzero(apple, 2) <= 1", "takes names"),
        ("nonzero(apple,", "takes names"),
        ("nonzero(apple, kiwi) <= 1", "'kiwi' is not among"),
        ("nonzero(tilt) >= 1", "'tilt' can be negative"),
        (f"{COUNT} <= 0", "No option satisfies .* together with"),
    ],
)
def test_a_bad_count_is_named(text, cause):
    with pytest.raises(PabboError, match=cause):
        Study(AMOUNTS | {"tilt": Float(-1, 1)}, constraints=[WHOLE, text])


@pytest.mark.parametrize("switch", [None, Int(0, 1), Choice([True, False])], ids=repr)
def test_every_two_fruits_are_drawn_alike_and_a_near_blend_keeps_its_two(switch):
    switches = {f"use_{fruit}": switch for fruit in FRUITS if switch}
    region = region_of(AMOUNTS | switches, SWITCHED if switch else [WHOLE, f"{COUNT} <= 2"])
    used = [tuple(fruit for fruit in FRUITS if option[fruit]) for option in drawn(region, 600)]
    assert max(map(len, used)) == 2
    assert all(30 < used.count(pair) < 90 for pair in combinations(FRUITS, 2))
    near = np.array([[0.1, 0.2, 0.0, 0.6, 0.3] + [0.9] * len(switches)])
    option = region.option_at(region.domain.snap(near)[0])
    assert [option[fruit] for fruit in FRUITS] == pytest.approx([0, 0, 0, 0.65, 0.35])


def test_a_few_among_many_are_found_where_chance_finds_none():
    names = [f"x{number}" for number in range(40)]
    space = {name: Float(0, 100 if name == "x7" else 5) for name in names}
    rules = [f"{' + '.join(names)} == 100", f"nonzero({', '.join(names)}) <= 3"]
    options = drawn(region_of(space, rules))
    assert all(np.count_nonzero([*each.values()]) <= 3 and each["x7"] >= 90 for each in options)
    assert {name for each in options for name in names if each[name]} == set(names)


def test_a_count_takes_signed_numbers_and_the_columns_of_a_table():
    bands = dict.fromkeys(FRUITS, Float(-6, 12))
    values = np.array([[*o.values()] for o in drawn(region_of(bands, [f"{COUNT} <= 2"]))])
    assert (values != 0).sum(axis=1).max() == 2 and values.min() < -5 and values.max() > 11
    items = Items([{"id": n, "milk": n % 2, "nuts": n // 2} for n in range(4)], "id")
    assert {o["id"] for o in drawn(Region(items, ["nonzero(milk, nuts) <= 1"]))} == {0, 1, 2}


def test_what_does_not_apply_counts_as_zero_and_choices_of_numbers_count():
    space = {
        "nutty": Choice([False, True]),
        "nuts": Float(10, 50, when={"nutty": True}),
        "oats": Float(0, 100),
        "honey": Choice([5, 10, 25], ordered=True),
        "salt": Float(1.5, 1.5),
    }
    options = drawn(region_of(space, ["nuts + oats + honey + salt == 100", "nuts >= 20"]))
    for each in options:
        assert each.get("nuts", 0) + each["oats"] + each["honey"] == pytest.approx(98.5, abs=1e-9)
        assert each.get("nuts", 20) >= 20
    assert len({(each["nutty"], each["honey"]) for each in options}) == 6


def test_varying_one_part_keeps_the_blend_legal():
    region = region_of(AMOUNTS, [WHOLE, f"{COUNT} <= 2", "fig <= 0.5"])
    start = dict.fromkeys(FRUITS, 0.0) | {"apple": 0.7, "pear": 0.3}
    same, some, too_much = region.vary(start, "fig", [0.0, 0.2, 0.9])
    assert (same, too_much) == (start, None)
    assert some == start | {"apple": 0.8, "pear": 0.0, "fig": 0.2}


@pytest.mark.parametrize("delay", [Float(1, 9, when={"on": True}), Int(1, 9, when={"on": True})])
def test_varying_sets_what_a_condition_needs(delay):
    region = region_of({"on": Choice([False, True]), "delay": delay}, [])
    assert region.vary({"on": False}, "delay", [3]) == [{"on": True, "delay": 3}]
    assert region.vary({"on": False}, "on", [True]) == [{"on": True, "delay": 5}]
