"""An untrained bank of Gaussian processes that expects a person's ties, noise and lapses."""

from pabbo.baselines.gp_bank.strategy import GPBank

__all__ = ["GPBank"]
