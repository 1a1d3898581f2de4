"""The GP bank, the ideal point and evolution, each against something independent."""

import numpy as np
import pytest
from scipy.stats import norm

from pabbo.baselines.evolution import FIRST_STEP, lineage
from pabbo.baselines.gp_bank import posterior
from pabbo.baselines.ideal_point import IdealPoint
from pabbo.baselines.ideal_point.particles import Tastes
from pabbo.strategy import Domain, History, Setting

POINTS = np.array([[0.1], [0.4], [0.6], [0.9]])
PAIRS = np.array([(1, 0), (1, 3), (2, 1), (3, 2), (2, 0)])
HISTORY = History(*POINTS[PAIRS.T], np.array([1, 1, 0.5, 0, 1]))


def test_the_banks_means_agree_with_importance_sampling():
    rng, bank = np.random.default_rng(0), posterior.BankPosterior(HISTORY, finite=True)
    covariance = posterior.kernels(POINTS, POINTS, posterior.ITEM_VARIANCE)[2]
    draws = rng.multivariate_normal(np.zeros(4), covariance, 200_000)
    scores = (draws[:, PAIRS[:, 0]] - draws[:, PAIRS[:, 1]]) / posterior.NOISES[1]
    wins, losses = (norm.cdf(sign * scores - posterior.TIE_MARGIN) for sign in (1, -1))
    outcome = HISTORY.outcome
    chances = np.select([outcome == 1, outcome == 0], [wins, losses], 1 - wins - losses)
    weights = (0.98 * chances + 0.01).prod(axis=1)
    member = len(bank.trust) // 2 + 2
    expected = np.average(draws, axis=0, weights=weights)
    np.testing.assert_allclose(bank.marginal(POINTS)[0][member], expected, atol=0.04)


def test_the_particles_agree_with_importance_sampling():
    latent = np.random.default_rng(0).standard_normal((100_000, 4), dtype=np.float32)
    tastes = Tastes.from_latent(latent, np.float32([0.5]), np.float32([1 / 12]))
    weights = np.exp(tastes.log_likelihood(HISTORY, slice(None)))
    found = IdealPoint(Setting(Domain(1))).recommend_untried(HISTORY)
    assert found == pytest.approx(np.average(tastes.ideal, axis=0, weights=weights), abs=0.015)


def test_evolution_follows_the_winner_and_lengthens_its_step_on_success():
    start = History.empty(1).plus(POINTS[0], POINTS[1], 0.0)
    parent, step = lineage(start.plus(POINTS[1], POINTS[2], 0.0))
    assert parent == POINTS[2] and step > FIRST_STEP
    parent, step = lineage(start.plus(POINTS[1], POINTS[2], 1.0))
    assert parent == POINTS[1] and step < FIRST_STEP
