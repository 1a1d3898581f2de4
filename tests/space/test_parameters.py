import json
import math

import numpy as np
import pytest

from pabbo import Choice, Float, Int, PabboError
from pabbo.space import make_space, restore_space

PARAMETERS = [
    Float(-3, 7),
    Float(1e9, 1e9 + 1),
    Float(1e-12, 2e-12),
    Float(1e-5, 1e-1, log=True),
    Float(100, 100.001, log=True),
    Float(0.1, 0.75, step=0.1),
    Float(0.5, 100, log=True, step=0.5),
    Int(-2, 2),
    Int(0, 10, step=3),
    Int(1, 10**9, log=True),
    Int(4, 4),
    Float(1.5, 1.5),
    Float(0, 0, step=0.5),
    Float(1.23456789e-5, 1.23456789e-5, log=True),
    Choice([8, 16, 64, 256], ordered=True),
    Choice(["only"], ordered=True),
    Choice(["only"]),
    Choice([True, False]),
    Choice(["a", 1, 2.5, None]),
]


@pytest.mark.parametrize("parameter", PARAMETERS, ids=repr)
def test_decoding_is_legal_stable_and_agrees_with_rounding(parameter):
    space = make_space({"p": parameter, "x": Float(0, 1)})
    restored = restore_space(json.loads(json.dumps(space.describe())))
    assert restored.parameters == space.parameters
    points = np.random.default_rng(0).uniform(-0.1, 1.1, (100, space.dimensions)).clip(0, 1)
    for point, snapped in zip(points, space.domain.snap(points), strict=True):
        option = space.decode(point)
        assert space.check(option) == option == space.decode(space.encode(option))
        assert type(option["p"]) is type(space.check(option)["p"])
        np.testing.assert_allclose(space.encode(option), snapped, atol=1e-5)


def test_known_positions():
    space = make_space({"rate": Float(1e-5, 1e-1, log=True), "gain": Float(2, 4)})
    assert space.decode(np.array([0.5, 0.25])) == {"rate": 1e-3, "gain": 2.5}
    assert space.decode(np.array([1.0, 0.0])) == {"rate": 1e-1, "gain": 2.0}


def test_steps_carry_no_rounding_error():
    assert Float(0, 0.7, step=0.1).values() == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    assert Float(0, 1, step=0.1).check(0.1 + 0.2, "x") == 0.3


def test_every_integer_gets_an_equal_share():
    values = [Int(1, 4).decode([position]) for position in (np.arange(100) + 0.5) / 100]
    assert [values.count(n) for n in (1, 2, 3, 4)] == [25] * 4


def test_a_small_discrete_space_is_a_pool():
    space = make_space({"n": Int(1, 3), "on": Choice(["y", "n"]), "c": Choice([1, 2, 3])})
    assert space.domain.categories == ((1,), (2, 3, 4))
    assert len({tuple(space.decode(point).values()) for point in space.domain.pool}) == 18
    assert make_space({"n": Int(1, 10**6)}).domain.pool is None


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Float(2, 1), "reversed"),
        (lambda: Int(2, 1), "reversed"),
        (lambda: Float(0, math.inf), "high must be finite"),
        (lambda: Int(math.nan, 1), "low must be finite"),
        (lambda: Float("0", 1), "low must be a number"),
        (lambda: Int(0, 2.5), "whole number"),
        (lambda: Float(-1, 1, log=True), "log range must lie above zero"),
        (lambda: Int(0, 9, log=True), "log range must lie above zero"),
        (lambda: Float(0, 1, step=0), "step must be positive"),
        (lambda: Float(0, 1, step=2), "larger than the whole range"),
        (lambda: Choice([]), "empty"),
        (lambda: Choice("abc"), "must be a list"),
        (lambda: Choice(["a", "b", "a"]), "repeats the option 'a'"),
        (lambda: Choice([[1], [2]]), "An option must be"),
        (lambda: Choice(range(10**12)), "limit of 64"),
        (lambda: make_space({"c": Choice(["only"])}), "only one option"),
        (lambda: make_space({f"x{n}": Float(0, 1) for n in range(65)}), "limit of 64"),
    ],
)
def test_a_bad_definition_is_named(make, cause):
    with pytest.raises(PabboError, match=cause):
        make()
