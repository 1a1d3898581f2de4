"""A tree over people, with a tree over items in each leaf, to give a newcomer a warm start."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import compress
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from pabbo.baselines.tree.partition import Indices, Limits, Partition, Split, grow
from pabbo.baselines.tree.splits import input_columns, threshold_between
from pabbo.baselines.tree.surrogate import PreferenceTree, TreeModel, fit_tree
from pabbo.errors import PabboError
from pabbo.strategy import Array, Domain, History


@dataclass(frozen=True, eq=False)
class UserTree:
    partition: Partition
    item_trees: tuple[PreferenceTree, ...]
    people: Array
    histories: tuple[History, ...]
    refit: Callable[[Array, Sequence[History]], "UserTree"]

    def plus(self, people: Array, histories: Sequence[History]) -> "UserTree":
        """The tree after these people have arrived too. The paper updates it after every 50."""
        if np.shape(people) != (len(histories), self.people.shape[1]):
            raise PabboError(f"Each new history needs a row of {self.people.shape[1]} features.")
        return self.refit(np.vstack([self.people, people]), [*self.histories, *histories])

    def item_tree(self, person: Array) -> PreferenceTree:
        """What people like this one prefer: the `start` for their `TreeStrategy`."""
        return self.item_trees[self.partition.locate(person[None])[0]]


def fit_user_tree(
    people: Array,
    histories: Sequence[History],
    people_domain: Domain,
    item_domain: Domain,
    *,
    max_depth: int = 5,
    min_people: int = 2,
    min_gain: int = 1,
    item_depth: int = 5,
) -> UserTree:
    """Group `people`, the encoded features of those who answered `histories`, by their tastes.

    A group is split if it has `min_people` and its user consistency score rises by `min_gain`.
    """
    if not histories or np.shape(people) != (len(histories), people_domain.dimensions):
        raise PabboError(
            f"A user tree needs one or more people, each with a history and "
            f"{people_domain.dimensions} features. It got {len(histories)} histories and features "
            f"of shape {np.shape(people)}."
        )
    limits, model = Limits(min_gain, min_people, max_depth), TreeModel(Limits(max_depth=item_depth))
    votes = net_votes(histories)

    def best_split(rows: Indices) -> Split | None:
        splits = candidate_splits(people[rows], votes[rows], people_domain)
        return max(splits, key=lambda split: split.score, default=None)

    partition = grow(people[:, None], best_split, limits)
    leaves = partition.locate(people)
    groups = (list(compress(histories, leaves == leaf)) for leaf in range(len(partition)))
    item_trees = tuple(fit_tree(pooled(group), item_domain, model) for group in groups)
    refit = partial(
        fit_user_tree,
        people_domain=people_domain,
        item_domain=item_domain,
        item_depth=item_depth,
        max_depth=max_depth,
        min_people=min_people,
        min_gain=min_gain,
    )
    return UserTree(partition, item_trees, people, tuple(histories), refit)


class Survey(Hashable, Protocol):
    """What a benchmark problem knows of the people who came before."""

    people: Array
    histories: Sequence[History]
    people_domain: Domain
    item_domain: Domain


@lru_cache(8)
def survey_tree(survey: Survey, count: int) -> UserTree:
    """The user tree of the first `count` people, which every newcomer shares."""
    people, histories = survey.people[:count], survey.histories[:count]
    return fit_user_tree(people, histories, survey.people_domain, survey.item_domain)


def pooled(histories: Sequence[History]) -> History:
    """Everybody's duels as one history."""
    parts = zip(*((own.first, own.second, own.outcome) for own in histories), strict=True)
    return History(*map(np.concatenate, parts))


def net_votes(histories: Sequence[History]) -> csr_array:
    """C(i > j) - C(j > i) for each person (rows) and each pair i < j that anybody compared."""
    everybody = pooled(histories)
    items, duels = everybody.indexed()
    votes = (2 * everybody.outcome - 1) * np.sign(duels[:, 1] - duels[:, 0])
    pairs, columns = np.unique(np.sort(duels) @ [len(items), 1], return_inverse=True)
    rows = np.arange(len(histories)).repeat([len(history) for history in histories])
    return csr_array((votes, (rows, columns)), shape=(len(histories), len(pairs)))


def user_consistency_gain(side: Array, total: Array) -> Array:
    """Equation 10, with both sums absolute, less its value before the split.

    Each row of `side` holds the net votes on one side of a split, and `total` those on both.
    """
    return (np.abs(side) + np.abs(total - side)).sum(axis=-1) - np.abs(total).sum()


def candidate_splits(people: Array, votes: csr_array, domain: Domain) -> Iterator[Split]:
    """The best split found on each feature, scored by its gain."""
    votes = votes[:, np.unique(votes.indices)]
    total = votes.sum(axis=0)
    numeric, groups = input_columns(domain)
    for column in numeric:
        values, level = np.unique(people[:, column], return_inverse=True)
        if len(values) > 1:
            members = csr_array((np.ones(len(people)), (level, np.arange(len(people)))))
            gains = user_consistency_gain((members @ votes).toarray().cumsum(axis=0)[:-1], total)
            last = gains.argmax()
            threshold = threshold_between(values[last], values[last + 1])
            yield Split((int(column),), threshold, float(gains[last]))
    for group in groups:
        # Subsets are too many to try (2^47 for Japan's prefectures), so one is grown greedily.
        by_category = people[:, group].T @ votes
        chosen, gain = np.zeros(len(group), dtype=bool), 0.0
        while True:
            gains = user_consistency_gain(chosen @ by_category + by_category, total) * ~chosen
            if gains.max() <= gain:
                break
            chosen[gains.argmax()], gain = True, float(gains.max())
        yield Split(tuple(np.array(group)[chosen].tolist()), 0.5, gain, group)
