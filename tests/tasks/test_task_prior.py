import csv
from pathlib import Path

import numpy as np
import pytest

from pabbo import Choice, Float, Int, Items, PabboError, TaskPrior
from pabbo.cli import main
from pabbo.tasks.priors.prior import EVALUATION, TRAINING
from pabbo.tasks.priors.problem import draw_problem

LINE = {"x": Float(-3, 5)}
MIXED = {
    "rate": Float(1e-3, 10, log=True),
    "dose": Float(0.1, 0.7, step=0.1),
    "count": Int(1, 9),
    "tone": Choice(["warm", "cold", None]),
    "lit": Choice([False, True]),
}


def nearness(rng):
    ideal = rng.normal()
    return lambda options: -((options["x"] - ideal) ** 2)


def test_a_utility_gets_the_values_that_a_study_would_show():
    prior = TaskPrior(MIXED, nearness)
    points = prior.domain.sample(200, np.random.default_rng(0))
    columns = prior.columns(points)
    shown = {name: [prior.space.decode(point)[name] for point in points] for name in MIXED}
    assert columns["rate"] == pytest.approx(shown.pop("rate"), rel=1e-5)
    assert {name: columns[name].tolist() for name in shown} == shown
    assert columns["count"].dtype == np.int64


def test_a_utility_of_items_gets_every_column():
    rows = [{"id": "a", "price": 3, "note": "x"}, {"id": "b", "price": None, "note": "y"}]
    items = Items([*rows, {"id": "c", "price": 4.5, "note": "z"}], "id", exclude=["note"])
    columns = TaskPrior(items, nearness).columns(items.domain.pool[::-1])
    assert columns["id"].tolist() == ["c", "b", "a"] and columns["note"][0] == "z"
    np.testing.assert_equal(columns["price"], [4.5, np.nan, 3])


def test_streams_share_no_task_and_each_repeats():
    prior, point = TaskPrior(LINE, nearness), np.array([[0.2]])
    drawn = [prior.task(s, n)(point)[0] for s in (TRAINING, EVALUATION) for n in range(50)]
    assert len(set(drawn)) == 100 and prior.task(TRAINING, 0)(point)[0] == drawn[0]


def test_a_narrow_peak_is_found_within_its_constraint():
    def draw(rng):
        centre = rng.normal(0.6, 0.01, 4)

        def utility(options):
            offsets = np.stack(list(options.values()), axis=1) - centre
            return np.exp(-np.square(offsets / 0.15).sum(axis=1))

        utility.centre = centre
        return utility

    prior = TaskPrior({name: Float(0, 1) for name in "abcd"}, draw, constraints=["a + b <= 1.1"])
    for seed in range(3):
        problem = draw_problem(prior, seed)
        excess = problem.utility.given.utility.centre[:2].sum() - 1.1
        assert problem.optimum == pytest.approx(np.exp(-(excess**2) / 2 / 0.15**2), abs=2e-3)


def raises(rng):
    raise KeyError("dose")


def noisy(rng):
    return lambda options: options["x"] + rng.normal(size=len(options["x"]))


FAULTS = {
    "raised KeyError": raises,
    "must return a utility": lambda rng: 3.0,
    "raised KeyError.*dict of \\['x'\\]": lambda rng: lambda options: options["y"],
    "NaN for {'x'": lambda rng: lambda options: np.where(options["x"] < 0, np.nan, 1),
    "shape \\(256, 1\\)": lambda rng: lambda options: options["x"][:, None],
    "shape \\(\\)": lambda rng: lambda options: options["x"].sum(),
    "not numbers": lambda rng: lambda options: ["good"] * len(options["x"]),
    "is constant": lambda rng: lambda options: 0 * options["x"],
    "drawn again": lambda rng: nearness(np.random.default_rng()),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_faulty_function_is_named_with_its_draw(cause):
    with pytest.raises(PabboError, match=cause) as refusal:
        TaskPrior(LINE, FAULTS[cause]).check()
    assert f"`{FAULTS[cause].__name__}`" in str(refusal.value) and "draw 0" in str(refusal.value)


def test_a_noisy_utility_is_warned_of():
    with pytest.warns(UserWarning, match="without noise"):
        TaskPrior(LINE, noisy).check()


def test_evaluate_draws_one_task_a_seed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fields = Path(__file__).parents[2] / "benchmarks" / "fields.py"
    flags = "--methods random --seeds 3 --budget 2 --jobs 1 --quick --out out"
    assert main(["evaluate", "--problems", f"{fields}:bread", *flags.split()]) == 0
    with Path("out/results.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["metric"] == "felt_regret"]
    finals = {float(row["value"]) for row in rows if row["step"] == "2"}
    assert len(finals) == 3 and min(finals) > 0
