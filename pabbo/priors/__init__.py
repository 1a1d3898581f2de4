"""What a user knows of their field, as a distribution over tasks. It needs no torch."""

from pabbo.priors.prior import TaskPrior

__all__ = ["TaskPrior"]
