"""A fresh draw from the paper's GP prior for each seed."""

from functools import partial

import torch

from pabbo.problems.duel import DuelProblem
from pabbo.seeding import named_stream
from pabbo.strategy import Array, Domain
from pabbo.tasks.gp_prior import GPPrior, GPPriorConfig


def gp_draw(dimensions: int, seed: int) -> DuelProblem:
    # A stream of its own, so that training with the same seed never meets these draws.
    key = int(named_stream(seed, f"gp{dimensions}").integers(2**63))
    prior = GPPrior(GPPriorConfig(dimensions=dimensions))
    draw = prior.landscapes(1, torch.Generator().manual_seed(key))

    def utility(points: Array) -> Array:
        return draw.utility(torch.tensor(points)[None])[0].double().numpy()

    return DuelProblem(Domain(dimensions), utility, float(draw.best))


PROBLEMS = {f"gp{dimensions}": partial(gp_draw, dimensions) for dimensions in (1, 2, 4, 6)}
GROUPS = {"gp": list(PROBLEMS)}
