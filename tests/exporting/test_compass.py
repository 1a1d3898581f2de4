"""The default policy's graph, and those of other compass networks."""

import json
from pathlib import Path

import numpy as np
import onnx
import pytest

import pabbo
from benchmarks.graphs import Studies
from pabbo import Choice, Float, Items, PabboError, Study
from pabbo.cli import main
from pabbo.exporting.units import option_of
from pabbo.policies.policy_file import read_policy, write_policy
from pabbo.space import make_space
from tests.exporting.conftest import SPACE

INF = np.inf
CAKES, SQUARE = make_space(SPACE), make_space({"x": Float(0, 1), "y": Float(0, 1)})
WITHOUT_CARRY = Path(__file__).parents[1] / "fixtures" / "compass-policy-v1.safetensors"
NAMES = {1: "a", -1: "b", 0: "tie"}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return pabbo.export("pabbo", tmp_path_factory.mktemp("any") / "p.onnx", space=SPACE, budget=10)


def duel_of(graph, space):
    return [option_of(space, side[0]) for side in (graph.a, graph.b)]


def assert_agreement(graph, study, space):
    for answer in (2, 1, 2, 2, -1, 0, 1, -1, -1, 2, 1):
        duel = duel_of(graph, space)
        if answer != 2:
            study.add(*duel, NAMES[answer])
        graph.tell(answer)
        assert duel_of(graph, space) not in (duel, duel[::-1])
        if study.answered:
            best = space.encode(option_of(space, graph.best[0]))
            np.testing.assert_allclose(best, space.encode(study.best(untried=True)), atol=3e-3)


def test_the_file_is_standard_and_describes_its_space(file):
    onnx.checker.check_model(model := onnx.load(file), full_check=True)
    assert [x.name for x in model.graph.input] == ["state", "answer", "start", "low", "high"]
    described = json.loads(model.metadata_props[0].value)
    assert described["space"] == CAKES.describe() and described["duels"] == 10


@pytest.mark.parametrize("start", [None, [20, 30.1, 25, 10, 1, np.nan, 2, 1, 1.5]])
def test_it_recommends_what_a_study_does_through_ties_and_skips(file, start):
    graph = Studies(file, start=start or np.nan)
    graph.inputs["start"][:] = np.nan  # Only the first call reads it.
    assert_agreement(graph, Study(SPACE, start=start and option_of(CAKES, np.array(start))), CAKES)


def test_so_does_a_fine_tuned_network_that_carries_nothing(tmp_path):
    _, description, weights = read_policy(WITHOUT_CARRY)
    description["network"]["inputs"] = 2
    weights |= {"trend_out.weight": np.full((3, 2), 0.03, "f"), "trend_out.bias": np.zeros(3, "f")}
    write_policy(policy := tmp_path / "policy.safetensors", description, weights)
    graph = Studies(pabbo.export(policy, tmp_path / "policy.onnx", space=SQUARE))
    assert_agreement(graph, Study(SQUARE, checkpoint=policy), SQUARE)


def test_a_batch_finds_each_ideal_within_limits_that_change_and_past_the_budget(file):
    low, high = np.full((4, 9), -INF), np.full((4, 9), INF)
    low[1, 0], high[2, 0], low[3, 4], high[3, 2] = 45, 12.5, 2, 12.5
    graph, ideals = Studies(file, 4, low=low, high=high), np.array([15, 20, 3, 50])
    for turn in range(24):
        for values in (graph.a, graph.b, graph.best):
            assert not (values < graph.inputs["low"]).any()
            assert not (values > graph.inputs["high"]).any()
            assert (np.isnan(values[:, 5]) == (values[:, 4] != 2)).all()
            steps = values[:, [1, 2, 4, 6, 7]] * [10, 1, 1, 1, 1]
            np.testing.assert_allclose(steps, steps.round(), atol=1e-3)
        if turn == 12:
            graph.inputs["high"][:, 3] = 1.5
        graph.tell(np.sign(abs(graph.b[:, 0] - ideals) - abs(graph.a[:, 0] - ideals)))
    assert np.abs(graph.best[:, 0] - [15, 45, 3, 50]).mean() < 5


def test_narrow_limits_are_searched_as_finely_as_wide_ones(tmp_path):
    low, high = np.array([[0, 0], [0.6, 0.1]]), np.array([[1, 1], [0.62, 0.6]])
    file = pabbo.export("pabbo", tmp_path / "policy.onnx", space=SQUARE, budget=15)
    graph = Studies(file, 2, low=low, high=high)

    def regret(values):
        return np.square((values - low) / (high - low) - [0.8, 0.3]).sum(axis=1)

    for _ in range(15):
        graph.tell(np.sign(regret(graph.b) - regret(graph.a)))
    assert (regret(graph.best) < 0.02).all()


def test_a_study_can_join_a_batch_and_limits_that_leave_nothing_give_nan(file):
    batch = Studies(file, 2).tell([-1, 1])
    batch.inputs["state"][1] = 0
    alone = Studies(file)
    np.testing.assert_allclose(batch.tell(1).a[1], alone.a[0], rtol=1e-3)
    np.testing.assert_allclose(batch.best[0], alone.tell(-1).tell(1).best[0], rtol=1e-3)
    alone.inputs["low"][0, 0] = 61
    assert np.isnan(alone.tell(1).a).all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "Name it with `space`"),
        ({"space": Items([{"id": "tea"}, {"id": "milk"}], "id")}, "Cannot export items"),
        ({"space": {"drink": Choice(["tea", "milk", "juice"])}}, "choices alone"),
        ({"space": SPACE, "budget": 101}, "budget must be a whole number from 1 to 100"),
    ],
)
def test_what_it_cannot_express_is_refused(tmp_path, given, message):
    with pytest.raises(PabboError, match=message):
        pabbo.export("pabbo", tmp_path / "policy.onnx", **given)


def test_the_command_takes_a_space_file_without_constraints(tmp_path, capsys):
    space, out = tmp_path / "space.yaml", tmp_path / "policy.onnx"
    command = ["export", "pabbo", "--space", str(space), "--out", str(out), "--budget", "5"]
    space.write_text("x: {low: 0, high: 1}\ny: {low: 0, high: 1}\nconstraints: [x + y <= 1]")
    assert main(command) == 2 and "the constraint 'x + y <= 1'" in capsys.readouterr().err
    space.write_text("x: {low: 0, high: 1}")
    assert main(command) == 0 and 0 <= Studies(out).a[0, 0] <= 1
