"""Acquisition rules on BoTorch's PairwiseGP, a Gaussian process under the Laplace approximation."""

from pabbo.baselines.gp.eubo import QEUBO

__all__ = ["QEUBO"]
