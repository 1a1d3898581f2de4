"""Telling the study which options cannot be shown, and when one can be shown after all."""

from concurrent.futures import Executor
from contextlib import suppress

from pabbo.errors import PabboError
from pabbo.space import Option
from pabbo.study import Study, hosting
from pabbo.web.studio import Outcome, Studio

MOST_IN_A_ROW = 5
"""After so many failures and no success, the fault is taken to be the render's own."""


class Failures:
    """An option of a question is left out only once a rater has passed it over.

    Until then they can read the message, and mend a `render` that fails everywhere or load the page
    again. `turns` runs the calls on the study.
    """

    def __init__(self, study: Study, studio: Studio, turns: Executor) -> None:
        self._study, self._studio, self._turns = study, studio, turns

    def pass_over(self, options: list[Option]) -> None:
        """A rater has moved on from these options. Those that fail or hang are left out."""
        for option in options:
            if self._studio.hangs(option):
                self._record(option, failed=True)
            if (outcome := self._studio.started(option)) is not None:
                self._follow(option, outcome)

    def check_guess(self, option: Option) -> None:
        """Render an option that the results recommend untried. If that fails, it is left out."""
        if self._studio.failures_in_a_row < MOST_IN_A_ROW:
            self._follow(option, self._studio.outcome(option))

    def try_again(self) -> None:
        """Render those that failed before, since their files or the code may have been mended."""
        for option, reason in hosting.left_out(self._study):
            if reason == "failed":
                self._follow(option, self._studio.outcome(option))

    def _follow(self, option: Option, outcome: Outcome) -> None:
        def when_done(outcome: Outcome) -> None:
            with suppress(RuntimeError):  # the server has stopped
                self._turns.submit(self._record, option, isinstance(outcome.result(), str))

        outcome.add_done_callback(when_done)

    def _record(self, option: Option, failed: bool) -> None:
        with suppress(PabboError):  # a study keeps its last two options
            if failed:
                hosting.report_failure(self._study, option)
            elif (option, "failed") in hosting.left_out(self._study):
                hosting.restore(self._study, option)
