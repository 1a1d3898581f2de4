"""What `reuse` and `start` ask of a study's next question, given all that was put to anyone."""

from collections.abc import Iterable

import numpy as np

from pabbo.adapter.knowledge import Terms
from pabbo.study.advice import Advice
from pabbo.study.evidence import Entrant
from pabbo.study.ledger import Asked, Step

MOST_SKIPS = 3
"""After so many skipped questions with the start, the study goes on without meeting it."""


class StudyTerms:
    """Unlike a strategy's history, it counts the options of skipped and of open questions.

    Those of `former` questions, which were withdrawn or set aside, count only if no others are
    left. So an undo leads to the same questions again, and only the very first one is all new.
    """

    def __init__(self, advice: Advice, waiting: list[Asked], former: Iterable[Asked]) -> None:
        self._region, evidence = advice.region, advice.evidence
        self.made: dict[bytes, Entrant] = {}
        """With reuse, the options that were shown and may be shown again, oldest first."""
        self.start = advice.start
        """The start, if the next question has to hold it."""
        if not advice.knowledge.reuse and self.start is None:
            return
        skips = [step for step in evidence.steps if step.answer == "skip"]
        shown = self._options_of(waiting) | evidence.shown
        if self.start is not None:
            skipped = sum(self.start.key in self._options_of([step]) for step in skips)
            if self.start.key in shown or skipped >= MOST_SKIPS:
                self.start = None
        if advice.knowledge.reuse:
            self.made = self._options_of(skips) | shown or self._options_of(former)

    def on_cube(self) -> Terms:
        made = np.array([entrant.point for entrant in self.made.values()]) if self.made else None
        return Terms(made, self.start and self.start.point)

    def entrant_at(self, point: np.ndarray) -> Entrant | None:
        """The start or the option made that lies there, with the very values that it had."""
        key = np.asarray(point, dtype=float).tobytes()
        return self.start if self.start and self.start.key == key else self.made.get(key)

    def allow(self, entrants: list[Entrant]) -> bool:
        return not self.made or sum(each.key not in self.made for each in entrants) <= 1

    def _options_of(self, questions: Iterable[Asked | Step]) -> dict[bytes, Entrant]:
        allowed = (self._region.allowed(each) for asked in questions for each in asked.options)
        entrants = (Entrant.of(self._region, option) for option in allowed if option)
        return {entrant.key: entrant for entrant in entrants}
