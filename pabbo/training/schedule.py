"""The phase and the learning rate of each step."""

import math
from dataclasses import dataclass
from typing import Self

from pabbo.training.config import TrainConfig


@dataclass(frozen=True)
class Schedule:
    """Both are functions of the progress of the run, which goes from 0 to 1.

    Progress is linear in the step. A resumed run with another number of steps keeps the progress
    that it has made and spreads the rest over the steps that are left.
    """

    config: TrainConfig
    anchor_step: int = 0
    anchor_progress: float = 0.0

    def progress(self, step: float) -> float:
        share = (step - self.anchor_step) / (self.config.steps - self.anchor_step)
        return self.anchor_progress + (1 - self.anchor_progress) * share

    def warming_up(self, step: int) -> bool:
        """Whether the step that follows `step` finished ones trains the prediction head alone."""
        return self.progress(step + 0.5) < self.config.warm_up

    def rate(self, step: int) -> float:
        optimizer, switch = self.config.optimizer, self.config.warm_up
        progress = self.progress(step + 0.5)
        if self.warming_up(step):
            peak, within = optimizer.warm_up_rate, progress / switch
        else:
            peak, within = optimizer.rate, (progress - switch) / (1 - switch)
        ramp = min(1.0, within / optimizer.ramp) if optimizer.ramp else 1.0
        decayed = progress if optimizer.decay == "run" else within
        return peak * ramp * (1 + math.cos(math.pi * optimizer.span * decayed)) / 2

    def resumed(self, step: int, config: TrainConfig) -> Self:
        """The schedule for going on from `step` under `config`, whose length may differ."""
        if config.steps == self.config.steps:
            return type(self)(config, self.anchor_step, self.anchor_progress)
        if step < self.config.steps:
            return type(self)(config, step, self.progress(step))
        # A finished run has no rate left to spread, so it rejoins the longer run's schedule.
        switch = config.warm_up if config.warm_up < 1 else 0.0
        return type(self)(config, step, max(step / config.steps, switch))
