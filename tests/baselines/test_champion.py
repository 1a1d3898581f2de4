import numpy as np
import pytest

from pabbo.baselines.champion import challenge, champion
from pabbo.methods import make_strategy
from pabbo.strategy import Domain, History, Setting

POOL = np.linspace(0, 1, 5)[:, None]


def wins(*pairs):
    winners, losers = np.array(pairs).T
    return History(POOL[winners], POOL[losers], np.ones(len(pairs)))


def test_the_champion_is_the_undefeated_option_believed_best():
    history = wins((0, 4), (2, 3), (3, 2), (3, 2), (1, 4))
    shown = history.indexed()[0][:, 0]
    assert champion(history, shown) == POOL[3]
    assert champion(history, -np.abs(shown - 0.45)) == POOL[1]


def test_the_challenger_promises_most_and_has_not_met_the_leader():
    def draws(points):  # The last option is as often far worse as better, which costs nothing.
        return np.array([[0, 3, 1, 0.9, 4], [0, 3, 1, 0.9, -9]])[:, (points[:, 0] * 4).astype(int)]

    def rival(history):
        duel = challenge(POOL[0], draws, history, Domain(1, pool=POOL), np.random.default_rng(0))
        return duel and duel[1]

    assert rival(wins((0, 3))) == POOL[1]
    assert rival(wins((0, 1))) == POOL[4]
    assert rival(wins((0, 1), (0, 2), (0, 3), (0, 4))) is None


@pytest.mark.parametrize("name", ["tree", "pbnn", "monne"])
def test_the_best_so_far_defends_and_every_third_time_meets_a_far_option(name):
    strategy, rng = make_strategy(name, Setting(Domain(1))), np.random.default_rng(0)
    history = History.empty(1)
    for loser in (0.0, 0.1, 0.15):
        history = history.plus(np.array([0.2]), np.array([loser]), 1.0)
        duel = strategy.propose(history, rng)
        assert duel[0] == 0.2
    assert duel[1] > 0.8
