"""Sizing a run by time. The steps are fixed before the first of them, so a resume stays exact."""

import copy
import json
import math
import os
import time
from collections.abc import Callable
from typing import Any

import torch
from torch import distributed

from pabbo.tasks.stream import seeded
from pabbo.training.config import TrainConfig
from pabbo.training.module import MetaTraining
from pabbo.training.ranks import gather, together

PROBE_SHARE = 0.015
"""The share of the time that may go into timing each phase's steps."""
MOST_PROBES = 40
STEP_OVERHEAD = 0.002
"""Seconds that the optimizer, the trainer and the log add to a step."""
_HANDED_DOWN = "PABBO_SIZES_"


def steps_within(seconds: float, module: MetaTraining, device: torch.device) -> int:
    """How many steps fit into `seconds` from now, by timing some on a copy of the network."""
    began, config = time.perf_counter(), module.config
    objective = module.make_objective(copy.deepcopy(module.network).to(device), config.rollout)

    def step(losses: Callable[..., Any], size: int) -> Callable[[int], None]:
        def run(index: int) -> None:
            tasks = module.sources.training.draw(size, seeded("timing tasks", index)).to(device)
            for part in losses(tasks, seeded("timing", index, device=device)):
                part.loss.backward()
                part.loss.item()  # waits for the device

        return run

    @torch.no_grad()
    def validate(index: int) -> None:
        tasks = module.sources.validation.draw(config.validation.tasks, seeded("timing", index))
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


def agreed(name: str, measure: Callable[[], Any]) -> Any:
    """The result of rank 0's `measure` on every rank, since their clocks would disagree.

    Ranks that Lightning starts do not exist yet, and inherit it through the environment.
    """
    if distributed.is_initialized():
        with together():
            measured = measure()
        return gather(measured)[0]
    variable = _HANDED_DOWN + name.upper()
    if int(os.environ.get("LOCAL_RANK", 0)) and variable in os.environ:
        return json.loads(os.environ[variable])
    os.environ[variable] = json.dumps(measure())
    return json.loads(os.environ[variable])


def _batches_of_a_rank(config: TrainConfig) -> int:
    return math.ceil(config.validation.batches / (config.devices * config.nodes))


def _mean_seconds(run: Callable[[int], None], allowed: float) -> float:
    """The first call pays for allocations and imports, so it counts only if it is the only one."""
    times: list[float] = []
    while not times or (sum(times) < allowed and len(times) < MOST_PROBES):
        began = time.perf_counter()
        run(len(times))
        times.append(time.perf_counter() - began)
    return sum(times[1:] or times) / len(times[1:] or times)
