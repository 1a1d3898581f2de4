"""Test functions, public data sets and simulated people. `catalog` finds them by name."""

from pabbo.problems.duel import DuelProblem, ExtraMetric

__all__ = ["DuelProblem", "ExtraMetric"]
