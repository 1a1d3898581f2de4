"""The section `tasks` of a training recipe."""

from dataclasses import dataclass, field
from typing import Any

from pabbo.tasks.gp_prior import GPPrior, GPPriorConfig
from pabbo.tasks.rich import RichPrior, RichPriorConfig
from pabbo.tasks.tastes import TastePrior, TastePriorConfig

PRIORS = {"gp": GPPrior, "rich": RichPrior, "tastes": TastePrior}
"""The shipped priors. Each is made from the section of `tasks` that has its name."""
GIVEN_PRIOR = "given"
"""Stands in a recipe for the prior that `pabbo.train` was handed as an object."""


@dataclass(frozen=True)
class TasksConfig:
    """Where the tasks come from. Each batch is drawn from one source, chosen by weight."""

    prior: str = "gp"
    """The live prior: gp, rich, tastes, or your own as FILE.py:NAME or MODULE:NAME."""
    gp: GPPriorConfig = field(default_factory=GPPriorConfig)
    rich: RichPriorConfig = field(default_factory=RichPriorConfig)
    prior_weight: float = 1.0
    """0 trains on the banks alone."""
    banks: list[str] = field(default_factory=list)
    """HDF5 task banks."""
    bank_weights: list[float] = field(default_factory=list)
    """One for each bank; 1 each if empty."""
    bank_points: int = 600
    """How many points of a bank's task go into a batch."""
    warm_up_batch: int = 128
    """Tasks in a batch of each device during warm-up."""
    batch: int = 16
    """Tasks in a batch of each device after warm-up."""
    tastes: TastePriorConfig = field(default_factory=TastePriorConfig)
    prior_options: dict[str, Any] = field(default_factory=dict)
    """The arguments of your function, if `prior` names one that makes a prior."""
    calibrate: str | list[str] | None = None
    """Real people's studies or logs, as files or patterns, to which your prior is fitted first."""
