"""An exported specialist, run by ONNX Runtime alone."""

import json
import subprocess
import sys
from functools import partial

import numpy as np
import onnx
import pytest

import pabbo
from benchmarks.graphs import Studies
from pabbo import Choice, Float, Int, Items, PabboError, Study, TaskPrior
from pabbo.cli import main
from pabbo.exporting import specialist
from pabbo.exporting.units import option_of
from tests.exporting.conftest import SPACE, liking
from tests.policies.specialist.conftest import rate, trained

INF, NAN = np.inf, np.nan
ALONE = """
import sys
class OnlyThese:
    def find_spec(self, name, *_):
        if name.split(".")[0] not in {"numpy", "onnxruntime", *sys.stdlib_module_names}:
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, OnlyThese())
import numpy as np, onnxruntime
session = onnxruntime.InferenceSession(sys.argv[1])
blank = {"state": 0, "low": -np.inf, "high": np.inf}
inputs = {x.name: np.full((1, *x.shape[1:]), blank.get(x.name, np.nan), "f") for x in session.get_inputs()}
inputs["answer"] = np.array([0])
for _ in range(16):
    inputs["state"], a, b, best = session.run(None, inputs)
    inputs["answer"] = np.where(abs(a[:, 0] - 12) < abs(b[:, 0] - 12), 1, -1)
print(best[0, 0])
"""  # noqa: E501


def bowl(ideal, options):
    return -np.square(np.stack([options[name] for name in "xyz"], 1) - ideal).sum(axis=1)


def exported(folder, space, draw, constraints=None):
    policy = trained(TaskPrior(space, draw, constraints), folder / "run")
    return pabbo.export(policy, folder / "policy.onnx")


