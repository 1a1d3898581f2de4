import numpy as np
import pytest

from pabbo import Choice, Float, Int
from pabbo.adapter import Adapter
from pabbo.baselines.random_search import RandomSearch
from pabbo.space import make_space
from pabbo.strategy import (
    FIRST_WINS,
    TIE,
    Domain,
    History,
    Prediction,
    Setting,
    Strategy,
    implied_pairs,
    plus_gallery,
)


class Shown(Strategy):
    def recommend(self, history):
        return history.first[0]


class Bowl(Shown):
    def __init__(self, peak):
        self.peak = peak

    def predict(self, history, points):
        weights = np.linspace(1, 3, points.shape[1])
        return Prediction(-np.square(points - self.peak) @ weights, np.ones(len(points)))


def recommend_untried(strategy, history, domain):
    return Adapter(strategy, domain).recommend_untried(history)


def history_in(domain):
    first, second = domain.sample(2, np.random.default_rng(5))
    return History.empty(domain.dimensions).plus(first, second, 1.0)


@pytest.mark.parametrize("dimensions", [1, 5, 20])
def test_the_peak_of_a_belief_is_found_also_on_a_face(dimensions):
    domain, peak = Domain(dimensions), np.random.default_rng(1).uniform(-0.2, 1.2, dimensions)
    for history in (history_in(domain), History.empty(dimensions)):
        found = recommend_untried(Bowl(peak), history, domain)
        np.testing.assert_allclose(found, peak.clip(0, 1), atol=0.05)


def test_the_peak_is_legal_in_a_mixed_space_and_in_a_pool():
    mixed = make_space({"a": Float(0, 1), "b": Int(1, 3), "c": Choice(list("pqrstuvw"))}).domain
    pool = Domain(3, pool=np.random.default_rng(0).random((500, 3)))
    for domain in (mixed, pool):
        peak = domain.sample(1, np.random.default_rng(2))[0]
        found = recommend_untried(Bowl(peak), history_in(domain), domain)
        np.testing.assert_allclose(found, peak, atol=0.01)


def test_a_strategy_without_a_belief_or_with_its_own_answer_is_taken_at_its_word():
    domain = Domain(2)
    history, own = history_in(domain), Bowl(0.5)
    assert (recommend_untried(Shown(), history, domain) == history.first[0]).all()
    own.recommend_untried = lambda history: np.ones(2)
    assert (recommend_untried(own, history, domain) == 1).all()


POOL = Domain(1, np.linspace(0, 1, 5)[:, None])


class Stuck(RandomSearch):
    def propose(self, history, rng, against=None):
        return POOL.pool[0], POOL.pool[1]


@pytest.mark.parametrize(
    ("verdict", "pairs"),
    [
        (2, "20 21 23"),
        ([2], "20 21 23"),
        ([3, 0], "30 31 32 01 02"),
        ([3, 0, 2], "30 32 31 02 01 21"),
        ([3, 0, 2, 1], "30 32 31 02 01 21"),
    ],
)
def test_a_ranked_option_beats_all_that_come_after_it(verdict, pairs):
    assert implied_pairs(verdict, 4) == [(int(a), int(b), FIRST_WINS) for a, b in pairs.split()]


def test_the_pairs_of_a_gallery_share_a_question():
    duel = History.empty(1).plus(POOL.pool[0], POOL.pool[1], FIRST_WINS)
    history = plus_gallery(plus_gallery(duel, POOL.pool[:3], 2), POOL.pool[2:], "tie")
    assert history.questions().tolist() == [0, 1, 1, 2, 2, 2]
    assert history.outcome.tolist() == [FIRST_WINS] * 3 + [TIE] * 3
    assert history.first[1:3, 0].tolist() == [0.5, 0.5]


def test_a_strategy_that_repeats_itself_still_fills_a_gallery():
    strategy, rng = Stuck(Setting(POOL)), np.random.default_rng(0)
    gallery = Adapter(strategy, POOL).propose_gallery(History.empty(1), rng, 5)
    assert sorted(gallery[:, 0]) == POOL.pool[:, 0].tolist()
