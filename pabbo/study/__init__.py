"""Ask and tell: a study of a real problem, and its storage."""

from pabbo.study.duels import Answer, ClosedQuestion, Comparison, Duel, Gallery, Question, Ranked
from pabbo.study.panel import Rater
from pabbo.study.progress import Progress
from pabbo.study.study import Study

__all__ = [
    "Answer",
    "ClosedQuestion",
    "Comparison",
    "Duel",
    "Gallery",
    "Progress",
    "Question",
    "Ranked",
    "Rater",
    "Study",
]
