"""Acquisition rules on BoTorch's Laplace model `PairwiseGP`, and qEUBO on a variational GP."""

from pabbo.baselines.gp.entropy import MPES
from pabbo.baselines.gp.eubo import QEUBO
from pabbo.baselines.gp.improvement import QEI, QNEI
from pabbo.baselines.gp.thompson import QTS
from pabbo.baselines.gp.variational import VariationalQEUBO

__all__ = ["MPES", "QEI", "QEUBO", "QNEI", "QTS", "VariationalQEUBO"]
