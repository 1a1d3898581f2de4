"""The paper network's fast paths against the plain versions, on one thread.

python -m benchmarks.fast_paths
"""

import time
from collections.abc import Callable
from typing import cast

import numpy as np
import torch

from pabbo.policies.checkpoint import build_network
from pabbo.policies.paper.model.network import PaperNetwork
from pabbo.policies.paper.training.credit import assign_credit
from pabbo.policies.paper.training.objective import PaperObjective
from pabbo.tasks.gp_prior import GPPrior, GPPriorConfig
from pabbo.tasks.stream import seeded
from pabbo.training.config import RolloutConfig
from pabbo.training.hardware import has_native_bfloat16
from tests.policies.paper import plain_paper

PRIOR = GPPrior(GPPriorConfig(dimensions=2, points=400))
NETWORK = cast(PaperNetwork, build_network("paper", {"dimensions": 2}))


def seconds(work: Callable[[], object], repeats: int) -> float:
    """The least processor time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def task_generation() -> tuple[float, float]:
    return (
        seconds(lambda: plain_paper.draw_tasks(128, 400, 2, np.random.default_rng(0)), 2),
        seconds(lambda: PRIOR.draw(128, seeded("benchmark")), 5),
    )


@torch.no_grad()
def all_pairs() -> tuple[float, float]:
    """From 30 duels and 1,024 raw candidates to the scores of all their pairs."""
    first, second, points = torch.rand(1, 1084, 2).split([30, 30, 1024], dim=1)
    outcomes = torch.ones(1, 30)

    def plain() -> torch.Tensor:
        tokens = plain_paper.read(NETWORK, first, second, outcomes, points)
        return plain_paper.score_all(NETWORK, tokens, 30, 64)

    def fast() -> torch.Tensor:
        duels = NETWORK.embed_duels(
            NETWORK.embed_roles(first), NETWORK.embed_roles(second), outcomes
        )
        tokens = NETWORK.read(NETWORK.encode(duels), NETWORK.embed_points(points))
        return NETWORK.acquisition.score_all(tokens, 30, 64)

    return seconds(plain, 2), seconds(fast, 5)


def policy_step() -> tuple[float, float]:
    """Rollout and gradient at the paper's sizes, on one task. The plain one takes several GB."""
    config, tasks = RolloutConfig(), PRIOR.draw(1, seeded("benchmark"))
    objective = PaperObjective(NETWORK, config)

    def plain() -> None:
        plain_paper.policy_loss(NETWORK, config, tasks, seeded("benchmark"))[0].backward()

    def fast() -> None:
        mixed = has_native_bfloat16("cpu")
        with torch.autocast("cpu", enabled=mixed, cache_enabled=False):
            rollout = objective.roll_out(tasks, seeded("benchmark"))
            credit = assign_credit(rollout, config)
            for part in objective.replay(rollout, credit, seeded("rivals")):
                part.loss.backward()

    return seconds(plain, 1), seconds(fast, 1)


if __name__ == "__main__":
    torch.set_num_threads(1)
    print(f"{'':<42}{'plain, ms':>10}{'fast, ms':>10}{'ratio':>8}")
    for name, measure in {
        "128 tasks of 400 points": task_generation,
        "All pairs of 1,024 candidates": all_pairs,
        "Policy step, 20 trajectories of 64 duels": policy_step,
    }.items():
        plain, fast = measure()
        print(f"{name:<42}{1000 * plain:>10.0f}{1000 * fast:>10.1f}{plain / fast:>7.1f}x")
