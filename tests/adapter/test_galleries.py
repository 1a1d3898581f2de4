import numpy as np
import pytest

from pabbo import PabboError
from pabbo.adapter.galleries import implied_pairs, plus_gallery, propose_gallery
from pabbo.baselines.random_search import RandomSearch
from pabbo.strategy import FIRST_WINS, TIE, Domain, History, Setting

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
    gallery = propose_gallery(strategy, History.empty(1), rng, 5, POOL)
    assert sorted(gallery[:, 0]) == POOL.pool[:, 0].tolist()
    with pytest.raises(PabboError, match="the 5 options"):
        propose_gallery(strategy, History.empty(1), rng, 6, POOL)
