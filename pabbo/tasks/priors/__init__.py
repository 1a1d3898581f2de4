"""What a user knows of their field, as a distribution over tasks. It needs no torch."""

from pabbo.space.arrays import Columns
from pabbo.tasks.priors.prior import TaskPrior
from pabbo.tasks.priors.task import Task, Utility

__all__ = ["Columns", "Task", "TaskPrior", "Utility"]
