"""Training the network for any dimension."""

from pabbo.policies.universal.training.objective import UniversalObjective

__all__ = ["UniversalObjective"]
