"""Holding any strategy to what the user knows: it meets the start and reuses what was made.

A strategy that reads `Setting.knowledge` does better, and its proposals pass through unchanged.
"""

from typing import NamedTuple, Self

import numpy as np

from pabbo.adapter.galleries import propose_gallery
from pabbo.errors import PabboError
from pabbo.strategy import FIRST_WINS, TIE, Array, Domain, History, Knowledge, Strategy

SAME = 1e-7
"""Points this close in every column are one option, to which rounding errors were added."""
CLEAR_LEAD = 0.6
"""How likely another option must be to beat the start, to be recommended in its place."""


class Terms(NamedTuple):
    """What the next question has to respect."""

    made: Array | None = None
    """All of its options but one must be among these, oldest first. None leaves them free."""
    start: Array | None = None
    """It must hold this option."""

    @classmethod
    def after(cls, history: History, knowledge: Knowledge) -> Self:
        """The terms where nothing was shown but what `history` holds."""
        shown, start = history.indexed()[0], knowledge.start
        return cls(
            shown if knowledge.reuse and len(shown) else None,
            None if start is None or is_among(start, shown) else start,
        )


def is_among(point: Array, points: Array) -> bool:
    return bool(_same(point, points).any())


def duel_on_terms(
    strategy: Strategy,
    history: History,
    rng: np.random.Generator,
    terms: Terms,
    against: Array | None = None,
) -> tuple[Array, Array]:
    """The strategy's duel, or if that needs two new options, one of its best against a new one."""
    anchor, made = terms.start if against is None else against, terms.made
    if anchor is None and made is None:
        return strategy.propose(history, rng)
    if anchor is None:
        first, second = strategy.propose(history, rng)
    else:
        first, second = anchor, strategy.propose(history, rng, anchor)[1]
    if made is None:
        return first, second
    if not is_among(first, made) and not is_among(second, made):
        leader = _leader_first(strategy, history, made)[0]
        if anchor is not None:
            return anchor, leader
        first, second = leader, strategy.propose(history, rng, leader)[1]
    return _as_made(first, made), _as_made(second, made)


def gallery_on_terms(
    strategy: Strategy,
    history: History,
    rng: np.random.Generator,
    terms: Terms,
    size: int,
    domain: Domain,
) -> Array:
    """The strategy's gallery, in which options that were made replace all new ones but one."""
    made, start = terms
    if made is not None and len(made) < size - 1:
        raise PabboError(
            f"With reuse, a gallery of {size} needs {size - 1} options that were shown before, and "
            f"there are {len(made)}. Ask a duel or a smaller gallery first."
        )
    gallery = list(propose_gallery(strategy, history, rng, size, domain))
    if start is not None:
        gallery = [start, *(point for point in gallery if not is_among(point, start[None]))][:size]
    if made is None:
        return np.array(gallery)
    new = [point for point in gallery if not is_among(point, made)][:1]
    kept = [_as_made(point, made) for point in gallery if is_among(point, made)]
    old = {point.tobytes(): point for point in [*kept, *_leader_first(strategy, history, made)]}
    return np.array([*list(old.values())[: size - len(new)], *new])


def recommend_knowing(strategy: Strategy, history: History, knowledge: Knowledge) -> Array:
    """The strategy's choice, unless it hardly beats the start or an exact judge beat it."""
    best, start = np.asarray(strategy.recommend(history), dtype=float), knowledge.start
    if start is not None and is_among(start, history.indexed()[0]):
        chance = _chance(strategy, history, best, start)
        best = start if chance is not None and chance < CLEAR_LEAD else best
    return _unbeaten_above(best, history) if knowledge.exact else best


def _chance(strategy: Strategy, history: History, first: Array, second: Array) -> float | None:
    """That `first` is preferred. None if the strategy has no belief to say so."""
    try:
        chances = strategy.probability(history, first[None], second[None])
    except (AttributeError, NotImplementedError):
        return None
    return None if chances is None else float(chances[0])


def _unbeaten_above(point: Array, history: History) -> Array:
    """The end of a chain of wins over `point`. If the answers go in a circle, `point` itself."""
    decided = history.take(np.flatnonzero(history.outcome != TIE))
    first_won = (decided.outcome == FIRST_WINS)[:, None]
    winners = np.where(first_won, decided.first, decided.second)
    losers = np.where(first_won, decided.second, decided.first)
    reached = point
    for _ in range(len(decided) + 1):
        if not len(conquerors := winners[_same(reached, losers)]):
            return reached
        reached = conquerors[-1]
    return point


def _leader_first(strategy: Strategy, history: History, made: Array) -> list[Array]:
    """The options that were made: the one recommended, and then the latest first."""
    latest = list(made[::-1])
    if not len(history):
        return latest
    leader = np.asarray(strategy.recommend(history), dtype=float)
    return [*made[_same(leader, made)], *latest]


def _as_made(point: Array, made: Array) -> Array:
    return next(iter(made[_same(point, made)]), point)


def _same(point: Array, points: Array) -> np.ndarray:
    return np.abs(points - point).max(axis=1) <= SAME
