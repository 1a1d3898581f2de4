import numpy as np
import pytest
import torch
from scipy.optimize import minimize

from pabbo.baselines.matern import Matern
from pabbo.baselines.sdts import SDTS, AttributeHistory, AttributeSetting
from pabbo.baselines.sdts.scalarization import augmented_chebyshev, unit_scaling
from pabbo.baselines.sdts.variational import PreferenceGPs, fit_kernel, fit_sites, gap_covariance
from pabbo.strategy import Domain

KERNEL = Matern.from_logarithms(torch.tensor([[0.4, 0.6, 9.0, 1e-9]]).double().log())


def duels(count, attributes, width=2, seed=0):
    first, second = np.random.default_rng(seed).random((2, count, width))
    return AttributeHistory(first, second, 1.0 * (attributes(first) > attributes(second)))


def gap_posterior(history, kernel=KERNEL):
    shown = torch.tensor(np.vstack(history[:2]))
    prior = gap_covariance(kernel(shown, shown))
    return prior, fit_sites(prior, torch.tensor(history.answers).T[..., None])


def test_the_sites_reach_the_best_of_all_gaussians():
    history = duels(4, lambda x: x[:, :1])
    history.answers[0] = 0.5
    prior, fit = gap_posterior(history)
    prior, shares = prior[0], torch.tensor(history.answers)
    quantiles = torch.special.ndtri((torch.arange(4000).double() + 0.5) / 4000)
    gaussian = torch.distributions.MultivariateNormal

    def negative_elbo(flat):
        flat = torch.tensor(flat, requires_grad=True)
        root = flat[4:].view(4, 4)
        belief = gaussian(flat[:4], root @ root.T)
        chance = (belief.mean[:, None] + belief.stddev[:, None] * quantiles).sigmoid()
        expected = (shares * chance.log() + (1 - shares) * (1 - chance).log()).mean(1).sum()
        loss = torch.distributions.kl_divergence(belief, gaussian(0 * prior[0], prior)) - expected
        return loss.item(), torch.autograd.grad(loss, flat)[0].numpy()

    best = minimize(negative_elbo, np.r_[np.zeros(4), np.eye(4).ravel()], jac=True, tol=1e-4)
    root = best.x[4:].reshape(4, 4)
    assert fit.elbo == pytest.approx(-best.fun, abs=0.01)
    np.testing.assert_allclose(prior @ fit.weights[0, :, 0], best.x[:4], atol=0.05)
    np.testing.assert_allclose(prior - prior @ fit.shrinkage[0] @ prior, root @ root.T, atol=0.1)


def test_sample_paths_have_the_posteriors_mean_and_covariance():
    history, rng = duels(5, lambda x: x[:, :1]), np.random.default_rng(1)
    (prior,), fit = gap_posterior(history)
    model, shown = PreferenceGPs(KERNEL, *history), torch.tensor(np.vstack(history[:2]))
    values = torch.cat([model.draw(200, rng)(shown)[..., 0] for _ in range(25)], dim=1)
    covariance = prior - prior @ fit.shrinkage[0] @ prior
    unit = covariance.diagonal().sqrt()
    assert (values.mean(1) - model.mean(shown)[:, 0]).abs().max() < 0.15
    assert (((values[:5] - values[5:]).cov() - covariance) / unit.outer(unit)).abs().max() < 0.1


def test_a_skipped_answer_counts_for_nothing():
    history, points = duels(6, lambda x: x[:, :1]), torch.linspace(0, 1, 10).view(5, 2).double()
    without = PreferenceGPs(KERNEL, *(part[1:] for part in history)).mean(points)
    history.answers[0] = np.nan
    torch.testing.assert_close(PreferenceGPs(KERNEL, *history).mean(points), without)


def test_each_attribute_learns_which_input_matters():
    history = duels(40, lambda x: np.sin(7 * x))
    kernel = fit_kernel(*history)
    (own, other), (next_other, next_own) = kernel.lengthscales[:, 0]
    assert own < other / 2 and next_own < next_other / 2


def test_the_scalarization_by_hand_and_in_any_units():
    values, weights = torch.tensor([[1.0, 0.0], [0.5, 0.8], [0.0, 1.0]]), torch.tensor([0.25, 0.75])
    assert augmented_chebyshev(values, weights)[1] == pytest.approx(0.125 + 0.05 * 0.725)
    stretched = values * torch.tensor([40.0, 0.1]) - 3
    torch.testing.assert_close(unit_scaling(stretched)(stretched), values)


def test_duels_spread_along_the_pareto_set():
    """The attributes disagree about the first input, and agree that the second should be high."""
    history = duels(60, lambda x: np.c_[x[:, 1] + x[:, 0], x[:, 1] - x[:, 0]])
    method, rng = SDTS(AttributeSetting(Domain(2), initial=6)), np.random.default_rng(0)
    proposed = np.vstack([method.propose(history, rng) for _ in range(8)])
    assert np.median(proposed[:, 1]) > 0.85 and np.ptp(proposed[:, 0]) > 0.5
    designs, estimates = method.pareto_set(history)
    assert designs[:, 1].mean() > 0.85 and np.ptp(designs[:, 0]) > 0.5
    assert np.corrcoef(estimates.T)[0, 1] < -0.8
