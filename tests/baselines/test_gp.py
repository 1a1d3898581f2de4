import itertools

import numpy as np
import pytest
import torch
from botorch.exceptions import ModelFittingError
from botorch.models import PairwiseLaplaceMarginalLogLikelihood
from scipy.optimize import approx_fprime

from pabbo.baselines.gp import MPES, QEI, QEUBO, QNEI, QTS, model
from pabbo.baselines.gp.entropy import answer_information
from pabbo.baselines.gp.evidence import log_posterior
from pabbo.baselines.gp.improvement import most_improving_pair
from pabbo.baselines.gp.model import fit, training_data
from pabbo.baselines.random_search import RandomSearch
from pabbo.strategy import FIRST_WINS, TIE, Domain, History, Setting

POOL = np.random.default_rng(0).random((40, 2))


def bowl(points):
    return -((points - 0.7) ** 2).sum(axis=-1)


def answered(duels, utility=bowl):
    rows = np.random.default_rng(1).permuted(np.tile(np.arange(40), (duels, 1)), axis=1)
    first, second = POOL[rows[:, 0]], POOL[rows[:, 1]]
    return History(first, second, (1 + np.sign(utility(first) - utility(second))) / 2)


def logs_of(posterior):
    kernel = posterior.model.covar_module
    scales = [kernel.outputscale.reshape(1), kernel.base_kernel.lengthscale[0]]
    return torch.cat(scales).detach().log().numpy()


@pytest.fixture(scope="module")
def posterior():
    return fit(answered(12), seed=0)


def test_the_cheap_posterior_is_botorchs(posterior):
    points = torch.tensor(POOL[:9])
    reference = posterior.model.posterior(points)
    mean, covariance = posterior.joint(points)
    close = {"atol": 1e-4, "rtol": 0}
    torch.testing.assert_close(mean, reference.mean[:, 0], **close)
    torch.testing.assert_close(covariance, reference.covariance_matrix, **close)
    torch.testing.assert_close(posterior.marginal(points), (mean, covariance.diagonal()))
    gap = mean[0] - mean[1], covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1]
    torch.testing.assert_close(tuple(x[0] for x in posterior.gap(points[:1], points[1:2])), gap)


def test_on_a_pool_qeubo_takes_the_pair_that_botorch_values_most(posterior):
    strategy, pool = QEUBO(Setting(Domain(2, POOL))), torch.tensor(POOL)
    pairs = list(itertools.combinations(range(len(POOL)), 2))
    values = strategy.acquisition(posterior)(pool[torch.tensor(pairs)])
    chosen = strategy.choose(posterior, pool, ~torch.eye(len(POOL), dtype=torch.bool))
    assert set(chosen) == set(pairs[values.argmax()])


def test_the_direct_objective_is_botorchs_up_to_a_constant(one_start):
    history = answered(14, lambda x: np.round(4 * bowl(x)))
    points, wins, ties = training_data(history)
    comparisons = torch.cat([wins, ties])
    gp = fit(history, seed=0).model.train()
    mll = PairwiseLaplaceMarginalLogLikelihood(gp.likelihood, gp)
    offsets = []
    for outputscale, *lengthscales in [(1.0, 0.5, 0.5), (60.0, 0.3, 1.1), (0.2, 0.1, 0.8)]:
        gp.covar_module.outputscale = outputscale
        gp.covar_module.base_kernel.lengthscale = torch.tensor(lengthscales, dtype=torch.float64)
        theirs = mll(gp(*gp.train_inputs), gp.train_targets).item()
        logs = np.log([outputscale, *lengthscales])
        offsets.append(theirs - log_posterior(logs, points.numpy(), comparisons.numpy())[0])
    assert np.ptp(offsets) < 1e-3


@pytest.mark.parametrize("scales", [(1, 0.5, 0.5), (90, 0.4, 0.9)])
def test_the_direct_gradient_is_exact(scales):
    data = [part.numpy() for part in training_data(answered(20))[:2]]
    numeric = approx_fprime(np.log(scales), lambda logs: log_posterior(logs, *data)[0], 1e-6)
    np.testing.assert_allclose(log_posterior(np.log(scales), *data)[1], numeric, atol=1e-3)


def evidence_of_fit(history, direct):
    data = [part.numpy() for part in training_data(history)[:2]]
    return log_posterior(logs_of(fit(history, seed=0, direct=direct)), *data)[0]


@pytest.fixture
def one_start(monkeypatch):
    monkeypatch.setattr(model, "FEW_DIMENSIONS", 0)


def test_the_direct_fit_is_as_good_as_botorchs(one_start):
    assert evidence_of_fit(answered(12), True) > evidence_of_fit(answered(12), False) - 1e-3


