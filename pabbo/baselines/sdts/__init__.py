"""Scalarized dueling Thompson sampling (Astudillo and others, 2023), and its rivals."""

from pabbo.baselines.sdts.methods import (
    ATTRIBUTE_METHODS,
    SDTS,
    AttributeHistory,
    AttributeSetting,
    OverallDTS,
)

__all__ = ["ATTRIBUTE_METHODS", "SDTS", "AttributeHistory", "AttributeSetting", "OverallDTS"]
