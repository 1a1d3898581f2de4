"""Ask and tell: a study of a real problem, and its storage."""

from pabbo.study.duels import Answer, Comparison, Duel, Ranked
from pabbo.study.study import Study

__all__ = ["Answer", "Comparison", "Duel", "Ranked", "Study"]
