"""The EP beliefs and the bank's kernels, against closed forms and brute force."""

import math

import numpy as np
import pytest
import torch
from scipy.integrate import quad
from scipy.stats import norm

from pabbo.maths import eubo
from pabbo.policies.universal.inference.fixed_rule import matern_bank
from pabbo.policies.universal.model.bank import DEGREES, BankKernels
from pabbo.policies.universal.model.belief import BankBelief, Likelihood, match_moments
from pabbo.policies.universal.model.duels import Duels

POINTS = np.array([[0.1], [0.35], [0.5], [0.7], [0.95]])


def likelihood(noise, lapse=0.0):
    return Likelihood(noise, lapse, tie_width=0.0)


def history(*answers):
    """Grown as in training, and then turned into arrays."""
    duels = Duels.start(torch.tensor(POINTS[:1]))
    for point in torch.tensor(POINTS[1:]):
        duels, _ = duels.including(point[None])
    for first, second, outcome in answers:
        duels = duels.plus(torch.tensor([first]), torch.tensor([second]), torch.tensor([outcome]))
    return Duels(*(part.numpy() for part in vars(duels).values()))


def test_eubo_matches_monte_carlo():
    draws = np.random.default_rng(0).multivariate_normal(
        [0.3, 0.5], [[1, 0.4], [0.4, 0.5]], 200_000
    )
    closed = eubo(*torch.tensor([0.3, 0.5, 1 + 0.5 - 2 * 0.4]))
    assert closed.item() == pytest.approx(draws.max(1).mean(), abs=0.005)


@pytest.mark.parametrize(("mean", "lapse"), [(0.4, 0.0), (-1.0, 0.0), (0.2, 0.1)])
def test_a_site_gives_the_cavity_the_moments_of_the_tilted_distribution(mean, lapse):
    variance, noise = 0.7, 0.2

    def moment(power):
        def tilted(gap):
            return norm.pdf(gap, mean, variance**0.5) * (norm.cdf(gap / noise**0.5) + lapse)

        return quad(lambda gap: gap**power * tilted(gap), -9, 9)[0]

    cavity = torch.tensor([mean, variance], dtype=torch.float64)
    site = match_moments(*cavity, likelihood(noise, lapse))
    new_variance = 1 / (1 / variance + site.precision.item())
    new_mean = new_variance * (mean / variance + site.shift.item())
    assert new_mean == pytest.approx(moment(1) / moment(0))
    assert new_variance == pytest.approx(moment(2) / moment(0) - new_mean**2)


def test_the_posterior_matches_rejection_sampling():
    duels = history((1, 0, 1.0), (1, 2, 0.0), (2, 3, 1.0), (4, 2, 0.0), (3, 0, 1.0))
    belief = BankBelief(duels, matern_bank, likelihood(0.05), sweeps=12)
    gap, variance = belief.gaps(belief.seen, duels.select(np.array([2])))

    rng, member = np.random.default_rng(0), 1
    draws = rng.multivariate_normal(np.zeros(5), belief.seen.covariance[0, member], 600_000)
    margins = draws @ duels.contrast[0].T
    kept = draws[(margins + 0.05**0.5 * rng.standard_normal(margins.shape) > 0).all(1)]
    leads = kept - kept[:, 2:3]
    np.testing.assert_allclose(gap[0, member], leads.mean(0), atol=0.03)
    np.testing.assert_allclose(variance[0, member] ** 0.5, leads.std(0), atol=0.05)


def test_a_tie_is_a_gaussian_observation_of_no_gap():
    duels = history((0, 3, 0.5))
    belief = BankBelief(duels, matern_bank, likelihood(0.01), sweeps=1)
    prior = 2 - 2 * belief.seen.covariance[0, :, 0, 3]
    first, second = POINTS[None, :1], POINTS[None, 3:4]
    variance = belief.gap_variance(first, second, belief.prior(np.hstack([first, second])))
    np.testing.assert_allclose(variance[0, :, 0], 1 / (1 / prior + 1 / 0.01))
    assert not belief.mean(belief.seen).any()


def test_slopes_point_from_the_loser_to_the_winner():
    belief = BankBelief(history((3, 1, 1.0)), matern_bank, likelihood(0.01), sweeps=2)
    assert (belief.slopes(POINTS[2:3]) == 1).all()


def test_the_banks_kernel_matches_its_formula():
    generator = torch.Generator().manual_seed(0)
    shapes = [(1, 1, 3), (1, 1, 3 * DEGREES), (1, 1, 3), (1, 1, 1), (1, 1, 1), (1, 1, 3), (1, 1, 3)]
    *settings, x, y = (torch.rand(s, generator=generator, dtype=torch.float64) for s in shapes)
    kernels = BankKernels(*settings)
    prior = kernels(x)(y)

    u, v = 2 * x[0, 0] - 1, 2 * y[0, 0] - 1
    squared = (kernels.relevance * (u - v) ** 2).sum()
    expected = 1 / (1 + squared) + kernels.roughness / (1 + squared / kernels.grain)
    for index, weight in enumerate(kernels.spectrum[0, 0]):
        column, degree = index // DEGREES, index % DEGREES + 1
        expected += weight * math.prod(math.cos(degree * math.acos(w[column])) for w in (u, v))
    assert prior.covariance.item() == pytest.approx(expected.item())
    assert prior.variance.item() == pytest.approx(kernels(y)(y).covariance.item())
    assert prior.mean.item() == pytest.approx(-(kernels.curvature * v**2).sum().item())
