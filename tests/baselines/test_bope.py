from functools import partial

import numpy as np
import pytest
import torch
from botorch.models import SingleTaskGP
from botorch.utils.multi_objective import Hypervolume, is_non_dominated
from gpytorch.kernels import MaternKernel, ScaleKernel
from gpytorch.means import ZeroMean

from pabbo.baselines.ascent import ascend, first_new, starting_points
from pabbo.baselines.bope import EXPLORERS, OutcomeSetting, Record
from pabbo.baselines.bope.experiments import SMOOTHING, log_qneiuu
from pabbo.baselines.bope.fixed_utilities import BopeKnown, hypervolume_rays
from pabbo.baselines.bope.outcome_model import OutcomeDraws, fit_outcome_model, gaussian_evidence
from pabbo.baselines.bope.utility_models import GaussianBelief
from pabbo.baselines.gp.model import fit
from pabbo.baselines.matern import LogNormal, Matern, fit_matern, refit_length
from pabbo.strategy import Domain, History


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_fitted_kernels_are_a_peak_of_the_posterior(rng):
    points = torch.tensor(rng.random((25, 2)))
    targets = torch.stack([(6 * points[:, 0]).sin(), points.prod(1)]) + torch.tensor(
        rng.normal(0, 0.1, 25)
    )
    evidence = partial(gaussian_evidence, targets[..., None])
    kernel = fit_matern(points, 2, evidence, [LogNormal(1, 2, 1e-6, 1e6)] * 3)
    logarithms = torch.cat(kernel, dim=-1)[:, 0].log().requires_grad_()
    moved = Matern.from_logarithms(logarithms)
    covariance = moved(points, points) + moved.noise * torch.eye(25)
    normal = torch.distributions.MultivariateNormal(0 * targets, covariance)
    (normal.log_prob(targets).sum() - logarithms.square().sum() / 8).backward()
    assert logarithms.grad.abs().max() < 0.3
    assert kernel.lengthscales[0, 0, 0] < kernel.lengthscales[0, 0, 1] / 4


def test_hyperparameters_see_all_but_the_last_eighth():
    assert all(8 * n / 9 <= refit_length(n) <= n for n in range(257))
    assert len({refit_length(n) for n in range(64, 128)}) == 8


def test_outcome_draws_follow_botorchs_joint_posterior(rng):
    designs, (pending, new) = rng.random((8, 2)), rng.random((2, 1, 2))
    outcomes = np.c_[np.sin(5 * designs.sum(1)), 100 * designs[:, 0] + 7]
    model = fit_outcome_model(designs, outcomes)
    draws = OutcomeDraws(model, designs, outcomes, pending, 2**14, rng)
    drawn = torch.cat([draws.at_anchors[-2:], draws(torch.tensor(new))])
    for index in range(2):
        kernel = ScaleKernel(MaternKernel(2.5, ard_num_dims=2)).double()
        kernel.base_kernel.lengthscale = model.kernel.lengthscales[index]
        kernel.outputscale = model.kernel.variance[index, 0, 0]
        targets = ((torch.tensor(outcomes) - model.centre) / model.scale)[:, [index]]
        noise = model.kernel.noise[index].expand_as(targets)
        reference = SingleTaskGP(
            torch.tensor(designs),
            targets,
            noise,
            covar_module=kernel,
            mean_module=ZeroMean(),
            outcome_transform=None,
        )
        expected = reference.posterior(torch.tensor(np.vstack([designs[-1], pending, new]))).mvn
        found = ((drawn - model.centre) / model.scale)[..., index]
        unit = expected.stddev.detach()
        assert ((found.mean(1) - expected.mean) / unit).abs().max() < 0.05
        assert ((found.cov() - expected.covariance_matrix) / unit.outer(unit)).abs().max() < 0.05