def test_a_whole_study_needs_only_onnxruntime_and_numpy(cakes, tmp_path):
    done = subprocess.run(
        [sys.executable, "-I", "-c", ALONE, cakes[1]], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert abs(float(done.stdout) - 12) < 4


def test_the_file_is_standard_and_describes_its_space(cakes, bakers):
    onnx.checker.check_model(model := onnx.load(cakes[1]), full_check=True)
    assert [each.domain for each in model.opset_import] == [""]
    assert [x.name for x in model.graph.input] == [
        "state",
        "answer",
        "facts",
        "start",
        "low",
        "high",
    ]
    described = json.loads(model.metadata_props[0].value)
    assert described["space"] == bakers.space.describe() and described["names"] == list(SPACE)


def test_it_recommends_what_a_study_does_with_facts_a_start_ties_and_skips(cakes, bakers):
    start = {"sugar": 20, "fat": 30.1, "minutes": 25, "heat": 10, "flour": "oat", "bran": 1}
    start |= {"tin": 24, "iced": True, "salt": 1.5}
    graph = Studies(cakes[1], facts=[70, NAN], start=[20, 30.1, 25, 10, 2, 1, 2, 1, 1.5])
    study = Study(SPACE, checkpoint=cakes[0], facts={"age": 70}, start=start)
    for answer in (1, 2, 2, -1, 0, 1, -1, -1, 2, 1):
        a, b = (option_of(bakers.space, side[0]) for side in (graph.a, graph.b))
        if answer != 2:
            study.add(a, b, {1: "a", -1: "b", 0: "tie"}[answer])
        graph.tell(answer)
        assert [a, b] != [option_of(bakers.space, side[0]) for side in (graph.a, graph.b)]
        assert option_of(bakers.space, graph.best[0]) == pytest.approx(
            study.best(untried=True), abs=0.15
        )


def test_every_option_of_a_batch_keeps_its_limits_its_steps_and_the_constraint(cakes, bakers):
    low, high = np.full((6, 9), -INF), np.full((6, 9), INF)
    low[1, 0], high[2, 0], low[3, 1], high[3, 2], high[4, 3:5] = 55, 7.3, 58.25, 12.5, (2.2, 0)
    low[5, 4], low[5, 6:8] = 2, (3, 1)
    graph, person = Studies(cakes[1], 6, low=low, high=high), partial(liking, 55, "oat")
    for _ in range(12):
        for values in (graph.a, graph.b, graph.best):
            assert not (values < np.float32(low)).any() and not (values > np.float32(high)).any()
            assert (values[:, :2].astype(float).sum(axis=1) <= 80).all()
            assert (np.isnan(values[:, 5]) == (values[:, 4] != 2)).all() and (
                values[:, 8] == 1.5
            ).all()
            steps = values[:, [1, 2, 4, 6, 7]] * [10, 1, 1, 1, 1]
            np.testing.assert_allclose(steps, steps.round(), atol=1e-3)
        a, b = (
            [rate(person, option_of(bakers.space, x)) for x in side] for side in (graph.a, graph.b)
        )
        graph.tell(np.sign(np.subtract(a, b)))
    assert graph.best[0, 0] > 40 and graph.best[0, 4] == 2


def test_a_study_can_join_a_batch_and_limits_that_leave_nothing_give_nan(cakes):
    alone, batch = Studies(cakes[1]).tell(-1), Studies(cakes[1], 2).tell([-1, 1])
    np.testing.assert_allclose(batch.best[0], alone.best[0], rtol=1e-3)
    batch.inputs["state"][1] = 0
    np.testing.assert_allclose(batch.tell(1).best[1], Studies(cakes[1]).best[0], rtol=1e-3)
    np.testing.assert_allclose(batch.best[0], alone.tell(1).best[0], rtol=1e-3)
    assert np.isnan(Studies(cakes[1], low=[50, 50] + [-INF] * 7).a).all()


@pytest.mark.parametrize(
    ("part", "rules"),
    [
        (Float(0, 100), ["x + y + z == 100", "x <= 2 * y"]),
        (Int(0, 100), ["x + y + z == 100"]),
        (Float(0, 100), ["x + y + z == 100", "nonzero(x, y, z) <= 2"]),
    ],
)
def test_a_mixture_adds_up(tmp_path, part, rules):
    space = dict.fromkeys("xyz", part)
    file = exported(tmp_path, space, lambda rng: partial(bowl, 100 * rng.dirichlet([2] * 3)), rules)
    graph, ideal = Studies(file, 2, high=[[INF] * 3, [INF, 30, INF]]), [60, 40, 0]
    for _ in range(12):
        shown = np.stack([graph.a, graph.b, graph.best])
        np.testing.assert_allclose(shown.sum(axis=2), 100, atol=1e-3)
        assert (shown[:, 1, 1] <= 30).all()
        assert "x <= 2 * y" not in rules or (shown[..., 0] <= 2 * shown[..., 1]).all()
        assert "nonzero" not in rules[-1] or (shown == 0).any(axis=2).all()
        distances = np.square(shown - ideal).sum(axis=2)
        graph.tell(np.sign(distances[1] - distances[0]))
    np.testing.assert_allclose(graph.best[0], ideal, atol=12)


def test_an_item_is_its_row_and_a_grid_has_its_values(tmp_path):
    rows = [{"id": f"n{n}", "x": n % 5, "y": n // 5 % 5, "z": n // 25} for n in range(125)]
    spaces = Items(rows[::-1], "id"), dict.fromkeys("xyz", Int(0, 4))
    for name, space, high in zip("ab", spaces, (99, [INF, INF, 3]), strict=True):
        file = exported(
            tmp_path / name, space, lambda rng: partial(bowl, rng.normal(2, 1, 3)), ["x <= 3"]
        )
        graph = Studies(file, high=high, start=60 if name == "a" else [1, 2, 2])
        for _ in range(12):
            shown = np.concatenate([graph.a, graph.b, graph.best])
            assert (shown <= high).all()
            if name == "a":
                shown = np.array([[rows[124 - int(row)][x] for x in "xyz"] for row in shown[:, 0]])
            assert (shown[:, 0] <= 3).all() and (shown[0] != shown[1]).any()
            graph.tell(np.sign(np.diff(np.square(shown[:2] - [4, 1, 3]).sum(axis=1))))
        assert shown[2].tolist() == [3, 1, 3]


@pytest.mark.parametrize(
    ("more", "rules", "message"),
    [
        ({"n": Int(10**8, 10**8 + 9)}, [], "Cannot export 'n': the graph's float32"),
        ({"n": Choice([1, 2, 8])}, ["n + x <= 4"], "adds up the choice 'n'"),
    ],
)
def test_what_a_graph_cannot_express_is_refused_by_name(tmp_path, more, rules, message):
    space = dict.fromkeys("xyz", Float(0, 1)) | more
    with pytest.raises(PabboError, match=message):
        exported(tmp_path, space, lambda rng: partial(bowl, rng.random(3)), rules)
    assert not (tmp_path / "policy.onnx").exists()


def test_a_graph_that_disagrees_with_a_study_is_not_written(cakes, tmp_path, monkeypatch):
    monkeypatch.setattr(specialist, "FIRST_WINS", 0.0)
    monkeypatch.setattr(specialist, "SECOND_WINS", 1.0)
    with pytest.raises(PabboError, match="where a study recommends"):
        pabbo.export(cakes[0], tmp_path / "policy.onnx")
    assert not list(tmp_path.iterdir())


def test_the_command_takes_a_folder_and_refuses_other_policies_and_spaces(cakes, tmp_path, capsys):
    out, other = str(tmp_path / "new.onnx"), tmp_path / "space.yaml"
    assert main(["export", str(cakes[0].parent), "--out", out]) == 0
    assert (tmp_path / "new.onnx").read_bytes() == cakes[1].read_bytes()
    other.write_text("sugar: {low: 0, high: 60}")
    for flags, message in (
        (["pabbo-1", "--out", out], "holds a universal network"),
        ([cakes[0], "--out", out, "--budget", 99], "was trained for"),
        ([cakes[0], "--out", out, "--space", other], "trained for another space"),
        ([cakes[0], "--out", cakes[0]], "ends in .onnx"),
    ):
        assert main(["export", *map(str, flags)]) == 2
        assert message in capsys.readouterr().err
