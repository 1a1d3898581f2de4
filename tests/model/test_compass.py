import numpy as np
import pytest
import torch
from scipy.stats import norm

from pabbo.compass.model.acquisition import describe, scores
from pabbo.compass.model.candidates import FIRST, SECOND, candidates
from pabbo.compass.model.encoder import encode
from pabbo.compass.model.layers import Layers
from pabbo.compass.model.options import Answers, Hint, Options, Outline
from pabbo.compass.model.posterior import LAPSE, Gaussian, Judgement, Posterior, match_sites
from pabbo.compass.model.prediction import appraise, outlook
from pabbo.compass.model.prior import Prior
from pabbo.model.checkpoint import load_policy
from pabbo.model.policy_file import read_policy
from pabbo.storage.shipped import DEFAULT_POLICY

NETWORK = load_policy(DEFAULT_POLICY).network.requires_grad_(False)
LAYERS = Layers.of(NETWORK.config, read_policy(DEFAULT_POLICY).weights)


def case(size, duels, pool, hinted=False):
    rng = np.random.default_rng(size)
    items = Options(rng.random((1, 20, size)), np.arange(20)[None])
    items = items if pool else Options.at(LAYERS, items.points)
    rows = np.reshape([rng.choice(20, 2, replace=False) for _ in range(duels)], (-1, 2)).astype(int)
    sides = (items.take(LAYERS, side[None]) for side in rows.T)
    hint = Hint(*hinted * rng.uniform(-0.4, 0.3, (3, 1, size)))
    outline = Outline(items.points.mean(1), items.points.std(1), 20 * pool, hint)
    return items, Answers(*sides, 1.0 * (rng.random((1, duels)) < 0.2)), outline


def on_torch(value):
    if isinstance(value, tuple):
        return type(value)(*map(on_torch, value))
    if isinstance(value, np.ndarray):
        return torch.tensor(value, dtype=torch.float32 if value.dtype == float else None)
    return value


class Space:
    def __init__(self, layers, items, pool, convert):
        self.layers, self.pool, self.convert = layers, items if pool else None, convert
        self.rng = np.random.default_rng(0)

    def snap(self, points):
        if self.pool is None:
            return Options.at(self.layers, points.clip(0, 1))
        distances = ((points[:, :, None] - self.pool.points[:, None]) ** 2).sum(-1)
        return self.pool.take(self.layers, distances.argmin(-1))

    def uniform(self, *shape):
        return self.convert(self.rng.random(shape))


@pytest.mark.parametrize("pool", [False, True])
@pytest.mark.parametrize(("size", "duels"), [(1, 0), (2, 9), (7, 30), (64, 12)])
def test_numpy_and_torch_agree(size, duels, pool):
    found = []
    for layers, convert in (LAYERS, lambda value: value), (NETWORK.layers(), on_torch):
        items, answers, outline = map(convert, case(size, duels, pool, hinted=size == 7))
        belief = encode(layers, answers, outline)
        person, appraisal = outlook(layers, belief), appraise(layers, belief, items)
        pairs = (layers.constant(tuple(row % 20 for row in side)) for side in (FIRST, SECOND))
        offer = describe(layers, belief, person, appraisal, tuple(pairs), answers, 5)
        offered = candidates(layers, belief, Space(layers, items, pool, convert))
        outputs = belief.estimates[-1], appraisal.utility, *person, scores(layers, offer, pool)
        found.append([np.asarray(x) for x in (*outputs, offered.points[:, 18:])])
    for ours, theirs in zip(*found, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=0.02, rtol=0.002)


def test_the_order_of_the_answers_and_of_the_inputs_changes_nothing():
    items, answers, outline = case(5, 15, pool=True)
    expected = appraise(LAYERS, encode(LAYERS, answers, outline), items).utility
    rows, columns = np.random.default_rng(0).permutation(15), [3, 0, 4, 2, 1]

    def moved(options):
        return options._replace(points=options.points[..., columns])

    sides = (moved(side.take(LAYERS, rows[None])) for side in answers[:2])
    outline = outline._replace(
        mean=outline.mean[:, columns], deviation=outline.deviation[:, columns]
    )
    belief = encode(LAYERS, Answers(*sides, answers.tied[:, rows]), outline)
    np.testing.assert_allclose(appraise(LAYERS, belief, moved(items)).utility, expected, atol=1e-8)


@pytest.mark.parametrize("mean", [-0.3, 0.0, 0.4])
def test_a_site_moves_its_cavity_as_the_answer_would(mean):
    grid, one = np.linspace(-4, 4, 4001), np.ones((1, 1))
    weights = norm.pdf(grid, mean, 0.5) * (norm.cdf(grid / 0.2 - 0.4) + LAPSE)
    exact = np.average(grid, weights=weights)
    site = match_sites(
        LAYERS, Gaussian(mean * one, one / 4), Judgement(0.2 * one, 0.4 * one), 0 * one
    )
    variance = 1 / (4 + 1 / site.variance)
    assert variance * (4 * mean + site.mean / site.variance) == pytest.approx(exact, abs=1e-3)
    assert variance == pytest.approx(np.average((grid - exact) ** 2, weights=weights), abs=1e-3)


def test_repeated_conditioning_agrees_with_importance_sampling():
    items, answers, outline = case(2, 5, pool=True)
    answers, one = answers._replace(tied=0 * answers.tied), np.ones((1, 5))
    prior = Prior(LAYERS, outline.mean, np.zeros((1, 7)), np.zeros((1, 2, 6)), outline)
    shown = Options.joined(LAYERS, *answers[:2], Options.at(LAYERS, outline.mean[:, None]))
    posterior = None
    for _ in range(8):
        earlier = posterior and (posterior, 0.7 * one)
        posterior = Posterior(prior, shown, answers, Judgement(0.4 * one, 0 * one), earlier)
    embedded = prior.embed(items)
    moments = embedded.mean[0], prior.covariance(embedded, embedded)[0]
    draws = np.random.default_rng(0).multivariate_normal(*moments, 200_000)
    gaps = draws[:, answers.winners.ids[0]] - draws[:, answers.losers.ids[0]]
    expected = np.average(draws, axis=0, weights=(norm.cdf(gaps / 0.4) + LAPSE).prod(1))
    assert np.abs(expected - moments[0]).max() > 0.2
    np.testing.assert_allclose(posterior.at(items).mean[0], expected, atol=0.03)


def test_a_pick_moves_the_winner_as_its_shared_noise_allows():
    items, _, outline = case(2, 0, pool=True)
    prior = Prior(LAYERS, outline.mean, np.zeros((1, 7)), np.zeros((1, 2, 6)), outline)
    embedded, one, noise = prior.embed(items), np.ones((1, 6)), 1.5
    mean, rng = embedded.mean[0], np.random.default_rng(0)
    draws = rng.multivariate_normal(mean, prior.covariance(embedded, embedded)[0], 200_000)
    seen = draws[:, :7] + noise / np.sqrt(2) * rng.standard_normal((len(draws), 7))
    expected = (draws[seen.argmax(1) == 0].mean(0) - mean)[:7]
    sides = items.take(LAYERS, np.zeros((1, 6), int)), items.take(LAYERS, np.arange(1, 7)[None])
    shown = Options.joined(LAYERS, *sides, Options.at(LAYERS, outline.mean[:, None]))
    answers = Answers(*sides, 0 * one, (1 - np.eye(6))[None] / 2)
    posterior = Posterior(prior, shown, answers, Judgement(noise * one, 0 * one), None)
    moved = (posterior.at(items).mean[0] - mean)[:7]
    assert np.std(moved - expected) < 0.1 * np.std(expected)
