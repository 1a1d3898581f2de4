"""Training the network for any dimension."""

from pabbo.training.universal.objective import UniversalObjective

__all__ = ["UniversalObjective"]
