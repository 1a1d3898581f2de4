"""Questions of more than two options: filling one, and the pairs that its answer implies."""

from collections.abc import Sequence
from itertools import combinations
from typing import Literal, TypeAlias

import numpy as np

from pabbo.errors import PabboError
from pabbo.strategy import FIRST_WINS, TIE, Array, Domain, History, ProposesGalleries, Strategy

SMALLEST_GALLERY, LARGEST_GALLERY = 3, 9
SPARES = 256
"""Random options to draw on, should a strategy keep proposing what the gallery already holds."""

Verdict: TypeAlias = int | Sequence[int] | Literal["tie"]
"""The position of the best option, or some positions with the best first, or a tie of all."""


def propose_gallery(
    strategy: Strategy, history: History, rng: np.random.Generator, size: int, domain: Domain
) -> Array:
    """`size` different legal points, (size, dimensions), from any strategy.

    One that only knows duels gives its next duel, and then the challenger that it would try if
    each challenger so far had lost.
    """
    if domain.pool is not None and len(domain.pool) < size:
        raise PabboError(f"A gallery of {size} needs more than the {len(domain.pool)} options.")
    if isinstance(strategy, ProposesGalleries):
        return strategy.propose_gallery(history, rng, size)
    leader, challenger = strategy.propose(history, rng)
    if len(history) and strategy.probability(history, leader[None], challenger[None])[0] < 0.5:
        leader, challenger = challenger, leader
    gallery = [leader, challenger]
    while len(gallery) < size:
        history = history.plus(leader, gallery[-1], FIRST_WINS)
        challenger = strategy.propose(history, rng, leader)[1]
        if _holds(gallery, challenger):
            challenger = _spare(strategy, history, rng, gallery, domain)
        gallery.append(challenger)
    return np.array(gallery)


def hopeful_options(
    strategy: Strategy, history: History, rng: np.random.Generator, domain: Domain
) -> Array:
    """Random legal points, those first whose utility may well be the highest."""
    points = domain.sample(SPARES if domain.pool is None else min(SPARES, len(domain.pool)), rng)
    if not len(history):
        return points
    mean, deviation = strategy.predict(history, points)
    return points[np.argsort(-(mean + deviation), kind="stable")]


def implied_pairs(verdict: Verdict, size: int) -> list[tuple[int, int, float]]:
    """Two positions and their outcome, winner first, for each pair that `verdict` decides.

    A ranked option beats those ranked after it and all that were left unranked.
    """
    if isinstance(verdict, str):
        return [(first, second, TIE) for first, second in combinations(range(size), 2)]
    ranked = [int(position) for position in np.atleast_1d(verdict)]
    order = ranked + [position for position in range(size) if position not in ranked]
    pairs = combinations(order, 2)
    return [(winner, loser, FIRST_WINS) for winner, loser in pairs if winner in ranked]


def plus_gallery(history: History, gallery: Array, verdict: Verdict) -> History:
    """`history` with the pairs that `verdict` implies, which share one question."""
    first, second, outcome = map(list, zip(*implied_pairs(verdict, len(gallery)), strict=True))
    questions = history.questions()
    return History(
        np.vstack([history.first, gallery[first]]),
        np.vstack([history.second, gallery[second]]),
        np.append(history.outcome, outcome),
        np.append(questions, [questions.max(initial=-1) + 1] * len(outcome)),
    )


def _holds(gallery: list[Array], point: Array) -> bool:
    return any(np.array_equal(point, member) for member in gallery)


def _spare(
    strategy: Strategy,
    history: History,
    rng: np.random.Generator,
    gallery: list[Array],
    domain: Domain,
) -> Array:
    for point in hopeful_options(strategy, history, rng, domain):
        if not _holds(gallery, point):
            return point
    raise PabboError(f"No more than {len(gallery)} different options were found for a gallery.")
