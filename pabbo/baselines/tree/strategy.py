"""Duels chosen by qEUBO over the leaves of a preference tree."""

from functools import lru_cache, partial
from typing import Literal

import numpy as np
import torch

from pabbo.adapter import RecommendsByBelief
from pabbo.baselines.candidates import asked_pairs, best_fresh_pair, distinct, options_with_rival
from pabbo.baselines.champion import champion, explorer
from pabbo.baselines.tree.partition import Limits
from pabbo.baselines.tree.surrogate import PreferenceTree, TreeModel, fit_tree
from pabbo.baselines.tree.users import Survey, survey_tree
from pabbo.errors import PabboError
from pabbo.maths import eubo
from pabbo.options import require_between, require_choice, require_count
from pabbo.strategy import Array, History, Prediction, Setting

CANDIDATES = 64
"""Roughly how many options of a pool compete for a duel. All of a smaller pool's do."""


class TreeStrategy(RecommendsByBelief):
    """The decision-tree surrogate of Leenders and others.

    Two options in one leaf have the same utility, so plain qEUBO never compares them, although
    only such a duel can divide the leaf. `within_leaf` favours these duels: it is the standard
    deviation of their gap, in prior deviations. 0 is plain qEUBO, and 100 puts them all first.

    With `defend`, the first option of each duel is the best so far: see `pabbo.baselines.champion`.
    Without it both are new, as in the paper.

    `start` is the tree of similar people, from `UserTree.item_tree`. In a comparison, a problem
    supplies `peers`, a survey with the newcomer's features, and `warm_start` says how many of the
    survey's people to make that tree from.
    """

    def __init__(
        self,
        setting: Setting,
        *,
        acquisition: Literal["qeubo", "random"] = "qeubo",
        within_leaf: float = 1.0,
        min_score: int = 1,
        min_samples: int = 1,
        max_depth: int = 50,
        noise: float = 0.01,
        prior_deviation: float = 0.02,
        start: PreferenceTree | None = None,
        warm_start: int = 0,
        peers: tuple[Survey, Array] | None = None,
        defend: bool = True,
    ) -> None:
        if not isinstance(start, PreferenceTree | None):
            raise PabboError(f"start must be a tree from UserTree.item_tree, not {start!r}.")
        require_choice(["qeubo", "random"], acquisition=acquisition)
        require_choice([True, False], defend=defend)
        require_between(0, 1000, within_leaf=within_leaf)
        require_count(warm_start=warm_start, least=0)
        if warm_start:
            if peers is None or len(peers[0].people) < warm_start:
                raise PabboError(f"warm_start needs a problem with {warm_start} earlier people.")
            start = survey_tree(peers[0], warm_start).item_tree(peers[1])
        model = TreeModel(Limits(min_score, min_samples, max_depth), noise, prior_deviation)
        self.domain = setting.domain
        self._acquisition, self._defend = acquisition, defend and acquisition == "qeubo"
        self._within_variance = (within_leaf * prior_deviation) ** 2
        self._fit = lru_cache(1)(partial(fit_tree, domain=setting.domain, model=model, start=start))

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        if self._defend and against is None and len(history):
            leader = self.domain.snap(self.recommend(history)[None])[0]
            tried = np.vstack([leader, history.first, history.second])
            if (far := explorer(len(history), tried, self.domain, rng)) is not None:
                return leader, far
            duel = self.propose(history, rng, leader)
            if not asked_pairs(history, np.stack(duel))[0, 1]:
                return duel
        if self._acquisition == "random":
            options = options_with_rival(self.domain, CANDIDATES, rng, against)
            values = rng.random((len(options), len(options)))
        else:
            tree = self._fit(history)
            options = self._leaf_members(tree, rng, against)
            leaves = tree.partition.locate(options)
            values = self._leaf_eubo(tree)[np.ix_(leaves, leaves)]
        # Equal values are the rule. The options are shuffled, so the first of them is a random one.
        return best_fresh_pair(values if against is None else values[:1], history, options)

    def predict(self, history: History, points: Array) -> Prediction:
        tree = self._fit(history)
        leaves = tree.partition.locate(points)
        return Prediction(tree.mean[leaves], tree.deviation[leaves])

    def probability(self, history: History, first: Array, second: Array) -> Array:
        tree = self._fit(history)
        return tree.probability(tree.partition.locate(first), tree.partition.locate(second))

    def recommend(self, history: History) -> Array:
        """Return the best leaf's option with the most net wins, and between equals the newest."""
        points, pairs = history.indexed()
        if self._defend:
            return champion(history, self.predict(history, points).mean)
        net_wins = np.bincount(pairs.ravel(), np.outer(2 * history.outcome - 1, [1, -1]).ravel())
        return points[np.lexsort((net_wins, self.predict(history, points).mean.round(12)))[-1]]

    def _leaf_eubo(self, tree: PreferenceTree) -> Array:
        """qEUBO for each pair of leaves."""
        leaves = np.arange(len(tree.mean))
        variance = tree.gap_variance(leaves[:, None], leaves)
        np.fill_diagonal(variance, self._within_variance)
        mean = torch.from_numpy(tree.mean)
        return eubo(mean[:, None], mean, torch.from_numpy(variance)).numpy()

    def _leaf_members(
        self, tree: PreferenceTree, rng: np.random.Generator, against: Array | None
    ) -> Array:
        """A few distinct legal options from each leaf, in random order, after `against`."""
        domain = self.domain
        if domain.pool is None:
            lower, upper = tree.partition.boxes(domain.dimensions)
            shares = rng.random((2 if domain.rounding is None else 4, *lower.shape))
            members = domain.snap((lower + shares * (upper - lower)).reshape(-1, domain.dimensions))
            members = rng.permutation(members)
        elif len(domain.pool) <= CANDIDATES:
            members = rng.permutation(domain.pool)
        else:
            order = rng.permutation(len(domain.pool))
            leaves = tree.partition.locate(domain.pool)[order]
            each = max(4, CANDIDATES // len(tree.mean))
            kept = np.concatenate([order[leaves == leaf][:each] for leaf in np.unique(leaves)])
            members = domain.pool[rng.permutation(kept)]
        options = distinct(members if against is None else np.vstack([against, members]))
        return options if len(options) > 1 else options_with_rival(domain, CANDIDATES, rng, against)
