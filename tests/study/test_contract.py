"""What every duel method promises. Fits are slow, so each test makes the most of few answers."""

import math
import random

import numpy as np
import pytest
import torch

from pabbo import Choice, Float, Int, Items, Study
from pabbo.methods import DUEL_METHODS, make_strategy
from pabbo.space import make_space
from pabbo.strategy import FIRST_WINS, SECOND_WINS, History, Setting

# The paper's networks each take one fixed dimension, and `prior-bayes` needs a problem's prior.
FIXED = {"paper-1d": 1, "paper-2d": 2}
any_space = pytest.mark.parametrize(
    "method", [m for m in DUEL_METHODS if "paper" not in m and m != "prior-bayes"]
)

MIXED = {
    "rate": Float(1e-5, 1e-1, log=True),
    "mix": Float(0, 1, step=0.25),
    "taps": Int(1, 8),
    "mode": Choice(["soft", "hard", None]),
    "loud": Choice([False, True]),
}
PLAIN = {"rate": 1e-3, "mix": 0.5, "taps": 4, "mode": None, "loud": False}
ROWS = [{"name": name, "size": size} for name, size in zip("pqrs", [1, 2, 2, None], strict=True)]


def global_generators():
    _, key, *rest = np.random.get_state()  # noqa: NPY002
    return random.getstate(), key.tolist(), rest, torch.get_rng_state().tolist()


def assert_in_mixed_space(option):
    assert list(option) == list(MIXED)
    assert type(option["rate"]) is float and 1e-5 <= option["rate"] <= 1e-1
    assert type(option["mix"]) is float and option["mix"] in (0, 0.25, 0.5, 0.75, 1)
    assert type(option["taps"]) is int and 1 <= option["taps"] <= 8
    assert option["mode"] in ("soft", "hard", None)
    assert type(option["loud"]) is bool


@any_space
def test_a_study_asks_legal_duels_and_the_same_ones_after_a_break(method, tmp_path):
    before = global_generators()
    unbroken = Study(MIXED, method, seed=3)
    first = unbroken.ask()
    unbroken.tell(first, "b")
    unbroken.best()  # a fit that a reopened study never makes
    unbroken.add(first.b, PLAIN, "a")
    second = unbroken.ask()
    for duel in (first, second):
        assert_in_mixed_space(duel.a)
        assert_in_mixed_space(duel.b)
        assert duel.a != duel.b

    broken = Study(MIXED, method, seed=3, path=tmp_path / "study.db")
    broken.tell(broken.ask(), "b")
    broken.add(first.b, PLAIN, "b")
    broken.best()  # a fit that must not outlive the undo
    broken.undo()
    broken.add(first.b, PLAIN, "a")
    assert broken.ranking() == unbroken.ranking()
    assert Study.open(broken.path).ask() == second
    assert global_generators() == before


@pytest.mark.parametrize("answers", [("a", "a", "a", "b", "a", "tie"), ("tie",) * 6])
@any_space
def test_contradictions_repeats_and_ties_give_finite_results(method, answers):
    study = Study({"x": Float(0, 1)}, method)
    x, y, z = {"x": 0.0}, {"x": 1 / 3}, {"x": 1.0}
    pairs = [(x, y), (y, z), (z, x), (x, y), (z, y), (y, {"x": 1 / 3 + 1e-9})]
    for (a, b), answer in zip(pairs, answers, strict=True):
        study.add(a, b, answer)
    assert study.best() in [option for pair in pairs for option in pair]
    for a, b in [(x, y), (z, {"x": 0.5}), (x, x)]:
        assert 0 <= study.prob(a, b) <= 1
        assert study.prob(a, b) + study.prob(b, a) == pytest.approx(1, abs=1e-6)
    for row in study.ranking():
        assert math.isfinite(row.utility) and 0 <= row.deviation < math.inf
    duel = study.ask(against=y)
    assert duel.a == y != duel.b and 0 <= duel.b["x"] <= 1


@any_space
def test_a_tiny_table_is_exhausted_and_its_winner_found(method):
    study = Study(Items(ROWS[:3], id="name"), method, budget=3)
    while not study.exhausted:
        duel = study.ask()
        assert duel.a in ROWS and duel.b in ROWS and duel.a != duel.b
        study.tell(duel, "a" if duel.a["name"] > duel.b["name"] else "b")
    assert 3 <= len(study.history) <= 4
    assert study.prob("r", "p") > 0.5
    assert study.best()["name"] == "r"


@pytest.mark.parametrize("space", [MIXED, Items(ROWS, id="name")], ids=["rounded", "pool"])
@any_space
def test_the_strategy_itself_proposes_legal_and_different_points(method, space):
    """A study mends a bad proposal, and so would hide it. The evaluation runner does not."""
    domain, rng = make_space(space).domain, np.random.default_rng(0)
    strategy = make_strategy(method, Setting(domain, budget=1))
    points = domain.sample(4, rng)
    empty = History.empty(domain.dimensions)
    history = empty.plus(points[0], points[1], FIRST_WINS).plus(points[2], points[0], SECOND_WINS)
    for past, against in [(empty, points[3]), (history, None), (history, points[3])]:
        duel = np.array(strategy.propose(past, rng, against))
        assert duel.dtype == np.float64 and not np.array_equal(*duel)
        np.testing.assert_allclose(domain.snap(duel), duel, atol=1e-9)
        assert against is None or np.array_equal(duel[0], against)
    assert np.isfinite(strategy.predict(empty, points)).all()
    assert any(np.array_equal(strategy.recommend(history), point) for point in points[:3])


@pytest.mark.parametrize("method", FIXED)
def test_the_papers_networks_serve_a_study_of_their_dimension(method, tmp_path):
    space = {f"x{n}": Float(0, 1) for n in range(FIXED[method])}
    unbroken, broken = Study(space, method), Study(space, method, path=tmp_path / "study.db")
    for answer in ("a", "tie", "b"):
        broken = Study.open(broken.path)
        broken.tell(duel := broken.ask(), answer)
        assert duel.a != duel.b and duel == unbroken.ask()
        unbroken.tell(duel, answer)
    assert broken.prob(duel.a, duel.b) + broken.prob(duel.b, duel.a) == pytest.approx(1, abs=1e-6)
    assert broken.best() in [option for each in broken.history for option in (each.a, each.b)]
