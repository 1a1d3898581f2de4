"""What a user's own people, cost, network, tasks or Trainer is written against. It loads torch."""

from pabbo.installation import needs_extra

with needs_extra("train"):
    from pabbo.policies.architectures import ARCHITECTURES, Architecture
    from pabbo.policies.paper.model.network import PaperConfig, PaperNetwork
    from pabbo.tasks.batch import Landscape, TaskBatch, TaskSource
    from pabbo.tasks.people import Judges, People, Scale
    from pabbo.training.costs import Cost
    from pabbo.training.data import TaskData
    from pabbo.training.module import MetaTraining
    from pabbo.training.objective import LossPart, Objective, Regrets

__all__ = [
    "ARCHITECTURES",
    "Architecture",
    "Cost",
    "Judges",
    "Landscape",
    "LossPart",
    "MetaTraining",
    "Objective",
    "PaperConfig",
    "PaperNetwork",
    "People",
    "Regrets",
    "Scale",
    "TaskBatch",
    "TaskData",
    "TaskSource",
]
