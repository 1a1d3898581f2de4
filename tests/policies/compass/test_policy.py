from dataclasses import replace

import numpy as np
import pytest
import torch

from pabbo import Choice, Float, Int, PabboError
from pabbo.methods import make_strategy
from pabbo.policies.checkpoint import build_network
from pabbo.policies.compass.inference.crowd import Crowd
from pabbo.policies.compass.inference.strategy import MOST_READ, abridged
from pabbo.policies.compass.model.observations import CHOICE_LENGTH
from pabbo.policies.compass.training.environment import Environment
from pabbo.policies.policy_file import read_policy, write_policy
from pabbo.shipped import DEFAULT_POLICY
from pabbo.space import make_space
from pabbo.strategy import Domain, History, Setting
from pabbo.tasks.stream import seeded
from pabbo.tasks.tastes import TastePrior, TastePriorConfig


def play(strategy, regret, duels, rng, noise=0.0):
    history = History.empty(strategy.domain.dimensions)
    for _ in range(duels):
        first, second = strategy.propose(history, rng)
        seen = regret(second) - regret(first) + noise * rng.normal()
        history = history.plus(first, second, float(seen > 0))
    return history


def test_it_straddles_an_ideal_that_it_has_not_shown_and_shows_it_in_the_end():
    early, late = [], []
    for seed in range(6):
        rng, strategy = np.random.default_rng(seed), make_strategy("pabbo", Setting(Domain(6)))
        ideal = rng.uniform(0.1, 0.9, 6)

        def regret(point, ideal=ideal):
            return np.square(point - ideal).sum()

        history = play(strategy, regret, 30, rng, noise=0.1)
        for found, part in (early, history.take(np.arange(15))), (late, history):
            found.append(
                [regret(strategy.recommend(part)), regret(strategy.recommend_untried(part))]
            )
    (shown, untried), (last_shown, last_untried) = np.mean(early, 0), np.mean(late, 0)
    assert last_untried < untried < shown and last_shown < min(1.3 * last_untried, 0.08)


def test_a_long_history_is_abridged_for_asking_alone():
    rng, strategy = np.random.default_rng(0), make_strategy("pabbo", Setting(Domain(2)))
    first, second = rng.random((2, 300, 2))
    history = History(first, second, 1.0 * (first[:, 0] > second[:, 0]))
    short = abridged(history)
    assert len(short) == MOST_READ and np.array_equal(short.first[-50:], first[-50:])
    left_out = next(row for row in range(300) if first[row, 0] not in short.first[:, 0])
    changed = History(first, second, np.where(np.arange(300) == left_out, 0.5, history.outcome))
    duels = [strategy.propose(each, np.random.default_rng(0)) for each in (history, changed)]
    means = [strategy.predict(each, first).mean for each in (history, changed)]
    assert np.array_equal(*duels) and not np.array_equal(*means)
    assert np.corrcoef(means[0], first[:, 0])[0, 1] > 0.9


def test_options_that_have_left_the_domain_inform_and_are_not_asked():
    points = np.linspace(0, 1, 8)[:, None]
    history = History(points[1:], points[:-1], np.ones(7))
    for domain in Domain(1, points[:5]), Domain(1, rounding=lambda x: x.clip(0, 0.6)):
        strategy = make_strategy("pabbo", Setting(domain, budget=8))
        for seed in range(5):
            assert np.max(strategy.propose(history, np.random.default_rng(seed))) <= 0.6
        assert 0.5 < strategy.recommend_untried(history) <= 0.6


def test_a_box_has_the_coordinates_that_training_gives_it():
    space = make_space({"x": Float(0, 1), "n": Int(0, 4), "on": Int(0, 1), "c": Choice([*"abc"])})
    points = space.domain.sample(60, np.random.default_rng(0))
    encoding = make_strategy("pabbo", Setting(space.domain))._encoding
    tasks = TastePrior(TastePriorConfig(6, 6, pool_share=0)).draw(1, seeded("mixed"))
    tasks = replace(tasks, points=torch.tensor(points)[None], utilities=tasks.utilities[:, :60])
    trained = Environment(build_network("compass", {}).layers(), tasks, 1, seeded("mixed")).sample
    options = encoding.options(points)
    np.testing.assert_allclose(options.points, trained.points, atol=1e-6)
    assert np.ptp(options.points[0, :, -1]) == CHOICE_LENGTH
    assert np.array_equal(encoding.points(options), points) and encoding.is_legal(options).all()


def answers_of(ideal, points, seed):
    first, second = points[np.random.default_rng(seed).permutation(len(points))[:60].reshape(2, -1)]
    nearer = np.square(first - ideal).sum(1) < np.square(second - ideal).sum(1)
    return History(first, second, 1.0 * nearer)


def crowd_of(ideals, points, pool):
    encoding = make_strategy("pabbo", Setting(Domain(3, points if pool else None)))._encoding
    return Crowd(encoding, [answers_of(ideal, points, n) for n, ideal in enumerate(ideals)])


def test_a_crowd_is_set_aside_for_a_person_who_wants_something_else():
    points = np.random.default_rng(0).random((100, 3))
    crowd = crowd_of([0.85] * 6, points, pool=False)
    assert crowd.advice(answers_of(0.85, points, 9))[1].offset.min() > 0.15
    assert crowd.advice(answers_of(0.15, points, 9)) == (None, None)


@pytest.mark.parametrize("ideal", [0.1, 0.9])
def test_a_divided_crowds_opinion_is_that_of_the_like_minded(ideal):
    points = np.random.default_rng(0).random((100, 3))
    opinion, _ = crowd_of([0.1, 0.9] * 3, points, pool=True).advice(answers_of(ideal, points, 9))
    assert np.corrcoef(opinion, -np.square(points - ideal).sum(1))[0, 1] > 0.7


def test_a_file_whose_weights_do_not_fit_is_refused(tmp_path):
    _, description, weights = read_policy(DEFAULT_POLICY)
    weights["task_in.bias"] = weights["task_in.bias"][:3]
    write_policy(tmp_path / "policy", description, weights)
    with pytest.raises(PabboError, match="does not fit its weights"):
        make_strategy("pabbo", Setting(Domain(2), checkpoint=tmp_path / "policy"))
