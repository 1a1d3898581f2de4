import json

import numpy as np
import pytest

from pabbo import Choice, Float, Int, PabboError, Study
from pabbo.space import make_space, restore_space
from pabbo.space.arrays import column_reader

EFFECTS = {
    "shape": Choice(["sine", "saw", "square"], when={"wobble": True}),
    "effect": Choice(["off", "echo", "reverb"]),
    "delay": Float(50, 500, when={"effect": "echo"}),
    "wobble": Choice([True, False], when={"effect": ["echo", "reverb"]}),
    "taps": Int(1, 4, when={"effect": "reverb"}),
    "salt": Float(1.5, 1.5),
}


def applying(option):
    names = {"effect", "salt"} | {"echo": {"delay"}, "reverb": {"taps"}}.get(
        option["effect"], set()
    )
    if option["effect"] != "off":
        names |= {"wobble", "shape"} if option["wobble"] else {"wobble"}
    return names


def test_an_option_has_only_what_applies_and_one_point():
    space = make_space(EFFECTS)
    assert restore_space(json.loads(json.dumps(space.describe()))).parameters == EFFECTS
    raw = np.random.default_rng(0).random((200, space.dimensions))
    for point, snapped in zip(raw, space.domain.snap(raw), strict=True):
        option = space.decode(point)
        assert option.keys() == applying(option)
        assert option == space.decode(snapped) == space.check(option)
        np.testing.assert_allclose(space.encode(option), snapped, atol=1e-5)


def test_a_value_that_does_not_apply_is_left_out_and_one_that_does_is_needed():
    space = make_space(EFFECTS)
    given = {"effect": "off", "delay": 200, "wobble": True, "shape": None}
    assert space.check(given) == {"effect": "off", "salt": 1.5}
    with pytest.raises(PabboError, match="no value for 'delay'"):
        space.check({"effect": "echo", "wobble": False})


def test_a_pool_lists_each_option_once():
    space = make_space(EFFECTS | {"delay": Int(1, 400, when={"effect": "echo"})})
    assert len(np.unique(space.domain.pool, axis=0)) == len(space.domain.pool) == 1 + 4 * 404
    assert space.domain.rounding is not None


def test_arrays_have_nan_and_none_where_nothing_applies():
    space = make_space(EFFECTS)
    points = space.domain.sample(50, np.random.default_rng(0))
    columns = column_reader(space)(points)
    for row, option in enumerate(map(space.decode, points)):
        for name in ("delay", "taps", "salt"):
            assert columns[name][row] == pytest.approx(option.get(name, np.nan), 1e-4, nan_ok=True)
        assert [columns[n][row] for n in ("wobble", "shape")] == [
            *map(option.get, ("wobble", "shape"))
        ]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"effect": Choice(["off", "echo", "reverb"], when={"shape": "saw"})}, "form a cycle"),
        ({"taps": Int(1, 4, when={"taps": 2})}, "'taps' depends on 'taps'"),
        ({"taps": Int(1, 4, when={"efect": "echo"})}, "'taps': 'efect' is not among"),
        ({"taps": Int(1, 4, when={"effect": "eco"})}, "effect is 'eco', not one of"),
        ({"taps": Int(1, 4, when={"delay": 200})}, "'delay' must be a choice"),
        ({"taps": Int(1, 4, when={"effect": "off", "wobble": True})}, "can never apply"),
    ],
)
def test_a_bad_condition_is_named(changes, cause):
    with pytest.raises(PabboError, match=cause):
        make_space(EFFECTS | changes)


def test_a_space_file_reads_a_condition_as_it_reads_the_choice(tmp_path):
    file = tmp_path / "space.yaml"
    file.write_text(
        "version: {options: [3.9, 3.10, 3.11], ordered: yes}\n"
        "jit: {options: [off, on], when: {version: [3.10, 3.11]}}\n"
        "level: {type: int, low: 1, high: 3, when: {jit: on}}\n"
        "salt: {type: float, low: 1.5, high: 1.5}\n"
    )
    assert make_space(file).parameters == {
        "version": Choice([3.9, "3.10", 3.11], ordered=True),
        "jit": Choice(["off", "on"], when={"version": ["3.10", 3.11]}),
        "level": Int(1, 3, when={"jit": "on"}),
        "salt": Float(1.5, 1.5),
    }


def first_options(space):
    study, options = Study(space, seed=1), []
    for _ in range(5):
        duel = study.ask()
        study.tell(duel, "a" if duel.a["x"] > duel.b["x"] else "b")
        options += duel.options
    return options


def test_an_ordered_choice_is_asked_like_an_int_and_a_fixed_number_costs_nothing():
    sizes = [2**n for n in range(12)]
    plain = first_options({"x": Float(0, 1), "size": Int(0, 11)})
    space = {"x": Float(0, 1), "size": Choice(sizes, ordered=True), "salt": Float(1.5, 1.5)}
    assert first_options(space) == [o | {"size": sizes[o["size"]], "salt": 1.5} for o in plain]


def test_an_explanation_says_where_a_rule_also_covers_what_does_not_apply():
    study = Study({"effect": Choice(["off", "echo"]), "delay": EFFECTS["delay"]})
    for long in (400, 450, 500):
        for winner in ({"effect": "off"}, {"effect": "echo", "delay": long / 4}):
            study.add(winner, {"effect": "echo", "delay": long}, "a")
    best, worst = (rule.text for rule in study.explain(max_depth=1).rules)
    assert best.startswith("delay < ") and best.endswith(" or does not apply")
    assert worst.startswith("delay >= ") and "apply" not in worst
