"""Whether a study that says `settled` could have stopped, with the `ordinary` person on `people`.

python -m benchmarks.stopping [FIRST_SEED SEEDS]
"""

import sys

import numpy as np

from pabbo import Float, Study
from pabbo.evaluation.answers import Respondent
from pabbo.evaluation.trial import Conditions, Method, Trial
from pabbo.problems.catalog import expand, find_problem
from pabbo.study import Answer

LATEST, FURTHER, SMALL_GAIN = 60, 30, 0.05
WORDS: dict[float, Answer] = {1.0: "a", 0.5: "tie", 0.0: "b"}


def run(name: str, seed: int) -> tuple[int, float]:
    """The dimension, and the felt regret gained after it first settled, or NaN if it did not."""
    problem, conditions = find_problem(name).make(seed), Conditions(person="ordinary")
    person = Respondent(problem, Trial(name, Method("pabbo", "pabbo"), seed, conditions))
    size = problem.domain.dimensions
    study = Study({f"x{place}": Float(0, 1) for place in range(size)}, seed=seed)

    def utilities(*options: dict) -> np.ndarray:
        return problem.utility(np.array([list(option.values()) for option in options]))

    def answer() -> None:
        study.tell(duel := study.ask(), WORDS[person.answer(*utilities(*duel.options))])

    for _ in range(LATEST):
        answer()
        if study.progress().settled:
            early = study.best()
            for _ in range(FURTHER):
                answer()
            return size, -np.diff(person.felt(utilities(early, study.best()))).item()
    return size, np.nan


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:] or ["100", "20"])
    seeds = range(first, first + count)
    sizes, gains = np.array([run(name, seed) for name in expand("people") for seed in seeds]).T
    settled = np.isfinite(gains)
    print(f"Settled by duel {LATEST}: {settled.sum()} of {len(gains)} runs")
    print(f"In one and two dimensions: {settled[sizes <= 2].mean():.0%}")
    print(f"Of the settled, gained under {SMALL_GAIN}: {(gains[settled] < SMALL_GAIN).mean():.0%}")
