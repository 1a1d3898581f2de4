"""From a strategy's proposal to a question that is worth a person's time.

A strategy knows nothing of skips, of other open questions or of the last rounding to the user's
units. Its proposal stands unless one of those speaks against it.
"""

from collections.abc import Iterator
from enum import IntEnum
from functools import cached_property
from itertools import chain, combinations, islice, takewhile

import numpy as np

from pabbo.adapter.galleries import hopeful_options, plus_gallery
from pabbo.adapter.knowledge import duel_on_terms, gallery_on_terms
from pabbo.errors import PabboError
from pabbo.space import Items, Option
from pabbo.strategy import History
from pabbo.study.advice import Advice
from pabbo.study.asking import Request
from pabbo.study.evidence import Entrant, Meeting, meeting
from pabbo.study.ledger import Asked, Step
from pabbo.study.terms import StudyTerms

RECENT_SKIPS = 5
LOOK_ALIKE = 0.05
"""Continuous options that are this close in every column count as the ones just skipped."""
OPENING = 10
"""In the first so many duels, near-duplicates of embedded items do not meet."""
MOST_IMAGINED = 4
"""How many open questions get an imagined answer, which makes the next one ask something else."""
MOST_GALLERIES = 2_000
"""How many galleries are tried in search of one that is not a repeat."""
LONG_HISTORY = 150
"""Past so many pairs a fit is slow: no answer is imagined, and the latest rank the fallbacks."""
_STREAM = 1  # else the first option would repeat the draws of a user's own default_rng(seed)


class Staleness(IntEnum):
    """What speaks against a question. The least stale one that can be found is asked."""

    NEW = 0
    REMATCH = 1
    DOUBTFUL = 2
    """Open for another rater, much like one that was just skipped, or of near-duplicates."""
    JUST_ASKED = 3
    BARRED = 4


