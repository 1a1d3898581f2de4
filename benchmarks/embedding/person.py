"""The simulated `ordinary` person, whose taste is a given score for each item."""

import numpy as np

from pabbo import Items, Study
from pabbo.evaluation.answers import Respondent
from pabbo.evaluation.trial import Conditions, Method, Trial
from pabbo.problems import DuelProblem
from pabbo.strategy import Array
from pabbo.study import Answer

WORDS: dict[float, Answer] = {1.0: "a", 0.5: "tie", 0.0: "b"}


def ordinary_person(name: str, scores: Array, seed: int) -> Respondent:
    """Those of one name and seed make the same slips at the same steps."""
    problem = DuelProblem.from_pool(np.linspace(0, 1, len(scores))[:, None], scores)
    trial = Trial(name, Method("pabbo", "pabbo"), seed, Conditions(person="ordinary"))
    return Respondent(problem, trial)


def play(vectors: Array | None, scores: Array, person: Respondent, seed: int, duels: int) -> Study:
    """A study of items whose `row` is their place among the scores. They may have no vectors."""
    study = Study(
        Items([{"row": row} for row in range(len(scores))], "row", embed=vectors), seed=seed
    )
    for _ in range(duels):
        duel = study.ask()
        study.tell(duel, WORDS[person.answer(*scores[[duel.a["row"], duel.b["row"]]])])
    return study
