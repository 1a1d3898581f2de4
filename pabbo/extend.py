"""What a user's own people, cost, network or source of tasks is written against. It loads torch."""

from pabbo.policies.architectures import ARCHITECTURES, Architecture
from pabbo.policies.paper.model.network import PaperConfig, PaperNetwork
from pabbo.tasks.batch import Landscape, TaskBatch, TaskSource
from pabbo.tasks.people import Judges, People, Scale
from pabbo.training.costs import Cost
from pabbo.training.objective import LossPart, Objective, Regrets

__all__ = [
    "ARCHITECTURES",
    "Architecture",
    "Cost",
    "Judges",
    "Landscape",
    "LossPart",
    "Objective",
    "PaperConfig",
    "PaperNetwork",
    "People",
    "Regrets",
    "Scale",
    "TaskBatch",
    "TaskSource",
]
