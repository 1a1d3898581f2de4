import copy

import numpy as np
import pytest
import torch
from scipy.stats import norm

from pabbo.policies.checkpoint import load_policy
from pabbo.policies.compass.model import features
from pabbo.policies.compass.model.acquisition import clock, describe_pairs, pair_logits
from pabbo.policies.compass.model.candidates import FIRST, SECOND, CandidateDraws, candidates
from pabbo.policies.compass.model.encoder import encode, from_scratch
from pabbo.policies.compass.model.information import answer_information, expected_best_of_pair
from pabbo.policies.compass.model.layers import Layers
from pabbo.policies.compass.model.observations import Answers, Hint, Options, SpaceSummary
from pabbo.policies.compass.model.posterior import (
    LAPSE,
    Design,
    Gaussian,
    Likelihood,
    Posterior,
    Sites,
    match_sites,
)
from pabbo.policies.compass.model.prediction import forecast_task, predict_utilities
from pabbo.policies.compass.model.utility_prior import Defaults, UtilityPrior
from pabbo.policies.policy_file import read_policy
from pabbo.shipped import DEFAULT_POLICY

NETWORK = load_policy(DEFAULT_POLICY).network.requires_grad_(False)
LAYERS = Layers.of(NETWORK.config, read_policy(DEFAULT_POLICY).weights)


def case(size, duels, pool, hinted=False):
    rng = np.random.default_rng(size)
    items = Options(rng.random((1, 20, size)), np.arange(20)[None])
    items = items if pool else Options.at(LAYERS, items.points)
    rows = np.reshape([rng.choice(20, 2, replace=False) for _ in range(duels)], (-1, 2)).astype(int)
    sides = (items.take(LAYERS, side[None]) for side in rows.T)
    hint = Hint(*hinted * rng.uniform(-0.4, 0.3, (3, 1, size)))
    space = SpaceSummary.of(LAYERS, items.points.mean(1), items.points.std(1), 20 * pool, hint)
    return items, Answers(*sides, 1.0 * (rng.random((1, duels)) < 0.2)), space


def untrained_prior(space):
    of_task = np.zeros((1, 1, features.TASK_FACTORS.width))
    of_inputs = np.zeros((*space.mean.shape, features.INPUT_FACTORS.width))
    return UtilityPrior(LAYERS, Defaults.of(LAYERS, space), space.mean, of_task, of_inputs)


def on_torch(value, dtype):
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(on_torch(each, dtype) for each in value)
    if isinstance(value, np.ndarray):
        return torch.tensor(value, dtype=dtype if value.dtype == float else None)
    return value


class Space:
    def __init__(self, layers, pool):
        self.layers, self.pool = layers, pool

    def snap(self, points):
        if self.pool is None:
            return Options.at(self.layers, points.clip(0, 1))
        distances = ((points[:, :, None] - self.pool.points[:, None]) ** 2).sum(-1)
        return self.pool.take(self.layers, distances.argmin(-1))


def draws_for(space):
    rng = np.random.default_rng(0)
    return CandidateDraws.of(lambda *shape: rng.random(shape), *space.mean.shape, space.is_pool)


def whole_pass(layers, items, answers, space, draws, capacity=None):
    """Everything that one question computes, by name. The answers are padded to `capacity`."""
    carried = from_scratch(layers, answers, space)
    if capacity:
        answers, carried = answers.padded(layers, capacity), carried.padded(layers, capacity)
    belief = encode(layers, answers, space, carried)
    options = candidates(layers, belief, Space(layers, items if space.is_pool else None), draws)
    forecast = forecast_task(layers, belief)
    utilities = predict_utilities(layers, belief, options, jointly=True)
    pairs = layers.constant(FIRST), layers.constant(SECOND)
    read = describe_pairs(layers, belief, forecast, utilities, pairs, answers, clock(layers, 5))
    found = {"estimate": belief.estimates[-1], "candidates": options.points}
    found |= {"utility": utilities.mean, "logits": pair_logits(layers, read, space.is_pool)}
    return {name: np.asarray(x) for name, x in (found | forecast._asdict()).items()}


SIZES = pytest.mark.parametrize(("size", "duels"), [(1, 0), (2, 1), (2, 9), (7, 30), (64, 12)])


@pytest.mark.parametrize("pool", [False, True])
@SIZES
def test_numpy_and_torch_compute_the_same(size, duels, pool):
    given = case(size, duels, pool, hinted=size == 7)
    given += (draws_for(given[2]),)
    ours = whole_pass(LAYERS, *given)
    theirs = whole_pass(copy.deepcopy(NETWORK).double().layers(), *on_torch(given, torch.float64))
    for name, value in ours.items():  # Only NumPy's cosines are rounded to float32.
        np.testing.assert_allclose(theirs[name], value, atol=1e-5, rtol=0, err_msg=name)


@pytest.mark.parametrize("pool", [False, True])
@SIZES
def test_the_float32_of_training_is_precise_enough(size, duels, pool):
    given = items, answers, space = case(size, duels, pool)
    expected = predict_utilities(LAYERS, encode(LAYERS, answers, space), items).mean
    layers, (items, answers, space) = NETWORK.layers(), on_torch(given, torch.float32)
    found = predict_utilities(layers, encode(layers, answers, space), items).mean
    np.testing.assert_allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize("pool", [False, True])
