"""Ask and tell for problems with several measured outcomes, or several judged attributes."""

from pabbo.study.multi.attributes import AttributeComparison, AttributeStudy, ParetoOption
from pabbo.study.multi.outcomes import Experiment, OutcomeStudy

__all__ = ["AttributeComparison", "AttributeStudy", "Experiment", "OutcomeStudy", "ParetoOption"]
