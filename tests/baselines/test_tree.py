from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import minimize
from scipy.stats import norm

from pabbo.baselines.tree import TreeStrategy
from pabbo.baselines.tree.partition import Limits
from pabbo.baselines.tree.splits import best_consistency_split, input_columns
from pabbo.baselines.tree.surrogate import (
    TreeModel,
    condition_on_zero_sum,
    fit_tree,
    leaf_posterior,
)
from pabbo.errors import PabboError
from pabbo.space import Choice, Float, Int, make_space
from pabbo.strategy import Domain, History, Setting

MIXED = make_space({"x": Float(0, 1), "n": Int(1, 4), "kind": Choice(list("abcd"))}).domain


def random_history(domain, count, seed):
    rng = np.random.default_rng(seed)
    outcome = rng.choice([0, 0.5, 1], count, p=[0.45, 0.1, 0.45])
    return History(domain.sample(count, rng), domain.sample(count, rng), outcome)


def count_score(history, goes_right):
    """Equation 5, one duel at a time."""
    right = left = 0
    for first, second, outcome in zip(history.first, history.second, history.outcome, strict=True):
        if outcome != 0.5:
            winner, loser = (first, second) if outcome else (second, first)
            right += bool(goes_right(winner) and not goes_right(loser))
            left += bool(goes_right(loser) and not goes_right(winner))
    return abs(right - left)


@pytest.mark.parametrize("seed", range(40))
def test_the_split_is_the_best_that_brute_force_finds(seed):
    history = random_history(MIXED, 1 + seed, seed)
    points = np.vstack([history.first, history.second])
    rules = [lambda x, k=k, t=t: x[k] >= t for k in (0, 1) for t in points[:, k]]
    subsets = [s for size in (1, 2, 3) for s in combinations(range(2, 6), size)]
    rules += [lambda x, s=s: 2 + x[2:].argmax() in s for s in subsets]
    best = max(count_score(history, rule) for rule in rules)
    wins = np.concatenate([2 * history.outcome - 1, 1 - 2 * history.outcome])
    split = best_consistency_split(points, wins, *input_columns(MIXED))
    if best == 0:
        assert split is None
    else:
        assert split.score == best == count_score(history, split.goes_right)


def test_neighbouring_floats_are_parted():
    low = np.array([[0.5]])
    tree = fit_tree(History(np.nextafter(low, 1), low, np.ones(1)), Domain(1), TreeModel())
    assert tree.partition.locate(np.vstack([low, np.nextafter(low, 1)])).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("limits", "leaves"),
    [
        (Limits(), 3),
        (Limits(min_score=3), 2),
        (Limits(min_score=4), 1),
        (Limits(min_samples=2), 2),
        (Limits(min_samples=5), 1),
        (Limits(max_depth=1), 2),
        (Limits(max_depth=0), 1),
    ],
)
def test_growth_limits(limits, leaves):
    # Three duels straddle 0.5 and are dropped there, which leaves one for the second split.
    winners, losers = np.array([[0.6, 0.7, 0.6, 0.9], [0.4, 0.3, 0.1, 0.8]])[..., None]
    tree = fit_tree(History(winners, losers, np.ones(4)), Domain(1), TreeModel(limits))
    assert len(tree.partition) == leaves


def test_points_drawn_in_a_leafs_box_lie_in_that_leaf():
    partition = fit_tree(random_history(MIXED, 80, 0), MIXED, TreeModel()).partition
    lower, upper = partition.boxes(MIXED.dimensions)
    points = np.random.default_rng(0).uniform(lower, upper)
    points[:, 2:] = MIXED.snap(points)[:, 2:]
    assert len(partition) > 10
    assert partition.locate(points).tolist() == list(range(len(partition)))


