"""An untrained model of one ideal point, which it locates by asking about either side of it."""

from pabbo.baselines.ideal_point.strategy import IdealPoint

__all__ = ["IdealPoint"]
