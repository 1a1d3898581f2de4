"""A prior's draws as problems, on which methods are compared."""

from functools import partial

import numpy as np

from pabbo.problems import DuelProblem
from pabbo.seeding import named_stream
from pabbo.tasks.priors.draws import rated_draws
from pabbo.tasks.priors.optima import Effort, find_optima, scouted_optima
from pabbo.tasks.priors.prior import EVALUATION, TaskPrior
from pabbo.tasks.priors.regrets import RegretScale

SEARCH = Effort(random=1024, rounds=30, trials=64)
"""It leaves under a thousandth of a middling option's regret on the benchmark's fields."""
RANDOM_OPTIONS = 512


def draw_problem(prior: TaskPrior, seed: int, stream: str = EVALUATION) -> DuelProblem:
    """The task of this seed, from a stream that training never sees."""
    task, rng = prior.task(stream, seed), named_stream(seed, "optimum", stream)
    _, highest = find_optima([task], scouted_optima(prior), SEARCH, rng)
    sample = task(prior.domain.sample(RANDOM_OPTIONS, rng))
    task.scale = RegretScale.of(np.append(sample, highest)[None], RANDOM_OPTIONS)
    return DuelProblem(
        prior.domain,
        task,
        float(highest[0]),
        hints={"prior_draws": partial(rated_draws, prior)},
        crowd=lambda count: [draw_problem(prior, n, f"earlier {seed}") for n in range(count)],
        space=prior.space,
        constraints=tuple(prior.constraints),
        facts=prior.facts.clipped(task.given.facts),
        start=None if task.given.start is None else prior.domain.snap(task.start[None])[0],
    )
