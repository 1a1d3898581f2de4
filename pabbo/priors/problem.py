"""A prior's draws as problems, on which methods are compared."""

from functools import lru_cache

from pabbo.priors.optima import Effort, find_optima, typical_optima
from pabbo.priors.prior import EVALUATION, TaskPrior
from pabbo.problems import DuelProblem
from pabbo.problems.seeding import named_stream
from pabbo.strategy import Array

SCOUTS = 64
"""Other draws, from whose optima the search for a problem's own starts."""
SCOUTING = Effort(random=512, rounds=8, trials=32)
SEARCH = Effort(random=1024, rounds=30, trials=64)
"""It leaves under a thousandth of a middling option's regret on the benchmark's fields."""


def draw_problem(prior: TaskPrior, seed: int, stream: str = EVALUATION) -> DuelProblem:
    """The task of this seed, from a stream that training never sees."""
    task, rng = prior.task(stream, seed), named_stream(seed, "optimum", stream)
    _, highest = find_optima([task], prior.domain, _scouted(prior), SEARCH, rng)
    return DuelProblem(
        prior.domain,
        task,
        float(highest[0]),
        hints={"task_prior": prior},
        crowd=lambda count: [draw_problem(prior, n, f"earlier {seed}") for n in range(count)],
        space=prior.space,
    )


@lru_cache(8)
def _scouted(prior: TaskPrior) -> Array:
    prior.check()
    tasks = [prior.task("scouts", number) for number in range(SCOUTS)]
    return typical_optima(tasks, prior.domain, SCOUTING, named_stream(0, "scouts"))
