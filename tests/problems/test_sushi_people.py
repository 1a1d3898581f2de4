from itertools import combinations

import numpy as np
import pytest

from pabbo.baselines.tree import TreeStrategy
from pabbo.problems.data import data_root
from pabbo.problems.sushi_people import PROBLEMS, kendall_tau, rho_regret
from pabbo.strategy import History, Setting

TRUE = -np.arange(10.0)


def test_the_worst_top_three_costs_the_papers_maximum():
    tops = [1.0 * np.isin(range(10), top) for top in combinations(range(10), 3)]
    assert round(max(map(rho_regret, tops)), 2) == 4.57
    assert rho_regret(-TRUE) == pytest.approx(2 + 18 / 7)


def test_rho_regret_of_small_errors_and_ties():
    assert rho_regret(TRUE) == rho_regret(1.0 * (TRUE > -3)) == 0
    assert rho_regret(TRUE[[0, 1, 3, 2, 4, 5, 6, 7, 8, 9]]) == pytest.approx(1 / 3 + 1 / 7)
    assert rho_regret(np.zeros(10)) == pytest.approx(4)


def test_kendall_tau_at_its_ends():
    assert [kendall_tau(x) for x in (TRUE, -TRUE, 0 * TRUE)] == pytest.approx([1, -1, 0])


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_person_is_ten_ranked_sushi_and_earlier_people_give_a_warm_start(name):
    if not (data_root() / "sushi").is_dir():
        pytest.skip("needs `pabbo data sushi`")
    problems = [PROBLEMS[name](seed) for seed in range(30)]
    taus = []
    for problem in problems:
        assert sorted(-problem.utility(problem.domain.pool)) == list(range(10))
        strategy = TreeStrategy(Setting(problem.domain), warm_start=100, **problem.hints)
        empty = History.empty(problem.domain.dimensions)
        taus.append(problem.metrics["kendall_tau"].measure(strategy, empty))
    assert np.mean(taus) > 0.05
