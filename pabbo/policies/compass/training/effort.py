"""Roughly how long a batch takes, so that the ranks of one step can be given equal work."""

import torch

from pabbo.policies.compass.training.plan import Plan
from pabbo.tasks.stream import TaskSize
from pabbo.training.config import RolloutConfig

# Milliseconds of one pass over 56 episodes, fitted on one core of an AMD EPYC. Only ratios matter.
FIXED, PER_INPUT, PER_ANSWER, PER_SQUARED_ANSWER = 22.0, 1.05, 0.6, 0.023
PER_ITEM, PER_ITEM_AND_ANSWER = 0.035, 0.0006
PER_GALLERY = 40.0
"""A gallery is chosen from all 903 pairs of the candidates, and a duel from 63."""
PASSES_PER_SPLIT = 2.5
"""A test of the belief goes forward and backward."""
USUAL_SIZE = TaskSize(dimensions=6, items=0)
"""This stands in for a source that does not tell its size ahead."""


def batch_effort(
    config: RolloutConfig, on_cpu: bool, size: TaskSize | None, generator: torch.Generator
) -> float:
    """A GPU waits for the calls of operators, so there every pass takes the same time."""
    plan, (dimensions, items) = Plan.draw(config, generator), size or USUAL_SIZE
    if not on_cpu:
        return plan.questions + 1 + PASSES_PER_SPLIT * len(plan.splits)

    def one_pass(answers: int, items: int = 0) -> float:
        of_answers = answers * (PER_ANSWER + PER_SQUARED_ANSWER * answers)
        of_items = items * (PER_ITEM + PER_ITEM_AND_ANSWER * answers)
        return FIXED + PER_INPUT * dimensions + of_answers + of_items

    states = [asked * (plan.options - 1) for asked in range(plan.questions + 1)]
    rollout = sum(one_pass(answers, items) + PER_GALLERY * (plan.options > 2) for answers in states)
    return rollout + PASSES_PER_SPLIT * sum(map(one_pass, plan.splits))
