import numpy as np
import pytest

from pabbo import Choice, Float, Int
from pabbo.adapter.recommending import recommend_untried
from pabbo.space import make_space
from pabbo.strategy import Domain, History, Prediction, Strategy


class Shown(Strategy):
    def recommend(self, history):
        return history.first[0]


class Bowl(Shown):
    def __init__(self, peak):
        self.peak = peak

    def predict(self, history, points):
        weights = np.linspace(1, 3, points.shape[1])
        return Prediction(-np.square(points - self.peak) @ weights, np.ones(len(points)))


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
