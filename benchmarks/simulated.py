"""A simulated person who answers a `Study`, for the benchmarks of panels and of spaces."""

from collections.abc import Callable
from typing import Self

import numpy as np

from pabbo import Items, Study
from pabbo.evaluation.answers import Respondent
from pabbo.evaluation.trial import Conditions, Method, Trial
from pabbo.problems import DuelProblem
from pabbo.space import Option
from pabbo.study import Answer

WORDS: dict[float, Answer] = {1.0: "a", 0.5: "tie", 0.0: "b"}


def bare_items(count: int) -> Items:
    return Items([{"id": number} for number in range(count)], "id")


def table_of(features: np.ndarray) -> Items:
    rows = [{f"x{place}": value for place, value in enumerate(row)} for row in features.tolist()]
    return Items([{"id": number, **row} for number, row in enumerate(rows)], "id")


class Judge:
    """One of the evaluation's people. `name` and `seed` fix their noise."""

    def __init__(
        self,
        problem: DuelProblem,
        utility: Callable[[Option], float],
        person: str,
        name: str,
        seed: int,
    ) -> None:
        trial = Trial(name, Method("pabbo", "pabbo"), seed, Conditions(person=person))
        self._respondent, self.utility = Respondent(problem, trial), utility

    @classmethod
    def of_table(cls, items: Items, worth: np.ndarray, person: str, name: str, seed: int) -> Self:
        assert items.domain.pool is not None
        by_id = {item[items.id]: value for item, value in zip(items, worth, strict=True)}
        problem = DuelProblem.from_pool(items.domain.pool, worth)
        return cls(problem, lambda option: by_id[option[items.id]], person, name, seed)

    def word(self, a: Option, b: Option) -> Answer:
        return WORDS[self._respondent.answer(self.utility(a), self.utility(b))]

    def answer(self, study: Study, duels: int = 1, rater: str | None = None) -> None:
        for _ in range(duels):
            duel = study.ask(rater=rater)
            study.tell(duel, self.word(duel.a, duel.b))

    def regret(self, option: Option) -> float:
        """In felt regret."""
        return float(self._respondent.felt(np.array([self.utility(option)]))[0])
