"""The population model of a study's first so many comparisons, with its people known by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pabbo.errors import PabboError
from pabbo.population.camps import find_camps
from pabbo.population.carefulness import CARELESS, LEVELS
from pabbo.population.chance import log_odds_of_taste, shows_taste
from pabbo.population.likelihood import sigmoid
from pabbo.population.model import Population
from pabbo.population.strategy import BeliefStrategy, FittedStrategy
from pabbo.population.taste import Taste
from pabbo.strategy import TIE, Array, Domain, History
from pabbo.study.evidence import Evidence
from pabbo.study.ledger import Whose

TASTES_KEPT = 64
LONGEST_UPDATE = 96
"""A fitted taste is brought up to date with at most so many comparisons."""
FAIR_SHARE, LEAST_SHARE = 2, 15
"""A strategy that asks for a panel is told no more of one rater's comparisons than so many times
the median rater's, unless those are fewer than the second number."""
SUSPICIONS, CHECKS = (0.0, 0.1, 0.2), (0.1, 0.4, 0.7)
"""For these chances that a rater clicks at random, the least shares of easy questions in a
ranking. Close pairs alone would not tell them from a careful rater."""
UNPROVEN_CHECKS, PROVEN = 0.5, 5.0
"""Their least share for a lone judge, until the log odds of a taste reach the second number."""
HINDSIGHT, SCEPTICISM = 0.4, 1.0
"""The log odds of a taste add this share of those that hindsight gives, which sees more than a
forecast but is flattered by adaptive pairs. They start so far below even."""


@dataclass(frozen=True)
class Rater:
    """A row of `Study.panel`. A share is None, and the lean 0, unless it is beyond chance."""

    rater: str | None
    answers: int
    consistency: float | None
    """The share of their wins that the model foretells from all other answers. Chance is 0.5."""
    agreement: float | None
    """The share of their wins that the other raters' answers foretell."""
    lean: float
    """From -1 to 1: how much more often they chose side a than their taste explains."""
    camp: int | None
    """Counted from 1, the largest first. None if there are no camps, or theirs is unclear."""
    careless: bool
    """Whether they seem to click at random. Such answers hardly count."""


