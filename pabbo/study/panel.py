"""Who is asked what, and whose word counts, given a study's raters and its goal.

With one rater and the goal "best", the strategy does everything. Otherwise the population model is
read, and in a table it also asks in the place of the shipped policy. Reading takes a fit of all the
answers. Asking takes one of the answers up to a checkpoint, and brings it up to date with the few
that followed, so the wait for a question hardly grows with the study.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Literal, TypeAlias, get_args

import numpy as np

from pabbo.errors import PabboError
from pabbo.population.answers import evenly
from pabbo.population.newcomer import believer, with_population
from pabbo.population.strategy import BeliefStrategy
from pabbo.strategy import Array, Domain, History, Setting, Strategy
from pabbo.study.advice import Advice
from pabbo.study.census import TASTES_KEPT, Census
from pabbo.study.evidence import Entrant, Evidence, meeting
from pabbo.study.ledger import Asked, Step, Whose
from pabbo.study.method import StoredMethod
from pabbo.study.reading import Reading

Goal: TypeAlias = Literal["best", "personal", "ranking"]
GOALS: tuple[Goal, ...] = get_args(Goal)

LONGEST_READ = 256
"""Of more comparisons than these, the population model is read in the place of the policy."""
LONGEST_TOLD, ABRIDGED = 2_000, 512
"""No strategy is told more comparisons than the first number. Past it, it is told the second."""
CHECKPOINT_BITS = 4
"""A checkpoint is a number of comparisons that has only so many leading binary digits, so there
are eight of them between one power of two and the next."""
LONGEST_TAIL = 96
"""Of the comparisons since the checkpoint, so many of the latest bring its fit up to date."""
FAIR_SHARE, LEAST_SHARE = 2, 15
"""A strategy that asks for a panel is told no more of one rater's comparisons than so many times
the median rater's, unless those are fewer than the second number."""
MOST_ADVISERS, FEWEST_ADVISING = 12, 5
"""A rater's own search learns from so many other raters, of those with so many comparisons."""
SUSPICIONS, CHECKS = (0.0, 0.1, 0.2), (0.1, 0.4, 0.7)
"""For these chances that a rater clicks at random, the least shares of easy questions in a
ranking. Close pairs alone would not tell them from a careful rater."""
STRATEGIES_KEPT = 64


def check_goal(goal: Goal | None, domain: Domain) -> None:
    if goal == "ranking" and domain.pool is None:
        raise PabboError(
            "The goal 'ranking' orders a finite set of options, and this space has too many. "
            "Give a table of items, or fewer choices and steps."
        )


