"""Acquisition rules on BoTorch's PairwiseGP, a Gaussian process under the Laplace approximation."""

from pabbo.baselines.gp.entropy import MPES
from pabbo.baselines.gp.eubo import QEUBO
from pabbo.baselines.gp.improvement import QEI, QNEI
from pabbo.baselines.gp.thompson import QTS

__all__ = ["MPES", "QEI", "QEUBO", "QNEI", "QTS"]
