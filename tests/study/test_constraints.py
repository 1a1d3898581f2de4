import numpy as np
import pytest

from pabbo import Choice, Float, Int, Items, PabboError, Study
from pabbo.space.constraints import parse_constraints

PARTS = {name: Float(0, 100) for name in ("flour", "oats", "nuts", "honey")}
WHOLE = "flour + oats + nuts + honey == 100"


def options_of(study, duels=5):
    """All that the study asks and recommends, as a judge who likes a high first value answers."""
    name, options = next(iter(study.space.parameters)), []
    for _ in range(duels):
        duel = study.ask()
        study.tell(duel, "a" if duel.a[name] > duel.b[name] else "b")
        options += duel.options
    return [*options, *study.ask_gallery(3).options, study.best(), study.best(untried=True)]


@pytest.mark.parametrize(
    ("text", "weights", "relation", "bound"),
    [
        ("x + 2 * y <= 30", {"x": 1, "y": 2}, "<=", 30),
        ("2 (x - y) / 4 > y - 1", {"x": -0.5, "y": 1.5}, "<", 1),
        ("brown sugar = 3x", {"brown sugar": 1, "x": -3}, "==", 0),
    ],
)
def test_a_constraint_is_read_as_a_weighted_sum(text, weights, relation, bound):
    (found,) = parse_constraints([text], ["x", "y", "brown sugar"])
    assert (found.weights, found.relation, found.bound) == (weights, relation, bound)


@pytest.mark.parametrize(
    ("constraints", "cause"),
    [
        (["x * y <= 1"], "not linear"),
        (["x + z <= 1"], "'z' is not among"),
        (["open('made', 'w') <= 1"], "'open' is not among"),
        (["x + y"], "it has no <="),
        (["kind <= 1"], "not a number"),
        (["x <= 9", "x + y >= 15", "y <= 2"], "'x \\+ y >= 15' together with 'y <= 2'"),
        (["2 * n == 3"], "in steps of 1"),
    ],
)
def test_a_bad_or_impossible_set_is_refused_with_its_cause(constraints, cause, tmp_path):
    space = {"x": Float(0, 10), "y": Float(0, 10), "n": Int(0, 5), "kind": Choice(["p", "q"])}
    with pytest.raises(PabboError, match=cause):
        Study(space, constraints=constraints, path=tmp_path / "s.db")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("strategy", ["pabbo", "pabbo-1", "random", "tree", "ideal-point"])
def test_every_option_holds_after_rounding_in_a_sliver_of_the_box(strategy):
    space = PARTS | {"eggs": Int(1, 12), "salt": Float(0.01, 10, log=True)}
    study = Study(space, strategy, constraints=[WHOLE, "nuts + 10 * eggs + salt <= 24"])
    for option in options_of(study):
        assert sum(option[name] for name in PARTS) == pytest.approx(100, abs=1e-8)
        assert option["nuts"] + 10 * option["eggs"] + option["salt"] <= 24
        assert study.space.check(option) == option


def test_a_function_is_obeyed_and_asked_for_again(tmp_path):
    def inside(option):
        return np.hypot(option["x"] - 0.2, option["y"] - 0.7) < 0.05

    study = Study({"x": Float(0, 1), "y": Float(0, 1)}, feasible=inside, path=tmp_path / "s.db")
    assert all(map(inside, options_of(study)))
    with pytest.raises(PabboError, match="feasible="):
        Study.open(study.path)
    assert Study.open(study.path, feasible=inside).best() == study.best()
    with pytest.raises(PabboError, match="No option could be found"):
        Study({"x": Float(0, 1)}, feasible=lambda option: False)


def test_a_space_file_and_a_table_take_constraints(tmp_path):
    file = tmp_path / "space.yaml"
    bounds = "{type: int, low: 0, high: 9}"
    file.write_text(f"x: {bounds}\ny: {bounds}\nconstraints:\n  - x + y == 9\n")
    assert {option["x"] + option["y"] for option in options_of(Study(file))} == {9}
    items = Items([{"price": price, "name": f"n{price}"} for price in range(9)], id="name")
    study = Study(items, constraints=["price < 4"])
    assert {option["price"] for option in options_of(study, 8)} == {0, 1, 2, 3}


def test_a_mixture_is_found():
    found = 0
    for seed in range(10):
        ideal, study = 100 * np.random.default_rng(seed).dirichlet([3] * 4), Study(PARTS, seed=seed)
        study.change_space(PARTS, constraints=[WHOLE])
        for _ in range(30):
            duel = study.ask()
            a, b = (np.linalg.norm([*option.values()] - ideal) for option in duel.options)
            study.tell(duel, "a" if a < b else "b")
        both = [[*study.best(untried=untried).values()] for untried in (False, True)]
        found += np.abs(both - ideal).max() <= 4
    assert found >= 8
