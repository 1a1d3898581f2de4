import numpy as np
import pytest
from scipy.optimize import minimize

from pabbo.problems.spiky import PROBLEMS

PUBLISHED_PEAKS = {
    "levy2": [0.55] * 2,
    "rosenbrock4": [0.4] * 4,
    "michalewicz5": np.array([2.2029, 1.5708, 1.2850, 1.9231, 1.7205]) / np.pi,
    "schwefel5": [0.9209687] * 5,
    "holder": [0.902751, 0.9832295],
    "dejong5": [0.5 - 31.978 / 131.072] * 2,
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_optimum_is_reached_at_the_published_peak_and_nowhere_exceeded(name):
    problem = PROBLEMS[name](0)
    peak = minimize(lambda x: -problem.utility(x[None])[0], PUBLISHED_PEAKS[name])
    assert -peak.fun == pytest.approx(problem.optimum, abs=1e-5)
    points = problem.domain.sample(20_000, np.random.default_rng(0))
    assert problem.utility(points).max() <= problem.optimum
