import json

import numpy as np
import pytest
from scipy.optimize import minimize

from pabbo import PabboError
from pabbo.problems import DuelProblem, functions, gp_draws
from pabbo.problems.catalog import expand, find_problem
from pabbo.problems.data import data_root
from pabbo.problems.table import table_problem
from pabbo.problems.tastes import interpolated, share_beaten


def make(name, seed=0):
    return find_problem(name).make(seed)


@pytest.mark.parametrize("name", [*functions.PROBLEMS, *gp_draws.PROBLEMS])
def test_nothing_beats_the_optimum(name):
    problem = make(name)
    points = problem.domain.sample(2000, np.random.default_rng(0))
    corners = np.outer([0.0, 1.0], np.ones(problem.domain.dimensions))
    utilities = problem.utility(np.vstack([points, corners]))
    assert utilities.shape == (2002,)
    assert utilities.max() <= problem.optimum + 1e-5


@pytest.mark.parametrize("name", ["forrester", "branin", "hartmann3", "corner6", "sparse16"])
def test_the_optimum_is_reached(name):
    problem = make(name)
    points = problem.domain.sample(2000, np.random.default_rng(0))
    start = points[problem.utility(points).argmax()]
    found = minimize(lambda x: -problem.utility(x[None])[0], start, bounds=[(0, 1)] * len(start))
    assert -found.fun == pytest.approx(problem.optimum, abs=1e-4)


@pytest.mark.parametrize("name", ["gp2", "corner6", "sparse16"])
def test_the_seed_picks_the_function(name):
    points = make(name).domain.sample(5, np.random.default_rng(0))
    one, same, other = (make(name, seed).utility(points) for seed in (3, 3, 4))
    assert (one == same).all()
    assert (one != other).all()


def test_an_unknown_problem_gets_a_guess():
    with pytest.raises(PabboError, match="Did you mean branin"):
        find_problem("brannin")


@pytest.mark.parametrize("name", ["candy", "sushi", "hpob-7609"])
def test_missing_data_names_the_command(name, tmp_path, monkeypatch):
    monkeypatch.setenv("PABBO_DATA", str(tmp_path))
    with pytest.raises(PabboError, match=f"pabbo data {name.split('-')[0]}"):
        make(name)


def test_interpolation_is_linear_inside_and_nearest_outside():
    features = np.array([[0, 0], [0, 0], [10, 0], [0, 4.0]])
    problem = interpolated(features, np.array([1, 3, 6, 4.0]))
    utilities = problem.utility(np.array([[0, 0], [0.5, 0], [0.25, 0.5], [1, 0.9]]))
    np.testing.assert_allclose(utilities, [0, 0.5, 0.5, 1], atol=1e-12)


def test_an_item_beats_another_among_those_who_rated_both():
    ratings = np.array([[4, 1, -1], [3, 2, -1], [0, 4, -1], [-1, 2, 2], [0, -1, 1.0]])
    assert share_beaten(ratings).tolist() == [0.5, 0, 0.5]


@pytest.mark.parametrize(("name", "dimensions"), [("candy", 2), ("sushi", 4)])
def test_real_tastes(name, dimensions):
    if not (data_root() / name).is_dir():
        pytest.skip(f"needs `pabbo data {name}`")
    problem = make(name)
    utilities = problem.utility(problem.domain.sample(5000, np.random.default_rng(0)))
    assert problem.domain.dimensions == dimensions
    assert 0 <= utilities.min() < 0.2
    assert 0.9 < utilities.max() <= problem.optimum


def test_hpob_pools_are_distinct_capped_and_keep_their_ties(tmp_path, monkeypatch):
    points = np.random.default_rng(0).random((1500, 3))
    large = {"X": points.tolist(), "y": [[0.9 if x > 0.8 else 0.7] for x in points[:, 0]]}
    small = {"X": [[0.0], [0.0], [0.0], [0.5], [1.0]], "y": [0.1, 0.1, 0.1, 0.1, 0.3]}
    spaces = {"5636": {"1": large, "2": small}, "5859": {"3": small}, "7609": {"4": small}}
    (tmp_path / "hpob").mkdir()
    (tmp_path / "hpob/meta-test-dataset.json").write_text(json.dumps(spaces))
    monkeypatch.setenv("PABBO_DATA", str(tmp_path))
    assert expand("hpob") == ["hpob-5636-1", "hpob-5636-2", "hpob-5859-3", "hpob-7609-4"]
    assert [len(make("hpob-5636", seed).domain.pool) for seed in range(3)] == [1024, 3, 1024]
    problem = make("hpob-5636-2")
    assert problem.utility(problem.domain.pool).tolist() == [0, 0, 1]
    with pytest.raises(PabboError, match="no task '9'"):
        make("hpob-5636-9")


def test_a_function_is_called_in_its_own_units():
    problem = DuelProblem.from_function(lambda x: x[0] * x[1], [(2, 4), (-1, 1)], optimum=4)
    assert problem.utility(np.array([[0.5, 1.0], [0, 0]])).tolist() == [3, -2]
    for bounds in ([(1, 1)], (0, 1), [], [(0, np.inf)]):
        with pytest.raises(PabboError, match="bounds"):
            DuelProblem.from_function(sum, bounds, optimum=0)


def test_a_table_becomes_a_pool_without_its_utility(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("name;size;kind;Score\na;1,5;x;3\nb;2,5;y;1\nc;3,5;z;2\nd;2;x;0", "utf-16")
    problem = table_problem(path, "score", "name")
    assert problem.domain.pool.shape == (4, 4)
    assert problem.domain.categories == ((1, 2, 3),)
    assert sorted(problem.utility(problem.domain.pool)) == [0, 1, 2, 3]
    with pytest.raises(PabboError, match=r"t\.csv:score:name"):
        table_problem(path, "score")
    with pytest.raises(PabboError, match="not a number"):
        table_problem(path, "kind", "name")
