"""The questions and answers of `pabbo ask`, from a keyboard or a pipe."""

import sys
from collections.abc import Collection
from typing import Any

import readchar
from rich.console import Console

from pabbo.cli.terminal import label, side_by_side
from pabbo.errors import PabboError
from pabbo.files.text import fold
from pabbo.study import Duel, Study

VERDICTS = {"a": "A is better", "b": "B is better", "tie": "a tie", "skip": "skipped"}
HINTS = {
    "a": "[a] A is better",
    "b": "[b] B is better",
    "tie": "[t] tie",
    "skip": "[s] skip",
    "continue": "[c] continue",
    "undo": "[u] undo",
    "quit": "[q] quit",
}
_WORDS = {spelling: command for command in HINTS for spelling in (command, command[0])}
_KEYS = _WORDS | {readchar.key.LEFT: "a", readchar.key.RIGHT: "b", readchar.key.CTRL_D: "quit"}
_BAR_WIDTH = 20


class Keyboard:
    """One key a command. Other keys do nothing."""

    def read(self, allowed: Collection[str]) -> str:
        while key := readchar.readkey():
            if (command := _KEYS.get(key) or _KEYS.get(key.lower())) in allowed:
                return str(command)
        return "quit"


class Pipe:
    """One command a line. An unknown one is an error, lest later answers meet the wrong duels."""

    def __init__(self) -> None:
        self._lines = enumerate(iter(lambda: sys.stdin.buffer.readline(1000), b""), start=1)

    def read(self, allowed: Collection[str]) -> str:
        for number, line in self._lines:
            # Commands are ASCII, so this also undoes PowerShell's UTF-16 and byte-order marks.
            bare = line.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
            if word := fold(bare.decode(errors="replace")):
                if _WORDS.get(word) not in allowed:
                    raise PabboError(
                        f"Unknown answer {word!r} on line {number}. Use {', '.join(allowed)}. "
                        "The earlier answers are saved."
                    )
                return _WORDS[word]
        return "quit"


class Interview:
    """Asks until the person quits or the pipe ends."""

    def __init__(self, study: Study, console: Console) -> None:
        self.study, self.console = study, console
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
        if self.study.exhausted:
            return "The space is exhausted: every pair has been asked, and more duels are repeats."
        if len(self.study.history) >= self.study.budget:
            return f"The budget of {self.study.budget} answers is reached."
        return ""

    def _ask(self) -> str:
        try:
            duel = self.study.ask()
        except PabboError as error:
            if not self.live:
                raise
            self.console.print(f"\n{error}", style="red")
            return self._choose(None, ["undo", "quit"])
        self.console.print()
        self._show_progress()
        self._show_best()
        self.console.print()
        self.console.print(side_by_side(duel, self.console.options.ascii_only))
        self.console.print()
        return self._choose(duel, [*VERDICTS, "undo", "quit"])

    def _choose(self, duel: Duel | None, allowed: list[str]) -> str:
        """Offer some commands, and carry out the chosen one."""
        self.console.print("  ".join(HINTS[command] for command in allowed), style="cyan")
        command: Any = self.source.read(allowed)
        try:
            if command == "undo":
                self.console.print(f"Undone: {VERDICTS[self.study.undo().answer]}.", style="yellow")
            elif duel is not None and command in VERDICTS:
                self.study.tell(duel, command)
                self.console.print(f"Saved: {VERDICTS[command]}.", style="green")
        except PabboError as error:
            if not self.live:
                raise
            self.console.print(error if command == "undo" else f"Not saved. {error}", style="red")
        return command

    def _show_progress(self) -> None:
        answered, budget = len(self.study.history), self.study.budget
        done = min(answered, budget) * _BAR_WIDTH // budget
        full, empty = "#." if self.console.options.ascii_only else "█░"
        bar = full * done + empty * (_BAR_WIDTH - done)
        share = f" of {budget}" if answered < budget else f", past the budget of {budget}"
        self.console.print(f"Duel {answered + 1}{share}  {bar}", style="bold")

    def _show_best(self) -> None:
        if self.study.history:
            self.console.print(f"Best so far: {label(self.study.space, self.study.best())}")
