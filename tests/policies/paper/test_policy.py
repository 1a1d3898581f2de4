from pathlib import Path

import numpy as np
import pytest

from pabbo.errors import PabboError
from pabbo.methods import make_strategy
from pabbo.strategy import FIRST_WINS, Domain, History, Setting

FIXTURE = Path(__file__).parents[2] / "fixtures/paper-policy-v1.safetensors"


def policy(domain, **options):
    return make_strategy("pabbo", Setting(domain, checkpoint=FIXTURE), **options)


def test_a_checkpoint_of_another_dimension_is_refused():
    with pytest.raises(PabboError, match="takes 2 dimensions, but this problem has 3"):
        policy(Domain(3))
    with pytest.raises(PabboError, match="candidates"):
        policy(Domain(2), candidates=1)


def test_a_pool_gets_every_duel_once_before_any_is_repeated():
    rng, history = np.random.default_rng(0), History.empty(2)
    strategy = policy(Domain(2, pool=rng.random((4, 2))))
    for _ in range(8):
        history = history.plus(*strategy.propose(history, rng), FIRST_WINS)
    duels = [frozenset(pair) for pair in history.indexed()[1].tolist()]
    assert len(set(duels[:6])) == 6 and all(len(duel) == 2 for duel in duels)


def test_two_candidates_that_round_to_one_point_still_give_a_duel():
    strategy = policy(Domain(2, rounding=lambda points: (points > 0.9) * 1.0), candidates=2)
    for seed in range(5):
        first, second = strategy.propose(History.empty(2), np.random.default_rng(seed))
        assert (first != second).any()


def test_the_probability_is_the_mean_sigmoid_of_sampled_utilities():
    rng, strategy = np.random.default_rng(0), policy(Domain(2))
    strategy.network.prediction[-1].weight.data[0] *= 20
    history, (first, second) = History.empty(2), rng.random((2, 20, 2))
    one, other = (rng.normal(*strategy.predict(history, x), (20_000, 20)) for x in (first, second))
    expected = (1 / (1 + np.exp(other - one))).mean(0)
    assert np.ptp(expected) > 0.3
    np.testing.assert_allclose(strategy.probability(history, first, second), expected, atol=0.02)
