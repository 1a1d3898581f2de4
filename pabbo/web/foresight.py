"""Rendering what may be asked next, while the rater still looks at the present question."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from functools import partial

from pabbo.space import Option
from pabbo.study import Duel, Gallery, Study
from pabbo.study.hosting import fork
from pabbo.web.background import in_background
from pabbo.web.studio import Outcome, Studio

AT_ONCE = 4
"""So many options are rendered ahead at a time for one rater, unless renders take turns."""
PRESENT_SECONDS = 60
"""A rater who got a question this recently is taken to be still answering."""


class Foresight:
    """A question follows from the answers alone, so a copy of the study can tell what comes next.

    While several raters answer at once it cannot, since their answers come in between. Then each
    rater's next duel is asked for real, one answer early. `turns` runs the calls on the study.
    """

    def __init__(self, study: Study, studio: Studio, turns: Executor) -> None:
        self._study, self._studio, self._turns = study, studio, turns
        self._looking: dict[str | None, tuple[int, float]] = {}

    def follow(self, rater: str | None, question: Duel | Gallery, outcomes: list[Outcome]) -> None:
        """The rater has been given `question`, whose own renders are the `outcomes`."""
        before = self._looking.get(rater)
        self._looking[rater] = question.number, time.monotonic()
        if before is None or before[0] != question.number:
            # A failure here, such as an exhausted space, comes up again when it is really asked.
            in_background(self._work, rater, question, outcomes)

    def _work(self, rater: str | None, question: Duel | Gallery, outcomes: list[Outcome]) -> None:
        wait(outcomes)
        running: set[Outcome] = set()
        for guess in self._guesses(rater, question) if self._studio.is_slow else ():
            for option in self._turns.submit(self._while_looking, rater, question, guess).result():
                while len(running) >= (1 if self._studio.takes_turns else AT_ONCE):
                    running = wait(running, return_when=FIRST_COMPLETED).not_done
                if self._looking[rater][0] == question.number:
                    running.add(self._studio.outcome(option))

    def _while_looking(
        self, rater: str | None, question: Duel | Gallery, guess: Callable[[], list[Option]]
    ) -> list[Option]:
        still = self._looking[rater][0] == question.number
        return guess() if still and self._study.question(question.number).open else []

    def _guesses(
        self, rater: str | None, question: Duel | Gallery
    ) -> Iterator[Callable[[], list[Option]]]:
        since = time.monotonic() - PRESENT_SECONDS
        present = [name for name, (_, seen) in list(self._looking.items()) if seen > since]
        if isinstance(question, Gallery):
            for best in range(len(question.options)) if len(present) < 2 else ():
                yield partial(self._after, rater, question, best)
        elif len(present) < 2:
            yield from (partial(self._after, rater, question, each) for each in ("a", "b", "tie"))
        else:
            yield lambda: self._study.ask_batch(2, rater=rater)[1].options

    def _after(self, rater: str | None, question: Duel | Gallery, answer: object) -> list[Option]:
        """The options that the rater would be asked about after giving this answer."""
        twin = fork(self._study)
        twin.answer(question.number, answer)
        if isinstance(question, Gallery):
            return twin.ask_gallery(len(question.options), rater=rater).options
        return twin.ask(rater=rater).options
