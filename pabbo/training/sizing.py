"""Sizing a run by time. The steps are fixed before the first of them, so a resume stays exact."""

import copy
import math
import time
from collections.abc import Callable
from typing import Any

import torch
from torch import nn

from pabbo.tasks.sources import Sources
from pabbo.tasks.stream import seeded
from pabbo.training.config import TrainConfig
from pabbo.training.objective import MakeObjective
from pabbo.training.ranks import gather, together

PROBE_SHARE = 0.015
"""The share of the time that may go into timing each phase's steps."""
MOST_PROBES = 40
STEP_OVERHEAD = 0.003
"""Seconds that the optimizer, the trainer and the log add to a step."""
FEW_STEPS = 100
"""No shipped recipe learns much in fewer."""


def steps_within(
    seconds: float,
    config: TrainConfig,
    network: nn.Module,
    make_objective: MakeObjective,
    sources: Sources,
    device: torch.device,
) -> int:
    """How many steps fit into `seconds` from now, by timing some on a copy of the network."""
    began = time.perf_counter()
    objective = make_objective(copy.deepcopy(network).to(device), config.rollout)

    def step(losses: Callable[..., Any], size: int) -> Callable[[int], None]:
        def run(index: int) -> None:
            tasks = sources.training.draw(size, seeded("timing tasks", index)).to(device)
            for part in losses(tasks, seeded("timing", index, device=device)):
                part.loss.backward()
                part.loss.item()  # waits for the device

        return run

    @torch.no_grad()
    def validate(index: int) -> None:
        tasks = sources.validation.draw(config.validation.tasks, seeded("timing", index))
        generator = seeded("timing", index, device=device)
        objective.validate(tasks.to(device), config.validation.duels, generator).simple.tolist()

    allowed, warm_up = PROBE_SHARE * seconds, config.warm_up
    phases = [
        (warm_up, step(objective.warm_up, config.tasks.warm_up_batch)),
        (1 - warm_up, step(objective.reinforce, config.tasks.batch)),
    ]
    each = sum(share * _mean_seconds(run, allowed) for share, run in phases if share)
    validation = _mean_seconds(validate, 0) * _batches_of_a_rank(config)
    each = each * config.optimizer.accumulate + STEP_OVERHEAD + validation / config.validation.every
    left = seconds - (time.perf_counter() - began) - 2 * validation
    return max(int(left / each), 2)


def agreed(measure: Callable[[], Any]) -> Any:
    """The result of rank 0's `measure` on every rank, since their clocks would disagree."""
    with together():
        measured = measure()
    return gather(measured)[0]


def shortfall(minutes: float, seconds: float, steps: int) -> str | None:
    """A warning, if a run that was given these `minutes` came out far too short."""
    if seconds < 60 * minutes / 2:
        cause = f"took only {seconds / 60:.1f} of its {minutes:g} minutes, since its start was slow"
    elif steps < FEW_STEPS:
        cause = f"had time for only {steps} steps"
    else:
        return None
    return f"The run {cause}. To train it further, add --resume and --steps above {steps}."


def _batches_of_a_rank(config: TrainConfig) -> int:
    return math.ceil(config.validation.batches / (config.devices * config.nodes))


def _mean_seconds(run: Callable[[int], None], allowed: float) -> float:
    run(0)  # The first call pays for imports, allocations and the start of a GPU.
    times: list[float] = []
    while not times or (sum(times) < allowed and len(times) < MOST_PROBES):
        began = time.perf_counter()
        run(len(times) + 1)
        times.append(time.perf_counter() - began)
    return sum(times) / len(times)
