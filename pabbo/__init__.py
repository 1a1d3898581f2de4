"""Preferential Bayesian optimization with a pretrained policy."""

from pabbo.errors import PabboError

__version__ = "0.1.0"
__all__ = ["PabboError"]