class Proposer:
    """Chooses one question, as a pure function of the seed, the steps and the open questions."""

    def __init__(
        self,
        advice: Advice,
        request: Request,
        waiting: list[Asked],
        seed: int,
        budget: int,
        terms: StudyTerms,
    ) -> None:
        self._advice, self._request, self._waiting = advice, request, waiting
        self._strategy, self._evidence = advice.strategy, advice.evidence
        self._terms, self._on_cube = terms, terms.on_cube()
        steps = self._evidence.steps
        self._siblings = [
            asked
            for asked in waiting
            if request.against is None and not asked.against and len(asked.options) == request.size
            if not steps or asked.time > steps[-1].time
        ]
        self._rng = np.random.default_rng([seed, len(steps), _STREAM, len(self._siblings)])
        # Past the budget new pairs come first, so that a loop until `exhausted` ends.
        worthwhile = len(self._evidence.answered) < budget and not advice.knowledge.exact
        self._rematches = worthwhile or self._evidence.exhausted

    def options(self) -> list[Option]:
        wanted = getattr(self._strategy, "wants_rematches", True) or self._evidence.exhausted
        enough = Staleness.REMATCH if self._rematches and wanted else Staleness.NEW
        chosen: list[Entrant] = []
        least = Staleness.BARRED
        for entrants in self._duels() if self._request.form == "duel" else self._galleries():
            if (staleness := self._staleness(entrants)) < least:
                chosen, least = entrants, staleness
            if least <= enough:
                break
            # Only the strategy itself may want a rematch.
            enough = Staleness.REMATCH if self._evidence.exhausted else Staleness.NEW
        if not chosen:
            raise PabboError(
                f"The space is exhausted: every {self._request.form} that is left to ask was "
                "skipped or is already open."
            )
        return [entrant.option for entrant in chosen]

    def _duels(self) -> Iterator[list[Entrant]]:
        """The proposal, then duels to fall back on. The first option stays if it can."""
        against = self._request.against
        rival = None if against is None else Entrant.of(self._advice.region, against)
        points = self._duel(rival)
        first, second = rival or next(iter(self._at(points[0])), None), self._at(points[1])
        if first is None:
            first = self._advice.best if self._evidence.shown else self._hopefuls[0]
        else:
            yield [first, *second]
        yield [first, *self._at(self._duel(first)[1])]
        made = list(self._terms.made.values())
        for anchor in [first] if rival else [first, *(made or self._hopefuls)]:
            for challenger in chain(self._hopefuls, made):
                yield [anchor, challenger]

    def _duel(self, against: Entrant | None) -> tuple[np.ndarray, np.ndarray]:
        point = against and against.point
        return duel_on_terms(self._strategy, self._history, self._rng, self._on_cube, point)

    def _galleries(self) -> Iterator[list[Entrant]]:
        """The proposal, then galleries in which hopeful options take ever more of its places."""
        size, domain = self._request.size, self._advice.region.domain
        points = gallery_on_terms(
            self._strategy, self._history, self._rng, self._on_cube, size, domain
        )
        proposed = [entrant for point in points for entrant in self._at(point)]
        yield proposed
        spares = chain(proposed, self._hopefuls, self._terms.made.values())
        options = list({each.key: each for each in spares}.values())
        if len(options) < size:
            raise PabboError(f"No more than {len(options)} options were found for a gallery.")
        agreeable: list[Entrant] = []
        for entrant in options:
            if not any(meeting([entrant, other]) in self._evidence.skipped for other in agreeable):
                agreeable += [entrant] if len(agreeable) < size else []
        yield agreeable
        yield from map(list, islice(combinations(options, size), MOST_GALLERIES))

    def _staleness(self, entrants: list[Entrant]) -> Staleness:
        met, evidence = meeting(entrants), self._evidence
        if len(met) < self._request.size or met in evidence.skipped:
            return Staleness.BARRED
        if not self._terms.allow(entrants):
            return Staleness.BARRED
        if met in self._unwelcome:
            return self._unwelcome[met]
        if len(met) > 2:
            skipped = any(meeting(pair) in evidence.skipped for pair in combinations(entrants, 2))
            return Staleness.DOUBTFUL if skipped else Staleness.NEW
        if any(_alike(entrants, skip) for skip in self._recent_skips):
            return Staleness.DOUBTFUL
        if len(evidence.answered) < OPENING and self._near_duplicates(*entrants):
            return Staleness.DOUBTFUL
        return Staleness.REMATCH if met in self._advice.met else Staleness.NEW

    def _near_duplicates(self, first: Entrant, second: Entrant) -> bool:
        items = self._advice.region.known
        return isinstance(items, Items) and items.are_near_duplicates(first.option, second.option)

    @cached_property
    def _unwelcome(self) -> dict[Meeting, Staleness]:
        def latest(steps: Iterator[Step]) -> list[Step]:
            return list(islice((step for step in steps if step.form != "drop"), 1))

        steps, request = self._evidence.steps, self._request
        theirs = (step for step in reversed(steps) if step.rater == request.rater)
        kinds: dict[Staleness, list[Asked] | list[Step]] = {
            Staleness.DOUBTFUL: self._waiting,
            Staleness.JUST_ASKED: latest(reversed(steps)) + latest(theirs),
            Staleness.BARRED: list(filter(request.matches, self._waiting)),
        }
        return {meeting(self._entrants(q)): kind for kind, some in kinds.items() for q in some}

    @cached_property
    def _recent_skips(self) -> list[list[Entrant]]:
        if self._advice.region.domain.pool is not None:
            return []
        latest = reversed(self._evidence.steps[-RECENT_SKIPS:])
        skips = takewhile(lambda step: step.answer == "skip", latest)
        return [self._entrants(step) for step in skips if step.form == "duel"]

    @cached_property
    def _history(self) -> History:
        """As if the questions that were asked since the last answer had plausible answers."""
        history = self._advice.steered
        for asked in self._siblings[-MOST_IMAGINED:] if 0 < len(history) <= LONG_HISTORY else ():
            points = self._advice.region.points(asked.options)
            mean, deviation = self._advice.predict(points)
            winner = int(self._rng.normal(mean, deviation).argmax())
            history = plus_gallery(history, points, winner)
        return history

    @cached_property
    def _hopefuls(self) -> list[Entrant]:
        domain = self._advice.region.domain
        points = hopeful_options(self._strategy, _recent(self._history), self._rng, domain)
        return [entrant for point in points for entrant in self._at(point)]

    def _at(self, point: np.ndarray) -> list[Entrant]:
        """The option at `point`, or none if it is ruled out."""
        entrant = self._terms.entrant_at(point) or self._evidence.entrant_at(point)
        return [entrant] if entrant else []

    def _entrants(self, question: Asked | Step) -> list[Entrant]:
        return [Entrant.of(self._advice.region, option) for option in question.options]


def _recent(history: History) -> History:
    if len(history) <= LONG_HISTORY:
        return history
    return history.take(np.arange(len(history) - LONG_HISTORY, len(history)))


def _alike(duel: list[Entrant], other: list[Entrant]) -> bool:
    points, others = (np.array([entrant.point for entrant in each]) for each in (duel, other))
    return any(np.abs(points - order).max() < LOOK_ALIKE for order in (others, others[::-1]))
