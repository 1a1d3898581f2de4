from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from pabbo.baselines.tree import TreeStrategy, fit_user_tree
from pabbo.baselines.tree.users import candidate_splits, net_votes
from pabbo.errors import PabboError
from pabbo.strategy import Domain, History, Setting

ITEMS = Domain(1, pool=np.linspace(0, 1, 5)[:, None])
PEOPLE = Domain(5, categories=((1, 2, 3, 4),))


def random_people(count, rng):
    return np.column_stack([rng.random(count).round(1), np.eye(4)[rng.integers(4, size=count)]])


def consistency(histories):
    """One of the two sums of equation 10, by counting."""
    wins = Counter()
    for history in histories:
        for a, b, outcome in zip(history.first, history.second, history.outcome, strict=True):
            wins[a[0], b[0]] += outcome
            wins[b[0], a[0]] += 1 - outcome
    return sum(abs(wins[i, j] - wins[j, i]) for i, j in combinations(ITEMS.pool[:, 0], 2))


@pytest.mark.parametrize("seed", range(8))
def test_user_splits_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    people = random_people(12, rng)
    duels = [np.stack([ITEMS.sample(2, rng) for _ in range(6)], axis=1) for _ in people]
    histories = np.array([None] * 12)
    histories[:] = [History(*own, rng.choice([0, 0.5, 1], 6)) for own in duels]

    def gain(right):
        sides = consistency(histories[right]) + consistency(histories[~right])
        return sides - consistency(histories)

    numeric, categorical = candidate_splits(people, net_votes(list(histories)), PEOPLE)
    assert numeric.score == gain(numeric.goes_right(people))
    assert numeric.score == max(gain(people[:, 0] >= age) for age in people[:, 0])
    assert categorical.score == gain(categorical.goes_right(people))
    assert categorical.score >= max(gain(people[:, region] == 1) for region in range(1, 5))


@pytest.fixture(scope="module")
def user_tree():
    """People of the first two regions like large items, and the others small ones."""
    people = random_people(40, np.random.default_rng(0))
    small, large = ITEMS.pool[np.array(np.triu_indices(5, 1))]
    histories = [History(large, small, np.full(10, person[1:3].sum())) for person in people]
    return fit_user_tree(people, histories, PEOPLE, ITEMS)


def test_a_newcomer_starts_with_the_taste_of_their_group(user_tree):
    assert len(user_tree.item_trees) == 2
    for region, favourite in enumerate([4, 4, 0, 0]):
        start = user_tree.item_tree(np.append(0.5, np.eye(4)[region]))
        strategy = TreeStrategy(Setting(ITEMS), start=start)
        assert strategy.predict(History.empty(1), ITEMS.pool).mean.argmax() == favourite


def test_a_newcomers_own_duels_overrule_the_group(user_tree):
    strategy = TreeStrategy(Setting(ITEMS), start=user_tree.item_tree(np.eye(5)[1]))
    small, large = ITEMS.pool[np.array(np.triu_indices(5, 1))]
    assert strategy.probability(History.empty(1), small, large).max() < 0.5
    assert strategy.recommend(History(small, large, np.ones(10))) < 0.5


def test_people_and_histories_must_match():
    with pytest.raises(PabboError, match="1 histories"):
        fit_user_tree(np.zeros((2, 5)), [History.empty(1)], PEOPLE, ITEMS)