def test_qneiuu_is_the_mean_improvement_and_ranks_hopeless_designs(rng):
    utilities, incumbents = torch.tensor(rng.normal(size=(5, 8, 16))), torch.full((8, 16), 0.3)
    found = log_qneiuu(utilities, incumbents).exp() * SMOOTHING / 2 / (8 * 16)
    torch.testing.assert_close(found, (utilities - incumbents).relu().mean((1, 2)))
    assert (log_qneiuu(utilities - 10, incumbents) > log_qneiuu(utilities - 20, incumbents)).all()


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_rays_measure_botorchs_hypervolume(rng, width):
    points = torch.tensor(rng.random((12, width)))
    exact = float(points.max())
    if width > 1:
        exact = Hypervolume(0 * points[0]).compute(points[is_non_dominated(points)])
    found = hypervolume_rays(width, 256, rng)(points).amax(1).mean()
    assert float(found) == pytest.approx(exact, rel=0.04)


def test_gp_utility_paths_follow_pairwise_gps_posterior(rng):
    first, second = rng.random((2, 8, 2)) - 0.5
    posterior = fit(History(first, second, 1.0 * (first.sum(1) > second.sum(1))), seed=0)
    points = torch.tensor(np.vstack([first[:2], rng.random((2, 2)) - 0.5]))
    drawn = torch.cat([GaussianBelief(posterior, rng, 200)(points) for _ in range(20)])
    expected = posterior.model.posterior(points).mvn
    unit = expected.stddev.detach()
    assert ((drawn.mean(0) - expected.mean) / unit).abs().max() < 0.1
    assert ((drawn.T.cov() - expected.covariance_matrix) / unit.outer(unit)).abs().max() < 0.1
    best_of_two = drawn[:, [0, 3]].amax(1).mean()
    assert abs(GaussianBelief(posterior, rng).eubo(points)[0, 3] - best_of_two) < 0.1 * unit.max()


def test_ascent_finds_the_peak_of_each_score(rng):
    domain, peaks = Domain(3), torch.tensor([[0.3, 0.6, 1.4], [0.9, 0.1, 0.5]])
    options = starting_points(domain, np.empty((0, 3)), rng)
    one, other = ascend(lambda x: -(x[:, None] - peaks).square().sum(-1), options, domain, 4)
    np.testing.assert_allclose([one[0], other[0]], peaks.clamp(0, 1), atol=1e-3)
    assert not np.array_equal(first_new(one, one[:1]), one[0])
    assert np.array_equal(first_new(one, one), one[0])


def test_a_batch_spreads_over_equal_peaks(rng):
    designs = np.linspace(0, 1, 15)[:, None]
    record = Record(designs, np.sin(2 * np.pi * designs) ** 2, History.empty(1))
    method = BopeKnown(OutcomeSetting(Domain(1), initial=2), utility=lambda y: y[..., 0])
    batch = np.sort(method.propose_designs(record, rng, 2)[:, 0])
    np.testing.assert_allclose(batch, [0.25, 0.75], atol=0.03)


@pytest.mark.parametrize("name", EXPLORERS)
def test_each_model_learns_a_trade_off_in_any_units_and_asks_a_new_pair(rng, name):
    designs = rng.random((24, 2))
    utility, outcomes = designs @ [1, 6], designs * [1e6, 1e-3] + [0, 5]
    history = History(outcomes[:12], outcomes[12:], 1.0 * (utility[:12] > utility[12:]))
    record = Record(designs, outcomes, history)
    options = {"epochs": 150} if name in ("bope-monne", "bope-bmnn") else {}
    method = EXPLORERS[name](OutcomeSetting(Domain(2), initial=24), **options)
    assert np.corrcoef(method.predict(record, outcomes), utility)[0, 1] > 0.85
    pair = method.propose_comparison(record, rng)
    assert all(side.tolist() in outcomes.tolist() for side in pair)
    again = method.propose_comparison(record, rng, asked=history.plus(*pair, 0.5))
    assert {*map(tuple, again)} != {*map(tuple, pair)}
