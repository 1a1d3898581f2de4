"""The Siamese Bayesian network, and BO that an expert's duels speed up (Huang and others, 2023)."""

from pabbo.baselines.pbnn.strategy import PBNNStrategy

__all__ = ["PBNNStrategy"]