@pytest.mark.parametrize("direct", [False, True])
def test_the_second_start_finds_the_optimum_that_botorchs_misses(direct, monkeypatch):
    # qEUBO's own duels on Forrester, in hundredths.
    duels = """35 32  100 0  56 0  37 0  55 33  46 30  100 32  39 28  100 31  26 37  73 25  0 37
    44 26  20 40  34 0  41 24  21 38  17 36  0 30  78 70  20 77  35 0  42 24  79 74  22 75  43 21"""
    x = np.array(duels.split(), dtype=float).reshape(-1, 2) / 100
    utility = -((6 * x - 2) ** 2) * np.sin(12 * x - 4)
    history = History(x[:, :1], x[:, 1:], 1.0 * (utility[:, 0] > utility[:, 1]))
    data = [part.numpy() for part in training_data(history)[:2]]
    grid = itertools.product(np.geomspace(0.1, 100, 8), np.geomspace(0.05, 2, 12))
    best = max(log_posterior(np.log(scales), *data)[0] for scales in grid)
    assert evidence_of_fit(history, direct) > best - 0.1
    monkeypatch.setattr(model, "FEW_DIMENSIONS", 0)
    assert evidence_of_fit(history, direct) < best - 2


def test_the_two_fits_agree_while_no_gap_is_clamped(one_start):
    # Past the clamp BoTorch's gradient is inexact, and its search stops short of the optimum.
    history = answered(10)
    history.outcome[:2] = 1 - history.outcome[:2]
    stock, direct = fit(history, seed=0), fit(history, seed=0, direct=True)
    assert (stock.model.D @ stock.model.utility).abs().max() < 3 * 2**0.5
    np.testing.assert_allclose(logs_of(direct), logs_of(stock), atol=0.05)


@pytest.mark.parametrize("method", [QEUBO, RandomSearch])
def test_a_tie_favours_neither_slot_and_ties_the_utilities_together(method):
    strategy, (a, b, c) = method(Setting(Domain(2, POOL))), np.array([[0, 0], [1, 1], [0, 1.0]])
    tied = History.empty(2).plus(a, b, TIE)
    assert strategy.probability(tied, a[None], b[None]) == pytest.approx(0.5, abs=1e-6)
    assert strategy.probability(tied.plus(a, c, FIRST_WINS), b[None], c[None]) > 0.55


def test_a_plateau_of_ties_does_not_drown_a_win():
    history = answered(15, lambda x: np.zeros(len(x))).plus(np.ones(2), POOL[0], FIRST_WINS)
    strategy = QEUBO(Setting(Domain(2, POOL)))
    assert strategy.probability(history, np.ones((1, 2)), POOL[:1]) > 0.55
    assert (strategy.recommend(history) == 1).all()


def test_duels_between_merged_points_are_dropped():
    a, b = POOL[:2]
    history = History.empty(2).plus(a, a + 5e-5, FIRST_WINS)
    assert fit(history, seed=0) is None
    points, comparisons, _ = training_data(history.plus(b, a + 5e-5, FIRST_WINS))
    assert len(points) == 2
    assert comparisons.tolist() == [[1, 0]]


def test_a_failed_fit_keeps_the_last_hyperparameters_and_warns(monkeypatch, posterior):
    real = model.fit_gpytorch_mll

    def fail_on_the_newest(mll):
        if len(mll.model.comparisons) > 12:
            raise ModelFittingError
        real(mll)

    monkeypatch.setattr(model, "fit_gpytorch_mll", fail_on_the_newest)
    with pytest.warns(UserWarning, match="kept the last hyperparameters"):
        kept = fit(answered(12).plus(POOL[0], POOL[1], FIRST_WINS), seed=0)
    np.testing.assert_allclose(logs_of(kept), logs_of(posterior), atol=0.05)
    assert len(kept.model.comparisons) == 13


def test_a_proposal_neither_reads_nor_moves_the_global_generators():
    duels = []
    for seed in (1, 2):
        np.random.seed(seed)  # noqa: NPY002
        torch.manual_seed(seed)
        state = torch.get_rng_state()
        duels.append(QEUBO(Setting(Domain(2))).propose(answered(3), np.random.default_rng(0)))
        assert torch.equal(state, torch.get_rng_state())
        assert np.random.rand() == np.random.RandomState(seed).rand()  # noqa: NPY002
    np.testing.assert_array_equal(*duels)


@pytest.mark.parametrize("method", [QEUBO, QEI, QNEI, QTS, MPES])
def test_each_rule_finds_a_good_item_without_repeating_a_duel(method):
    strategy, rng, history = method(Setting(Domain(2, POOL))), np.random.default_rng(0), answered(6)
    for _ in range(12):
        first, second = strategy.propose(history, rng)
        history = history.plus(first, second, float(bowl(first) > bowl(second)))
    assert len({frozenset(pair) for pair in history.indexed()[1]}) == 18
    assert bowl(strategy.recommend(history)) >= np.sort(bowl(POOL))[-4]
    first, second = strategy.propose(history, rng, against=POOL[5])
    assert (first == POOL[5]).all()
    assert (second != first).any()


def test_the_most_improving_pair_is_that_of_brute_force():
    gains = torch.randn(200, 12, generator=torch.Generator().manual_seed(0)) - 0.5
    pairs = itertools.combinations(range(12), 2)
    best = max(pairs, key=lambda pair: gains[:, pair].amax(dim=1).relu().mean())
    assert sorted(most_improving_pair(gains, ~torch.eye(12, dtype=torch.bool))) == list(best)


def test_a_duel_that_settles_the_optimum_is_worth_one_bit():
    draws = torch.tensor([[50.0, 0, -50], [0, 50, -50]], dtype=torch.float64)
    information = answer_information(draws, torch.tensor([0, 1]))
    assert information[0, 1] == pytest.approx(np.log(2))
    assert information[0, 2] == pytest.approx(0)
