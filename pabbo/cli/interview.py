"""The questions and answers of `pabbo ask`."""

import sys
from typing import Any

from rich.console import Console

from pabbo.cli.keys import Keyboard, Pipe
from pabbo.cli.terminal import label, side_by_side
from pabbo.errors import PabboError
from pabbo.files.text import printable
from pabbo.study import Duel, Gallery, Progress, Study, hosting
from pabbo.study.duels import check_rater

VERDICTS = {
    "a": "A is better",
    "b": "B is better",
    "tie": "a tie",
    "skip": "skipped",
    "drop": "an option was dropped",
}
HINTS = {
    "a": "[a] A is better",
    "b": "[b] B is better",
    "tie": "[t] tie",
    "skip": "[s] skip",
    "continue": "[c] continue",
    "undo": "[u] undo",
    "quit": "[q] quit",
}
_BAR_WIDTH = 20
LONG_STUDY, RECAP_EVERY = 200, 25
"""Finding the best reads every answer, so a long study's is shown only now and then."""


class Interview:
    """Asks until the person quits or the pipe ends. `gallery` is a number of options."""

    def __init__(
        self, study: Study, console: Console, gallery: int | None, rater: str | None
    ) -> None:
        self.study, self.console, self.gallery, self.rater = study, console, gallery, rater
        self.whose = check_rater(rater) if study.goal == "personal" else None
        """The rater whose own best and progress are shown, or None for the whole panel's."""
        self.live = sys.stdin.isatty()
        self.source = Keyboard() if self.live else Pipe()

    def run(self) -> None:
        command = announced = ""
        while command != "quit":
            complete = self._complete()
            is_news, announced = complete not in ("", announced), complete
            if is_news:
                self.console.print(f"\n{complete}", style="bold green")
            if is_news and self.live:
                self._show_best()
                command = self._choose(None, ["continue", "undo", "quit"])
            else:
                command = self._ask()

    def _complete(self) -> str:
        """Why this is a natural place to stop, if it is one."""
        if self.study.exhausted and len(self.study.raters) <= 1:
            return "The space is exhausted: every pair has been asked, and more duels are repeats."
        if self._answered() >= self.study.budget:
            unseen = hosting.status(self.study, self.whose).unseen
            return f"The budget of {self.study.budget} answers is reached.{_never_shown(unseen)}"
        return ""

    def _answered(self) -> int:
        return self.study.raters.get(self.whose, 0) if self.whose else self.study.answered

    def _ask(self) -> str:
        study, size, rater = self.study, self.gallery, self.rater
        try:
            question = study.ask_gallery(size, rater=rater) if size else study.ask(rater=rater)
        except PabboError as error:
            if not self.live:
                raise
            self.console.print(f"\n{error}", style="red")
            return self._choose(None, ["undo", "quit"])
        names = [str(place + 1) for place in range(len(question.options))] if size else ["a", "b"]
        self.console.print()
        self._show_progress()
        if study.answered <= LONG_STUDY or study.answered % RECAP_EVERY == 0:
            self._show_best()
        self.console.print()
        ascii_only = self.console.options.ascii_only
        self.console.print(side_by_side(study.space, question.options, names, ascii_only))
        self.console.print()
        return self._choose(question, [*names, "tie", "skip", "undo", "quit"])

    def _choose(self, question: Duel | Gallery | None, allowed: list[str]) -> str:
        """Offer some commands, and carry out the chosen one."""
        size = len(question.options) if question else 0
        hints = (HINTS.get(command, f"[1-{size}] the best") for command in allowed)
        self.console.print("  ".join(dict.fromkeys(hints)), style="cyan")
        command = self.source.read(allowed)
        answer: Any = command if command in HINTS else [int(x) - 1 for x in command.split()]
        try:
            if command == "undo":
                undone = self.study.undo(rater=self.rater)
                self.console.print(f"Undone: {_verdict(undone.answer)}.", style="yellow")
            elif question is not None and command != "quit":
                self.study.tell(question, answer)
                self.console.print(f"Saved: {_verdict(answer)}.", style="green")
        except PabboError as error:
            if not self.live:
                raise
            self.console.print(error if command == "undo" else f"Not saved. {error}", style="red")
        return command

    def _show_progress(self) -> None:
        answered, budget = self._answered(), self.study.budget
        done = min(answered, budget) * _BAR_WIDTH // budget
        full, empty = "#." if self.console.options.ascii_only else "█░"
        bar = full * done + empty * (_BAR_WIDTH - done)
        share = f" of {budget}" if answered < budget else f", past the budget of {budget}"
        form = "Gallery" if self.gallery else "Duel"
        self.console.print(f"{form} {answered + 1}{share}  {bar}", style="bold")

    def _show_best(self) -> None:
        study, whose = self.study, self.whose
        if study.answered:
            self.console.print(f"Best so far: {label(study.space, study.best(rater=whose))}")
        if hosting.status(study, whose).settled:
            self.console.print(advice(study.progress(rater=whose)), style="green")


def advice(progress: Progress) -> str:
    sentences = [progress.handover] if progress.handover else []
    if progress.settled:
        sentences.append("Settled: more answers are unlikely to help, so you can stop.")
    else:
        more = "raters" if progress.needs_raters else "answers"
        sentences.append(f"More {more} may still help.{_never_shown(progress.unseen)}")
    if progress.consistency is not None:
        sentences.append(f"{progress.consistency:.0%} of the answers are consistent.")
    if progress.beats_start == 0.5:
        sentences.append("Nothing has clearly beaten the start.")
    elif progress.beats_start is not None:
        sentences.append(f"The best beats the start with a chance of {progress.beats_start:.0%}.")
    return printable(" ".join(sentences))


def _never_shown(count: int) -> str:
    return f" {count:,} of the items {'has' if count == 1 else 'have'} not been shown." * (
        count > 0
    )


def _verdict(answer: str | int | list[int] | dict[str, object]) -> str:
    if isinstance(answer, dict):
        return "an imported answer to a gallery"
    if isinstance(answer, str):
        return VERDICTS[answer]
    best, *rest = [answer] if isinstance(answer, int) else answer
    return f"{best + 1} is the best" + "".join(f", then {place + 1}" for place in rest)