class Panel:
    """`rows` holds each rater's comparisons, of which `recent` keeps those that still count.

    The `outsiders` inform the model, but are not of the panel.
    """

    def __init__(
        self,
        domain: Domain,
        evidence: Evidence,
        rows: dict[str | None, list[int]],
        outsiders: list[History],
        recent: Callable[[History], History],
    ) -> None:
        self._domain, self._evidence, self._recent = domain, evidence, recent
        rows = {name: theirs for name, theirs in rows.items() if theirs}
        people = [recent(evidence.history.take(np.array(theirs))) for theirs in rows.values()]
        self._people = people
        self.count = sum(map(len, rows.values()))
        self.raters = {name: number for number, name in enumerate(rows)}
        """Each one's number in the population."""
        self.population = Population(domain, people + outsiders, len(people))
        self._person = lru_cache(TASTES_KEPT)(self.population.person)

    def fitted(self, whose: Whose, camp: int | None, personal: bool) -> FittedStrategy:
        """Return the taste of a camp, of a rater or of the panel, for results to be read from."""
        population, domain = self.population, self._domain
        if camp is not None:
            if not 1 <= camp <= len(self.camps):
                found = len(self.camps) or "no"
                raise PabboError(f"There is no camp {camp}: the answers show {found} camps.")
            members = self.camps[camp - 1]
            return FittedStrategy(domain, population, population.group(members), members)
        if whose is ...:
            voices = population.voices if self.count else None
            return FittedStrategy(domain, population, population.panel, voices)
        if personal and (own := self._as_newcomer(whose)):
            return FittedStrategy(domain, population, own[0].belief(own[1]), None)
        number = self.raters.get(whose)
        voices = None if number is None else 1.0 * (np.arange(len(population.voices)) == number)
        return FittedStrategy(domain, population, self._taste(whose), voices)

    def updating(
        self, whose: Whose, ordering: bool = False, asked: Whose = ...
    ) -> tuple[BeliefStrategy, History]:
        """Return a taste as a strategy, and the comparisons that it does not hold yet.

        With `ordering` it looks for the order of all items, and checks on the rater who is `asked`.
        """
        if whose is not ... and (own := self._as_newcomer(whose)):
            return own
        history, taste = self._evidence.history, self._taste(whose)
        later = enumerate(self._evidence.owners[self.count : len(history)], self.count)
        if whose is ...:
            rows = [row for row, owner in later if owner not in self.careless]
        else:
            rows = [row for row, owner in later if owner == whose]
        unproven = ordering and len(self.raters) <= 1 and self._forecast_odds < PROVEN
        checks = UNPROVEN_CHECKS * unproven
        if len(self.raters) > 1 and asked is not ...:
            number = self.raters.get(asked)
            suspicion = LEVELS[0.0] if number is None else self.population.at_random[number]
            checks = float(np.interp(suspicion, SUSPICIONS, CHECKS))
        leaders = self.population.leaders(taste)
        strategy = BeliefStrategy(
            self._domain, {taste: 1.0}, leaders, ordering=ordering, least_checks=checks
        )
        return strategy, history.take(np.array(rows[-LONGEST_UPDATE:], dtype=np.int64))

    def balanced(self) -> History:
        """Return all answers so far but the careless raters', and the older of the busiest."""
        history = self._evidence.history
        rows = self._evidence.rows(len(history))
        most = max(int(FAIR_SHARE * np.median([*map(len, rows.values())])), LEAST_SHARE)
        careful = [name for name in rows if name not in self.careless] or rows
        return history.take(np.sort([row for name in careful for row in rows[name][-most:]]))

    @cached_property
    def careless(self) -> set[str | None]:
        chances = self.population.at_random
        return {name for name, number in self.raters.items() if chances[number] > CARELESS}

    @cached_property
    def camps(self) -> list[Array]:
        """For each camp, the voice that everybody has in it."""
        everybody, voices = np.arange(self.population.answers.people), self.population.voices
        return [voices * np.isin(everybody, camp) for camp in find_camps(self.population)]

    def chance_of_taste(self, whose: Whose) -> float:
        """Return the probability that a rater's answers, or the panel's, are no coin's."""
        history, hindsight = self._evidence.history, self.population.hindsight.sum()
        if whose is not ... and whose in self.raters:
            history = self._people[self.raters[whose]]
            hindsight = self.population.hindsight[self.raters[whose]]
        forecast = log_odds_of_taste(self.population.basis, self._recent(history))[-1]
        return float(sigmoid(forecast + HINDSIGHT * hindsight - SCEPTICISM))

    def conformity(self, whose: Whose) -> float | None:
        """Return the share of a rater's wins that fit their learned utility, or the raters' mean.

        It is None if none of them has shown a taste.
        """
        names = [name for name in self.raters if whose in (..., name)]
        if not any(map(self._has_taste, names)):
            return None
        return float(np.nanmean(self.population.conformity[[self.raters[name] for name in names]]))

    def rows(self) -> list[Rater]:
        population, evidence = self.population, self._evidence
        # Where a table always lists the winner first, the sides mean nothing.
        duels = [query for query in evidence.queries if len(query.points) == 2 and query.pairs]
        sided = any(q.shuffled for q in duels) or len({q.pairs[0][2] for q in duels} - {TIE}) > 1
        return [
            Rater(
                name,
                evidence.raters[name],
                float(population.consistency[number]) if self._has_taste(name) else None,
                self._agreement(name),
                float(population.leans[number]) if sided else 0.0,
                next((n for n, voices in enumerate(self.camps, 1) if voices[number]), None),
                name in self.careless,
            )
            for name, number in self.raters.items()
        ]

    @cached_property
    def _forecast_odds(self) -> float:
        fitted = self._evidence.history.take(np.arange(self.count))
        return log_odds_of_taste(self.population.basis, fitted).max()

    def _agreement(self, rater: str | None) -> float | None:
        share = self.population.agreement[self.raters[rater]] if len(self.raters) > 1 else np.nan
        return None if np.isnan(share) else float(share)

    def _has_taste(self, rater: str | None) -> bool:
        """Whether the others' answers or the rater's own earlier ones foretell theirs."""
        own = self._people[self.raters[rater]]
        return self._agreement(rater) is not None or shows_taste(self.population.basis, own)

    def _taste(self, whose: Whose) -> Taste:
        if whose is ...:
            return self.population.panel
        number = self.raters.get(whose)
        return self.population.newcomer if number is None else self._person(number)

    def _as_newcomer(self, rater: str | None) -> tuple[BeliefStrategy, History] | None:
        """What the others' answers say of a rater, and their own answers if those are few."""
        population, history = self.population, self._evidence.of_rater(rater)
        if population.answers.people == (rater in self.raters) or len(history) > LONGEST_UPDATE:
            return None
        priors = population.priors(self.raters.get(rater))
        leaders = population.leaders(self._taste(rater))
        return BeliefStrategy(self._domain, priors, leaders), self._recent(history)
