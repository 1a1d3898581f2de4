"""A prior's draws as problems, on which methods are compared."""

from pabbo.problems import DuelProblem
from pabbo.seeding import named_stream
from pabbo.tasks.priors.optima import Effort, find_optima, scouted_optima
from pabbo.tasks.priors.prior import EVALUATION, TaskPrior

SEARCH = Effort(random=1024, rounds=30, trials=64)
"""It leaves under a thousandth of a middling option's regret on the benchmark's fields."""


def draw_problem(prior: TaskPrior, seed: int, stream: str = EVALUATION) -> DuelProblem:
    """The task of this seed, from a stream that training never sees."""
    task, rng = prior.task(stream, seed), named_stream(seed, "optimum", stream)
    _, highest = find_optima([task], scouted_optima(prior), SEARCH, rng)
    return DuelProblem(
        prior.domain,
        task,
        float(highest[0]),
        hints={"task_prior": prior},
        crowd=lambda count: [draw_problem(prior, n, f"earlier {seed}") for n in range(count)],
        space=prior.space,
        constraints=tuple(prior.constraints),
    )