@pytest.mark.parametrize("seed", range(4))
def test_leaves_match_a_numerical_mode_and_hessian(seed):
    rng = np.random.default_rng(seed)
    leaves, outcome = rng.integers(4, size=(25, 2)), rng.choice([0, 0.5, 1], 25)
    prior_mean = seed * rng.normal(size=4)

    def functional(f):
        z = (f[leaves[:, 0]] - f[leaves[:, 1]]) / (np.sqrt(2) * 0.5)
        fit = outcome * norm.logcdf(z) + (1 - outcome) * norm.logcdf(-z)
        return -fit.sum() + ((f - prior_mean) ** 2).sum() / (2 * 1.5**2)

    mode = minimize(functional, np.zeros(4), jac="3-point", tol=1e-9).x
    steps = 1e-3 * np.eye(4)
    corners = [(i, j) for i in (1, -1) for j in (1, -1)]
    hessian = [
        [sum(i * j * functional(mode + i * a + j * b) for i, j in corners) / 4e-6 for a in steps]
        for b in steps
    ]
    model = TreeModel(noise=0.5, prior_deviation=1.5)
    mean, covariance = leaf_posterior(leaves, outcome, prior_mean, model)
    np.testing.assert_allclose(mean, mode, atol=1e-4)
    np.testing.assert_allclose(np.linalg.inv(covariance), hessian, atol=1e-3)


def test_conditioning_equals_restricting_the_density_to_the_plane():
    rng = np.random.default_rng(0)
    mean, root = rng.normal(size=5), rng.normal(size=(5, 5))
    precision, plane = np.linalg.inv(root @ root.T), null_space(np.ones((1, 5)))
    expected = plane @ np.linalg.inv(plane.T @ precision @ plane) @ plane.T
    conditioned = condition_on_zero_sum(mean, root @ root.T)
    np.testing.assert_allclose(conditioned[0], expected @ precision @ mean, atol=1e-9)
    np.testing.assert_allclose(conditioned[1], expected, atol=1e-9)


def test_plain_qeubo_picks_the_leaves_that_monte_carlo_does():
    history, rng = random_history(Domain(2), 25, 1), np.random.default_rng(0)
    tree = fit_tree(history, Domain(2), TreeModel())
    draws = rng.multivariate_normal(tree.mean, tree.covariance, 20_000)
    values = np.maximum(draws[:, :, None], draws[:, None]).mean(axis=0)
    duel = TreeStrategy(Setting(Domain(2)), within_leaf=0, defend=False).propose(history, rng)
    first, second = tree.partition.locate(np.stack(duel))
    assert first != second
    assert values[first, second] == pytest.approx(values.max(), abs=2e-4)


def test_within_leaf_duels_can_come_first():
    history = random_history(Domain(2), 25, 1)
    tree = fit_tree(history, Domain(2), TreeModel())
    strategy = TreeStrategy(Setting(Domain(2)), within_leaf=100, defend=False)
    duel = strategy.propose(history, np.random.default_rng(0))
    assert tree.partition.locate(np.stack(duel)).tolist() == [tree.mean.argmax()] * 2


@pytest.mark.parametrize("acquisition", ["qeubo", "random"])
def test_no_duel_of_a_pool_is_repeated_while_others_are_left(acquisition):
    domain, rng = Domain(1, pool=np.linspace(0, 1, 5)[:, None]), np.random.default_rng(0)
    strategy, history = TreeStrategy(Setting(domain), acquisition=acquisition), History.empty(1)
    for _ in range(11):
        first, second = strategy.propose(history, rng)
        history = history.plus(first, second, float(first[0] > second[0]))
    assert len({frozenset(pair) for pair in history.indexed()[1][:10]}) == 10
    assert strategy.recommend(history) == 1


@pytest.mark.parametrize(
    "options",
    [
        {"acquisition": "ucb"},
        {"max_depth": -1},
        {"min_score": 0},
        {"min_samples": 1.5},
        {"noise": 0},
        {"within_leaf": float("nan")},
        {"start": "warm"},
        {"warm_start": 50},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(PabboError, match=next(iter(options))):
        TreeStrategy(Setting(Domain(2)), **options)
