import numpy as np
import pytest
from scipy.stats import moment, skew, truncnorm

from pabbo.baselines.pbnn.gp_bald import GPBald
from pabbo.baselines.skewgp import SkewGP
from pabbo.baselines.skewgp.gibbs import truncated_normal
from pabbo.baselines.skewgp.kernel import fit_lengthscales, log_evidence, rbf
from pabbo.baselines.skewgp.posterior import sample_posterior
from pabbo.errors import PabboError
from pabbo.strategy import Domain, History, Setting

POINTS = np.array([[0.1], [0.3], [0.35], [0.6], [0.9], [0.5]])
LENGTHSCALE = np.array([0.2])


def rejection_sample(duels, outcome, noise):
    """Utilities at POINTS from the prior, kept if they give these answers."""
    rng = np.random.default_rng(0)
    utilities = rng.multivariate_normal(np.zeros(6), rbf(POINTS, POINTS, LENGTHSCALE), 800_000)
    margins = utilities[:, duels[:, 0]] - utilities[:, duels[:, 1]]
    margins += np.sqrt(2) * noise * rng.normal(size=margins.shape)
    agrees = np.where(outcome == 0.5, np.abs(margins) < 0.1, (margins > 0) == outcome)
    return utilities[agrees.all(axis=1)]


@pytest.mark.parametrize(
    ("duels", "outcome", "noise"),
    [
        ([(1, 0), (2, 1), (2, 3), (4, 2), (3, 4)], [1, 1, 1, 0, 1], 0.03),
        ([(1, 0), (1, 0), (3, 4), (2, 4)], [1, 0, 0.5, 1], 0.3),
    ],
    ids=["little noise", "a contradiction and a tie"],
)
def test_the_posterior_matches_rejection_sampling(duels, outcome, noise):
    duels, outcome, rng = np.array(duels), np.array(outcome, float), np.random.default_rng(1)
    exact = rejection_sample(duels, outcome, noise)
    history = History(*POINTS[duels.T], outcome)
    posterior = sample_posterior(history, LENGTHSCALE, noise, 2000, 40, rng)
    means, variance = posterior.given_margins(POINTS)
    assert len(exact) > 1500
    np.testing.assert_allclose(means.mean(axis=1), exact.mean(axis=0), atol=0.06)
    np.testing.assert_allclose(np.sqrt(variance + means.var(axis=1)), exact.std(axis=0), atol=0.05)
    # Given the margins f is Gaussian, so all of its skew lies in the conditional means.
    gap = exact[:, 2] - exact[:, 3]
    assert moment(means[2] - means[3], 3) / gap.std() ** 3 == pytest.approx(skew(gap), abs=0.15)
    margins = exact[:, :5] - exact[:, 5:] + np.sqrt(2) * noise * rng.normal(size=(len(exact), 5))
    probability = posterior.probability(POINTS[:5], POINTS[[5] * 5])
    np.testing.assert_allclose(probability, (margins > 0).mean(axis=0), atol=0.03)


def test_the_laplace_gp_is_near_rejection_sampling_when_noise_is_large():
    duels, outcome = np.array([(1, 0), (2, 3), (4, 2)]), np.ones(3)
    exact = rejection_sample(duels, outcome, 1.0)
    model = GPBald(Setting(Domain(1)), noise=1.0)
    prediction = model.predict(History(*POINTS[duels.T], outcome), POINTS)
    np.testing.assert_allclose(prediction.mean, exact.mean(axis=0), atol=0.05)
    np.testing.assert_allclose(prediction.deviation, exact.std(axis=0), atol=0.02)


def test_truncated_quantiles_match_scipy_in_both_tails():
    lower, upper = np.array([[-1, 2], [30, 31], [-np.inf, -40], [5, np.inf]]).T
    expected = truncnorm.ppf(0.5, lower, upper)
    np.testing.assert_allclose(truncated_normal(lower, upper, np.full(4, 0.5)), expected)


def first_input_decides(count):
    first, second = np.random.default_rng(0).random((2, count, 2))
    return History(first, second, 1.0 * (np.sin(9 * first[:, 0]) > np.sin(9 * second[:, 0])))


def test_the_evidence_gradient_matches_finite_differences():
    history, lengthscales = first_input_decides(15), np.array([0.2, 0.5])
    history.outcome[0] = 0.5
    heights = [
        [log_evidence(history, lengthscales * np.exp(sign * step), 0.1)[0] for sign in (1, -1)]
        for step in 1e-2 * np.eye(2)
    ]
    expected = -np.diff(heights)[:, 0] / 2e-2
    np.testing.assert_allclose(log_evidence(history, lengthscales, 0.1)[1], expected, atol=5e-3)


def test_an_idle_input_gets_a_long_lengthscale():
    active, idle = fit_lengthscales(first_input_decides(50), 0.03)
    assert idle > 3 * active


def test_the_best_option_so_far_meets_each_challenger_and_nears_the_peak():
    strategy, rng = SkewGP(Setting(Domain(1)), sweeps=12), np.random.default_rng(0)
    history = History(POINTS[:1], POINTS[1:2], np.zeros(1))
    for _ in range(15):
        first, second = strategy.propose(history, rng)
        assert first == strategy.recommend(history)
        history = history.plus(first, second, float(abs(first[0] - 0.7) < abs(second[0] - 0.7)))
    assert strategy.recommend(history) == pytest.approx(0.7, abs=0.03)


@pytest.mark.parametrize("options", [{"noise": 0}, {"chains": 0}, {"refit_every": "often"}])
def test_bad_options_are_named(options):
    with pytest.raises(PabboError, match=next(iter(options))):
        SkewGP(Setting(Domain(2)), **options)
