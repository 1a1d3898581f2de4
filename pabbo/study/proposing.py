"""From a strategy's proposal to a question that is worth a person's time.

A strategy knows nothing of skips or of the last rounding to the user's units. Its proposal stands
unless the two options turn out equal or have met before.
"""

from collections.abc import Iterator
from itertools import chain, takewhile

import numpy as np

from pabbo.errors import PabboError
from pabbo.strategy import Strategy
from pabbo.study.ledger import Entrant, Ledger, pair_of

CANDIDATES = 256
RECENT_SKIPS = 5
LOOK_ALIKE = 0.05
"""Continuous options that are this close in every column count as the ones just skipped."""
_STREAM = 1  # else the first option would repeat the draws of a user's own default_rng(seed)


def propose(
    strategy: Strategy, ledger: Ledger, seed: int, against: Entrant | None
) -> tuple[Entrant, Entrant]:
    """The next two options: a pure function of the seed and the steps so far."""
    rng = np.random.default_rng([seed, len(ledger.steps), _STREAM])
    points = strategy.propose(ledger.history, rng, None if against is None else against.point)
    proposal = (against or ledger.entrant_at(points[0]), ledger.entrant_at(points[1]))
    if _is_new(ledger, *proposal):
        return proposal
    repeat = None
    for first, second in chain([proposal], _others(strategy, ledger, rng, proposal, against)):
        if _is_new(ledger, first, second):
            return first, second
        if not repeat and first.key != second.key and pair_of(first, second) not in ledger.skipped:
            repeat = first, second
            if ledger.exhausted:
                break
    if repeat is None:
        raise PabboError("The space is exhausted: every duel that is left to ask was skipped.")
    return repeat


def _others(
    strategy: Strategy,
    ledger: Ledger,
    rng: np.random.Generator,
    proposal: tuple[Entrant, Entrant],
    against: Entrant | None,
) -> Iterator[tuple[Entrant, Entrant]]:
    """Duels to fall back on. The first option stays if it can, and hopeful challengers lead."""
    first, domain = proposal[0], ledger.space.domain
    if not ledger.exhausted:
        yield first, ledger.entrant_at(strategy.propose(ledger.history, rng, first.point)[1])
    count = CANDIDATES if domain.pool is None else min(CANDIDATES, len(domain.pool))
    points = domain.sample(count, rng)
    if ledger.answered:
        mean, deviation = strategy.predict(ledger.history, points)
        points = points[np.argsort(-(mean + deviation), kind="stable")]
    challengers = [ledger.entrant_at(point) for point in points]
    for anchor in [first] if against else [first, *challengers]:
        for challenger in challengers:
            yield anchor, challenger


def _is_new(ledger: Ledger, first: Entrant, second: Entrant) -> bool:
    if first.key == second.key or pair_of(first, second) in ledger.met:
        return False
    if ledger.space.domain.pool is not None:
        return True
    latest = reversed(ledger.steps[-RECENT_SKIPS:])
    return not any(
        _alike(one, skip.first) and _alike(other, skip.second)
        for skip in takewhile(lambda step: step.answer == "skip", latest)
        for one, other in ((first, second), (second, first))
    )


def _alike(one: Entrant, other: Entrant) -> bool:
    return bool(np.abs(one.point - other.point).max() < LOOK_ALIKE)
