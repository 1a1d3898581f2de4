"""What a user knows of their field, as a distribution over tasks. It needs no torch."""

from pabbo.priors.columns import Columns
from pabbo.priors.prior import TaskPrior, Utility

__all__ = ["Columns", "TaskPrior", "Utility"]
