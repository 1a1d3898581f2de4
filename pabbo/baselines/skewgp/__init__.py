"""The skew GP with hallucination-believer EI (Takeno, Nomura and Karasuyama, 2023)."""

from pabbo.baselines.skewgp.strategy import SkewGP

__all__ = ["SkewGP"]