class Panel:
    """Holds for one region and one set of settings. It keeps the fits that can be used again."""

    def __init__(self, method: StoredMethod, setting: Setting, goal: Goal, drift: bool) -> None:
        check_goal(goal, setting.domain)
        self.goal, self.earlier, self.knowledge = goal, setting.earlier, setting.knowledge
        self._method, self._setting, self._drift = method, setting, drift
        self._policy = method.strategy == "pabbo"
        self._shipped = self._policy and method.checkpoint is None
        self.strategy = self._build(setting)
        self._census = lru_cache(2)(self._take_census)
        self._advised = lru_cache(STRATEGIES_KEPT)(self._advised_strategy)

    def census(self, advice: Advice) -> Census:
        return self._census(advice.evidence, len(advice.everything))

    def checkpoint(self, advice: Advice) -> Census:
        count = len(advice.everything)
        step = 1 << max(count.bit_length() - CHECKPOINT_BITS, 0)
        at_once = self._drift and count <= LONGEST_READ  # a change of mind is no small update
        return self._census(advice.evidence, count if at_once else count - count % step)

    def is_plain(self, advice: Advice) -> bool:
        """Whether the strategy is read, and not the population model."""
        longest = LONGEST_READ if self._shipped else LONGEST_TOLD
        alone = self.goal == "best" and len(advice.evidence.raters) <= 1
        return alone and len(advice.everything) <= longest

    def reading(self, advice: Advice, rater: Whose = ..., camp: int | None = None) -> Advice:
        """What is believed of one rater's taste, or of one camp's, or of the whole panel's."""
        if camp is None and self.is_plain(advice):
            return advice
        if (made := advice.readings.get((rater, camp))) is None:
            if len(advice.readings) >= TASTES_KEPT:
                advice.readings = {}
            if rater is not ... and self._searches_alone(advice, rater):
                made = self.own_search(advice, rater)
            else:
                # One rater's chain of wins says nothing of what the others prefer.
                exact = self.knowledge.exact and len(advice.evidence.raters) <= 1
                reading = self._reading(advice, rater, camp)
                known = replace(self.knowledge, exact=exact)
                made = advice.through(reading, advice.everything, known)
            advice.readings[rater, camp] = made
        return made

    def asking(self, advice: Advice, rater: str | None, waiting: list[Asked]) -> Advice:
        """The strategy and the history by which the next question for `rater` is chosen."""
        evidence, count = advice.evidence, len(advice.everything)
        several = len(evidence.raters) > 1
        lone = self.goal == "best" and not several and not (self.earlier and count > LONGEST_READ)
        ours = self._policy if self.goal == "ranking" else self._shipped and not lone
        if ours and advice.region.domain.pool is not None:
            strategy, tail = self.updating(advice, rater if self.goal == "personal" else ...)
            strategy.stale = _staleness(advice, rater, waiting)
            if several:
                suspicion = self.checkpoint(advice).suspicion(rater)
                strategy.least_checks = float(np.interp(suspicion, SUSPICIONS, CHECKS))
            asking = advice.through(strategy, tail)
            asking.met = set()  # the strategy has seen to that, for this rater
            return asking
        if self.goal == "personal":
            return self.own_search(advice, rater)
        if not several and count <= LONGEST_TOLD:
            return advice
        history = self._balanced(advice) if several else advice.history
        return advice.through(self.strategy, _bounded(history))

    def updating(self, advice: Advice, whose: Whose) -> tuple[BeliefStrategy, History]:
        """A taste as of the checkpoint, and the comparisons since then that bear on it."""
        census, count = self.checkpoint(advice), len(advice.everything)
        taste = census.population.panel if whose is ... else census.taste(whose)
        if (own := self._as_newcomer(advice, census, whose)) is not None:
            own[0].leaders = census.population.leaders(taste)
            return own
        owners = enumerate(advice.evidence.owners[census.count : count], census.count)
        if whose is ...:
            rows = [row for row, owner in owners if owner not in census.careless]
        else:
            rows = [row for row, owner in owners if owner == whose]
        ordering, leaders = self.goal == "ranking", census.population.leaders(taste)
        strategy = BeliefStrategy(advice.region.domain, {taste: 1.0}, leaders, ordering=ordering)
        return strategy, advice.everything.take(np.array(rows[-LONGEST_TAIL:], dtype=np.int64))

    def own_search(self, advice: Advice, rater: str | None) -> Advice:
        """The strategy on one rater's answers, with other raters' as its earlier studies."""
        evidence, census = advice.evidence, self.checkpoint(advice)
        sizes = {name: len(rows) for name, rows in evidence.rows(census.count).items()}
        others = [name for name in sizes if name != rater and name not in census.careless]
        others.sort(key=lambda name: -sizes[name])
        advisers = tuple(
            (n, sizes[n]) for n in others[:MOST_ADVISERS] if sizes[n] >= FEWEST_ADVISING
        )
        history = evidence.of_rater(rater)
        own = advice.through(self._advised(evidence, advisers), advice.recent(_bounded(history)))
        own.met = evidence.met_by.get(rater, set())
        return own

    def _searches_alone(self, advice: Advice, rater: str | None) -> bool:
        """Whether the policy runs a search of a box for this rater, and so names their best.

        The population model would weigh options far from any that the rater has seen. Where raters
        close in on different ideals, it can then give one of them another's favourite.
        """
        if not self._policy or self.goal != "personal" or advice.region.domain.pool is not None:
            return False
        return 0 < len(advice.evidence.of_rater(rater)) <= LONGEST_READ

    def _as_newcomer(
        self, advice: Advice, census: Census, whose: Whose
    ) -> tuple[BeliefStrategy, History] | None:
        """With the goal "personal", a rater's few answers update what the others' say of them."""
        if self.goal != "personal" or whose is ... or census.is_alone(whose):
            return None
        if len(history := advice.evidence.of_rater(whose)) > LONGEST_TAIL:
            return None
        priors = census.population.priors(census.number(whose))
        return BeliefStrategy(advice.region.domain, priors), advice.recent(history)

    def _reading(self, advice: Advice, rater: Whose, camp: int | None) -> Reading:
        census = self.census(advice)
        population = census.population
        if camp is not None:
            if not 1 <= camp <= len(census.camps):
                found = len(census.camps) or "no"
                raise PabboError(f"There is no camp {camp}: the answers show {found} camps.")
            voices = census.camps[camp - 1]
            return Reading(census, population.group(voices), voices)
        if rater is ...:
            return Reading(census, population.panel, population.voices if census.count else None)
        if (newcomer := self._as_newcomer(advice, census, rater)) is not None:
            return Reading(census, newcomer[0].belief(newcomer[1]), None)
        number = census.number(rater)
        own = None if number is None else 1.0 * (np.arange(len(population.voices)) == number)
        return Reading(census, census.taste(rater), own)

    def _balanced(self, advice: Advice) -> History:
        """Without the careless, and without the older answers of anyone who gave far the most."""
        census, count = self.checkpoint(advice), len(advice.everything)
        rows = advice.evidence.rows(count)
        most = max(int(FAIR_SHARE * np.median([*map(len, rows.values())])), LEAST_SHARE)
        kept = []
        for name, theirs in rows.items():
            if name not in census.careless or len(census.careless) == len(rows):
                kept += theirs[-most:]
        return advice.recent(advice.everything.take(np.sort(kept)))

    def _build(self, setting: Setting) -> Strategy:
        make = self._method.build
        return with_population(make, setting) if self._shipped else make(setting)

    def _take_census(self, evidence: Evidence, count: int) -> Census:
        outsiders = [*self.earlier, *believer(self._setting.domain, self.knowledge)]
        return Census(evidence, count, outsiders, self._drift)

    def _advised_strategy(
        self, evidence: Evidence, advisers: tuple[tuple[str | None, int], ...]
    ) -> Strategy:
        if not advisers:
            return self.strategy
        theirs = [evidence.of_rater(name).take(np.arange(size)) for name, size in advisers]
        earlier = (*self.earlier[:MOST_ADVISERS], *theirs)
        return self._build(replace(self._setting, earlier=earlier))


def _bounded(history: History) -> History:
    """Of a very long history, the latest comparisons and as many spread over the rest."""
    if (count := len(history)) <= LONGEST_TOLD:
        return history
    latest = np.arange(count - ABRIDGED // 2, count)
    return history.take(np.concatenate([evenly(latest[0], ABRIDGED // 2), latest]))


def _staleness(
    advice: Advice, rater: str | None, waiting: list[Asked]
) -> Callable[[Array, Array], int]:
    """What speaks against a pair: this rater has judged it, it is in hand, or it was skipped."""
    evidence = advice.evidence
    theirs = next((step for step in reversed(evidence.steps) if step.rater == rater), None)
    questions: list[Asked | Step] = [*waiting, *evidence.steps[-1:], *filter(None, [theirs])]
    in_hand = {meeting(Entrant.of(advice.region, o) for o in each.options) for each in questions}
    kinds = list(enumerate([evidence.met_by.get(rater, set()), in_hand, evidence.skipped], 1))

    def staleness(first: Array, second: Array) -> int:
        pair = frozenset([first.tobytes(), second.tobytes()])
        return max((level for level, pairs in kinds if pair in pairs), default=0)

    return staleness
