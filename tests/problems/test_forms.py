import numpy as np
import pytest

from pabbo.problems.catalog import expand, find_problem


@pytest.mark.parametrize("name", [name for name in expand("forms") if "5000" not in name])
def test_the_optimum_is_that_of_the_best_legal_option(name):
    problem = find_problem(name).make(3)
    domain = problem.domain
    if domain.pool is not None:
        assert problem.utility(domain.pool).max() == pytest.approx(problem.optimum)
    else:
        utilities = problem.utility(domain.sample(20_000, np.random.default_rng(0)))
        assert 0 <= problem.optimum - utilities.max() + 1e-12 < 0.1 * utilities.std()


def test_a_seed_has_one_taste_in_every_form():
    box, table = (find_problem(name).make(5) for name in ("box-2d", "smooth100-2d"))
    values = np.array([[item["x1"], item["x2"]] for item in table.space])
    assert table.utility(table.domain.pool) == pytest.approx(box.utility(values))
