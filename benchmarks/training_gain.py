"""What each stage of training buys, on fresh tasks of the default policy's own prior.

pabbo train --config no-reinforce --out runs/no-reinforce
python -m benchmarks.training_gain runs/no-reinforce/policy.safetensors

The episodes run in batches, as in validation, and the `ordinary` person answers.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from benchmarks.stored import scored, table
from pabbo.evaluation.statistics import FELT_FLOOR, score
from pabbo.policies.checkpoint import Network, build_network, load_policy
from pabbo.policies.compass.model.acquisition import PairFeatures
from pabbo.policies.compass.model.observations import Answers
from pabbo.policies.compass.training.environment import Environment
from pabbo.policies.compass.training.rollout import Turn, roll_out, take_turn
from pabbo.policies.compass.training.teacher import teacher_log_policy
from pabbo.shipped import DEFAULT_POLICY
from pabbo.strategy import Array
from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.people import PRESETS
from pabbo.tasks.stream import seeded
from pabbo.tasks.tastes import TastePrior, TastePriorConfig

BATCHES, TASKS, DUELS = 60, 80, 20
KINDS = {"Boxes": 0.0, "Tables": 1.0}
"""The share of pools in each column of the table."""


def teachers_turn(world: Environment, answers: Answers, *rest: Any) -> Turn:
    """Ask what the teacher would. Unlike the policy, it is told how rough each table is."""
    own, (*state, imposed) = take_turn(world, answers, *rest), rest
    throughout = PairFeatures(*(torch.stack([x] * (DUELS + 1), 1) for x in own.features))
    teacher = teacher_log_policy(throughout, world.roughness, world.space.items)
    taught = teacher[:, min(answers.tied.shape[1], DUELS)].argmax(-1)
    carried, draws, time, noise = state
    chosen = torch.where(imposed < 0, taught, imposed)
    return take_turn(world, answers, carried, draws, time, noise, chosen)


@torch.no_grad()
def regrets(network: Network, by_rule: bool, tasks: TaskBatch, index: int) -> Array:
    """The felt regret of the best option shown, after one random duel and `DUELS` more."""
    generator = seeded("training gain", index)
    world = Environment(network.layers(), tasks, 1, generator, PRESETS["ordinary"])
    world.space = world.space._replace(known=None)
    turn: Callable[..., Turn] = teachers_turn if by_rule else take_turn
    opening = (torch.arange(DUELS + 1) == 0).expand(TASKS, -1)
    return roll_out(world, opening, False, turn).transcript.recommended[:, -1, 0].double().numpy()


def main(imitator: str, policy: str = str(DEFAULT_POLICY)) -> None:
    torch.set_num_threads(1)
    trained = load_policy(policy).network
    stages = {
        "The untrained filter, with the rule": (
            build_network("compass", vars(trained.config)),
            True,
        ),
        "The trained filter, with the rule": (trained, True),
        "The same, with a head that imitates the rule": (load_policy(imitator).network, False),
    }
    cells: dict[str, list[str]] = {stage: [] for stage in stages}
    for kind, share in KINDS.items():
        prior = TastePrior(TastePriorConfig(pool_share=share, linear_share=0.45))
        batches = [prior.draw(TASKS, seeded("training gain " + kind, n)) for n in range(BATCHES)]
        whole = [regrets(trained, False, tasks, n) for n, tasks in enumerate(batches)]
        for stage, (network, by_rule) in stages.items():
            found = [regrets(network, by_rule, tasks, n) for n, tasks in enumerate(batches)]
            pairs = list(np.stack([whole, found], -1))
            cells[stage].append(scored(score(pairs, [FELT_FLOOR] * BATCHES, np.mean)))
    print(table(["The whole policy against", *KINDS], [[x, *row] for x, row in cells.items()]))


if __name__ == "__main__":
    main(*sys.argv[1:])
