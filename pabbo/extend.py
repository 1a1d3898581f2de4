"""What a user's own people, cost, network or source of tasks is written against. It loads torch."""

from pabbo.model.architectures import ARCHITECTURES, Architecture
from pabbo.paper.model.network import PaperConfig, PaperNetwork
from pabbo.tasks.batch import Landscape, TaskBatch, TaskSource
from pabbo.training.costs import Cost
from pabbo.training.objective import LossPart, Objective, Regrets
from pabbo.training.people import Judges, People, Scale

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