@SIZES
def test_padding_the_answers_changes_nothing(size, duels, pool):
    items, answers, space = case(size, duels, pool, hinted=size == 7)
    expected = whole_pass(LAYERS, items, answers, space, draws_for(space))
    found = whole_pass(LAYERS, items, answers, space, draws_for(space), capacity=32)
    for name, value in expected.items():
        np.testing.assert_allclose(found[name], value, atol=1e-6, rtol=0, err_msg=name)


def test_a_joint_forecast_agrees_with_separate_ones():
    items, answers, space = case(3, 8, pool=False)
    belief = encode(LAYERS, answers, space)
    joint, apart = (predict_utilities(LAYERS, belief, items, jointly) for jointly in (True, False))
    np.testing.assert_allclose([joint.mean, joint.variance], [apart.mean, apart.variance])


@pytest.mark.parametrize("mean", [0.0, 0.2, -0.7])
def test_eubo_and_the_information_of_an_answer_agree_with_their_definitions(mean):
    gap, draws = Gaussian(np.array(mean), np.array(0.25)), norm.ppf(np.arange(0.5, 1e5) / 1e5)
    found = expected_best_of_pair(LAYERS, gap, mean, 0.0)
    assert found == pytest.approx(np.maximum(mean + 0.5 * draws, 0).mean(), abs=1e-3)
    score = mean / np.hypot(0.5, 0.3)
    fisher = norm.pdf(score) ** 2 / (norm.cdf(score) * norm.sf(score)) / (0.25 + 0.09)
    assert answer_information(LAYERS, gap, 0.3)[1] == pytest.approx(fisher, rel=0.05)


def test_the_critic_reads_the_end_of_the_state():
    names = list(features.CRITIC_STATE.widths)
    assert list(features.STATE.widths)[-len(names) :] == names


def test_the_order_of_the_answers_and_of_the_inputs_changes_nothing():
    items, answers, space = case(5, 15, pool=True)
    expected = predict_utilities(LAYERS, encode(LAYERS, answers, space), items).mean
    rows, columns = np.random.default_rng(0).permutation(15), [3, 0, 4, 2, 1]

    def moved(options):
        return options._replace(points=options.points[..., columns])

    sides = (moved(side.take(LAYERS, rows[None])) for side in answers[:2])
    space = space._replace(mean=space.mean[:, columns], deviation=space.deviation[:, columns])
    belief = encode(LAYERS, Answers(*sides, answers.tied[:, rows]), space)
    np.testing.assert_allclose(
        predict_utilities(LAYERS, belief, moved(items)).mean, expected, atol=1e-8
    )


@pytest.mark.parametrize("mean", [-0.3, 0.0, 0.4])
def test_a_site_moves_its_cavity_as_the_answer_would(mean):
    grid, one = np.linspace(-4, 4, 4001), np.ones((1, 1))
    weights = norm.pdf(grid, mean, 0.5) * (norm.cdf(grid / 0.2 - 0.4) + LAPSE)
    exact = np.average(grid, weights=weights)
    site = match_sites(
        LAYERS, Gaussian(mean * one, one / 4), Likelihood(0.2 * one, 0.4 * one), 0 * one
    )
    variance = 1 / (4 + 1 / site.variance)
    assert variance * (4 * mean + site.mean / site.variance) == pytest.approx(exact, abs=1e-3)
    assert variance == pytest.approx(np.average((grid - exact) ** 2, weights=weights), abs=1e-3)


def test_repeated_conditioning_agrees_with_importance_sampling():
    items, answers, space = case(2, 5, pool=True)
    answers, one = answers._replace(tied=0 * answers.tied), np.ones((1, 5))
    prior = untrained_prior(space)
    posterior = None
    for _ in range(8):
        earlier = posterior and (Sites(posterior.sites, posterior.cavity), 0.7 * one)
        posterior = Posterior(
            prior, Design.of(LAYERS, answers), Likelihood(0.4 * one, 0 * one), earlier
        )
    embedded = prior.embed(items)
    moments = embedded.mean[0], prior.covariance(embedded, embedded)[0]
    draws = np.random.default_rng(0).multivariate_normal(*moments, 200_000)
    gaps = draws[:, answers.winners.ids[0]] - draws[:, answers.losers.ids[0]]
    expected = np.average(draws, axis=0, weights=(norm.cdf(gaps / 0.4) + LAPSE).prod(1))
    assert np.abs(expected - moments[0]).max() > 0.2
    np.testing.assert_allclose(posterior.at(items).mean[0], expected, atol=0.03)


def test_a_pick_moves_the_winner_as_its_shared_noise_allows():
    items, _, space = case(2, 0, pool=True)
    prior = untrained_prior(space)
    embedded, one, noise = prior.embed(items), np.ones((1, 6)), 1.5
    mean, rng = embedded.mean[0], np.random.default_rng(0)
    draws = rng.multivariate_normal(mean, prior.covariance(embedded, embedded)[0], 200_000)
    seen = draws[:, :7] + noise / np.sqrt(2) * rng.standard_normal((len(draws), 7))
    expected = (draws[seen.argmax(1) == 0].mean(0) - mean)[:7]
    sides = items.take(LAYERS, np.zeros((1, 6), int)), items.take(LAYERS, np.arange(1, 7)[None])
    answers = Answers(*sides, 0 * one, (1 - np.eye(6))[None] / 2)
    posterior = Posterior(prior, Design.of(LAYERS, answers), Likelihood(noise * one, 0 * one), None)
    moved = (posterior.at(items).mean[0] - mean)[:7]
    assert np.std(moved - expected) < 0.1 * np.std(expected)
