"""MoNNE, the monotonic neural network ensemble of Wang, Branke and Poloczek."""

from pabbo.baselines.monne.strategy import MonneStrategy

__all__ = ["MonneStrategy"]
