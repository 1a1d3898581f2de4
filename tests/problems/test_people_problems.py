import numpy as np
import pytest
import torch
from botorch import test_functions
from scipy.optimize import minimize

from pabbo import PabboError
from pabbo.problems import people
from pabbo.problems.catalog import expand, find_problem, groups_within


def best_found(problem):
    points = problem.domain.sample(4000, np.random.default_rng(0))
    bounds = [(0, 1)] * problem.domain.dimensions
    starts = points[np.argsort(-problem.utility(points))[:3]]
    climbs = [minimize(lambda x: -problem.utility(x[None])[0], x, bounds=bounds) for x in starts]
    best = min(climbs, key=lambda climb: climb.fun)
    return best.x, -best.fun, problem.optimum - np.median(problem.utility(points))


@pytest.mark.parametrize("name", people.PROBLEMS)
def test_the_optimum_is_right_and_moves_with_the_seed(name):
    places = []
    for seed in range(2):
        problem = find_problem(name).make(seed)
        place, value, middling = best_found(problem)
        # A climb may end on a lesser peak or stall at a kink, but never above the optimum.
        hard = name in people.GROUPS["people-several-peaks"] or "weakest" in name
        assert -1e-9 <= problem.optimum - value <= (0.3 if hard else 1e-3) * middling
        places.append(place)
    assert not np.allclose(*places, atol=0.005)


def test_no_box_of_forrester_reaches_its_lower_valleys():
    line = np.linspace(0, 1, 2001)[:, None]
    for seed in range(200):
        problem = people.moved("moved-forrester1", seed)
        assert problem.utility(line).max() == pytest.approx(problem.optimum, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("beale2", test_functions.Beale()),
        ("branin2", test_functions.Branin()),
        ("hartmann3", test_functions.Hartmann(3)),
        ("hartmann6", test_functions.Hartmann(6)),
        ("styblinski4", test_functions.StyblinskiTang(4)),
        ("levy8", test_functions.Levy(8)),
        ("rosenbrock10", test_functions.Rosenbrock(10)),
        ("powell12", test_functions.Powell(12)),
    ],
)
def test_the_classics_are_botorchs(name, reference):
    classic = people.CLASSICS[f"moved-{name}"]
    inputs = classic.low + classic.width * np.random.default_rng(0).random((20, reference.dim))
    expected = reference.evaluate_true(torch.tensor(inputs))
    np.testing.assert_allclose(classic.loss(inputs), expected, rtol=1e-5)
    lowest = classic.loss(np.array([classic.best], dtype=float))
    assert lowest == pytest.approx(reference.optimal_value, abs=1e-3)


def test_tables_follow_their_index(tmp_path, monkeypatch):
    monkeypatch.setenv("PABBO_DATA", str(tmp_path))
    with pytest.raises(PabboError, match="pabbo data tables"):
        expand("tables")
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/index.csv").write_text("name,kind\njam,human\nglue,lab\n")
    (tmp_path / "tables/jam.csv").write_text("item,sugar,score\n0,1,5\n1,2,7\n")
    assert groups_within("tables") == {
        "tables": ["table-jam", "table-glue"],
        "tables-human": ["table-jam"],
        "tables-lab": ["table-glue"],
    }
    jam = find_problem("table-jam").make(0)
    assert (jam.domain.dimensions, jam.optimum) == (1, 7)
