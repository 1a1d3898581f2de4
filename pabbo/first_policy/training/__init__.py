"""Training the network for any dimension."""

from pabbo.first_policy.training.objective import UniversalObjective

__all__ = ["UniversalObjective"]
