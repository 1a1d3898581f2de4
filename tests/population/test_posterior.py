"""The population model's mathematics, against brute force and against choix."""

import choix
import numpy as np
import pytest

from pabbo.population import basis, fitting
from pabbo.population.acquisition import for_the_best, for_the_order
from pabbo.population.likelihood import Gaps, sigmoid
from pabbo.population.model import Population
from pabbo.population.taste import Updated
from pabbo.strategy import Domain, History


def bare(count):
    return Domain(count, np.eye(count), identifiers=tuple(range(count)))


def duels(pool, worth, count, rng):
    first = rng.integers(len(pool), size=count)
    second = (first + rng.integers(1, len(pool), size=count)) % len(pool)
    wins = rng.logistic(size=count) < worth[first] - worth[second]
    return History(pool[first], pool[second], 1.0 * wins)


def joint_posterior(population, pool):
    """Of all people's utilities, (people * items), by one inverse from the fit's sites."""
    fit, answers, features = population.fit, population.answers, population.basis(pool)
    departure = features @ fit.weights.departure @ features.T
    shared = features @ fit.weights._mixed(fit.weights._shared) @ features.T
    if fit.effects:
        departure += fit.effects.departure * np.eye(len(pool))
        shared += fit.effects.shared * np.eye(len(pool))
    people = np.eye(answers.people)
    prior = np.kron(people, departure) + np.kron(np.ones_like(people), shared)
    rows = (answers.points[:, None] == pool).all(axis=2).argmax(axis=1)[answers.pairs]
    cells = np.eye(len(prior))[answers.person[:, None] * len(pool) + rows]
    design = cells[:, 0] - cells[:, 1]
    precision = design.T * fit.sites.precision @ design
    covariance = np.linalg.solve(np.eye(len(prior)) + prior @ precision, prior)
    return covariance @ design.T @ fit.sites.pull, covariance


@pytest.mark.parametrize("small", [True, False])
def test_any_blend_of_people_has_the_joint_gaussian_posterior(small, monkeypatch):
    monkeypatch.setattr(basis, "NEVER_SMALL", 160 * small)
    monkeypatch.setattr(fitting, "GRADIENT_STEPS", 12)
    rng = np.random.default_rng(0)
    pool, common = rng.random((12, 2)), rng.normal(size=12)
    histories = [duels(pool, common + rng.normal(size=12), count, rng) for count in (5, 20, 40)]
    population, shares = Population(Domain(2, pool), histories), np.array([0.5, 0.2, 0.3])
    assert population.basis.complete == small
    mean, covariance = joint_posterior(population, pool)
    blend, taste = np.kron(shares, np.eye(12)), population.blend(shares)
    assert taste.mean(pool) == pytest.approx(blend @ mean, abs=1e-3)
    if small:
        assert taste.covariance(pool, pool) == pytest.approx(blend @ covariance @ blend.T, abs=1e-8)
    if small:
        others = Population(Domain(2, pool), histories)
        others.fit.sites.precision[:5] = others.fit.sites.pull[:5] = 0
        mean_alone, doubt_alone = joint_posterior(others, pool)
        newcomer = next(iter(population.priors(0)))
        assert newcomer.mean(pool) == pytest.approx(mean_alone[:12], abs=1e-8)
        assert newcomer.covariance(pool, pool) == pytest.approx(doubt_alone[:12, :12], abs=1e-8)
    gap = np.kron(np.eye(3), np.eye(12)[0] - np.eye(12)[1])
    chances = Gaps(gap @ mean, (gap @ covariance @ gap.T).diagonal()).chance(population.slopes)
    assert population.chances(*pool[:2]) == pytest.approx(chances, abs=1e-8 if small else 0.03)


@pytest.mark.parametrize("small", [True, False])
def test_with_many_answers_one_person_has_the_bradley_terry_fit(small, monkeypatch):
    monkeypatch.setattr(basis, "NEVER_SMALL", 160 * small)
    rng, domain = np.random.default_rng(1), bare(20)
    history = duels(domain.pool, rng.normal(size=20), 3_000, rng)
    pairs = np.column_stack([history.first.argmax(1), history.second.argmax(1)])
    wins = np.where(history.outcome[:, None] == 1, pairs, pairs[:, ::-1]).tolist()
    theirs = choix.ilsr_pairwise(20, wins)
    ours, variance = Population(domain, [history]).panel.marginals(domain.pool)
    assert ours - ours.mean() == pytest.approx(theirs, abs=0.08)
    chance = sigmoid(theirs[pairs[:, 0]] - theirs[pairs[:, 1]])
    design = history.first - history.second
    errors = np.linalg.pinv(design.T * (chance * (1 - chance)) @ design).diagonal()
    assert np.sqrt(variance) == pytest.approx(np.sqrt(errors), rel=0.15)


def test_an_update_and_its_evidence_match_importance_sampling():
    rng, domain = np.random.default_rng(2), bare(5)
    worth = rng.normal(size=5)
    prior = Population(domain, [duels(domain.pool, worth, 15, rng) for _ in range(3)]).newcomer
    history, pool = duels(domain.pool, -worth, 8, rng), domain.pool
    draws = rng.multivariate_normal(prior.mean(pool), prior.covariance(pool, pool), 200_000)
    gaps = draws @ (history.first - history.second).T * (2 * history.outcome - 1)
    likelihood, updated = sigmoid(gaps).prod(axis=1), Updated(prior, history)
    mean = np.average(draws, axis=0, weights=likelihood)
    assert updated.marginals(pool).mean == pytest.approx(mean, abs=0.1)
    assert updated.covariance(pool, pool) == pytest.approx(
        np.cov(draws.T, aweights=likelihood), abs=0.1
    )
    assert updated.log_evidence == pytest.approx(np.log(likelihood.mean()), abs=0.15)


def test_a_win_a_tie_and_a_loss_are_all_that_can_happen():
    gaps = Gaps(np.array([-2.0, 0.0, 0.7]), np.array([0.0, 3.0, 1.0]))
    total = sum(np.exp(gaps.log_likelihood(np.full(3, each), 0.6)) for each in (0, 0.5, 1))
    assert total == pytest.approx(1)


def test_the_worth_of_duels_follows_simulation():
    rng = np.random.default_rng(3)
    root, mean = 0.4 * rng.normal(size=(6, 6)), rng.normal(size=6)
    covariance, (first, second) = root @ root.T, np.triu_indices(6, 1)
    draws = rng.multivariate_normal(mean, covariance, 20_000)
    better = np.maximum(draws[:, first], draws[:, second]).mean(axis=0)
    assert for_the_best(mean, covariance)[first, second] == pytest.approx(better, abs=0.1)
    gaps = draws[:, first] - draws[:, second]
    right = sum(np.abs(sigmoid(side * gaps).T @ np.sign(gaps)) for side in (1, -1)).sum(axis=1)
    assert np.corrcoef(right, for_the_order(mean, covariance)[first, second])[0, 1] > 0.7
