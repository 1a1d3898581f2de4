"""The population model of a study's first so many comparisons, with its people known by name."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pabbo.population.camps import find_camps
from pabbo.population.carefulness import CARELESS, LEVELS
from pabbo.population.model import Population
from pabbo.population.taste import Taste
from pabbo.strategy import History
from pabbo.study.drift import since_last_change
from pabbo.study.evidence import Evidence
from pabbo.study.ledger import Whose

TASTES_KEPT = 64


@dataclass(frozen=True)
class Rater:
    """One rater's row of `Study.panel`. A share is None if there are no wins to judge it by."""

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


class Census:
    """`outsiders` inform the model, but are not of the panel."""

    def __init__(
        self, evidence: Evidence, count: int, outsiders: list[History], drift: bool
    ) -> None:
        self.evidence, self.count = evidence, count
        rows = evidence.rows(count)
        people = [evidence.history.take(np.array(theirs)) for theirs in rows.values()]
        people = [*map(since_last_change, people)] if drift else people
        self._numbers = {name: number for number, name in enumerate(rows)}
        self.population = Population(evidence.region.known.domain, people + outsiders, len(rows))
        self._person = lru_cache(TASTES_KEPT)(self.population.person)

    def number(self, rater: str | None) -> int | None:
        """Their number in the population, if they have answered."""
        return self._numbers.get(rater)

    def is_alone(self, rater: str | None) -> bool:
        """Whether the model knows of nobody else."""
        return self.population.answers.people == (rater in self._numbers)

    def taste(self, rater: str | None) -> Taste:
        number = self.number(rater)
        return self.population.newcomer if number is None else self._person(number)

    def suspicion(self, rater: str | None) -> float:
        """The probability that they click at random."""
        number = self.number(rater)
        return LEVELS[0.0] if number is None else float(self.population.at_random[number])

    @cached_property
    def careless(self) -> set[str | None]:
        chances = self.population.at_random
        return {name for name, number in self._numbers.items() if chances[number] > CARELESS}

    @cached_property
    def camps(self) -> list[np.ndarray]:
        """For each camp, the voice that everybody has in it."""
        everybody, voices = np.arange(self.population.answers.people), self.population.voices
        return [voices * np.isin(everybody, camp) for camp in find_camps(self.population)]

    def conformity(self, rater: Whose) -> float:
        """The share of a rater's wins that fit their learned utility, or all raters' mean."""
        shares = self.population.conformity[: len(self._numbers)]
        shares = shares if rater is ... else shares[[self._numbers[rater]]]
        return float(np.nanmean(shares)) if np.isfinite(shares).any() else 1.0

    def rows(self) -> list[Rater]:
        population, several = self.population, len(self._numbers) > 1
        return [
            Rater(
                name,
                self.evidence.raters[name],
                _share(population.consistency[number]),
                _share(population.agreement[number]) if several else None,
                float(population.leans[number]),
                next((n for n, voices in enumerate(self.camps, 1) if voices[number]), None),
                name in self.careless,
            )
            for name, number in self._numbers.items()
        ]


def _share(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
