"""Calling a user's `render` from many threads, without ever mixing up two options."""

import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from pabbo.space import Option
from pabbo.web.encoding import encode, named_file
from pabbo.web.media import Media

Render: TypeAlias = Callable[[Option], object]


class Renderer:
    """Calls run side by side until they are seen to share state, and from then on take turns.

    They share state if pyplot is loaded, since it has one current figure, or if two options are
    written to one file. A call that overlapped with another before that was known is made again.
    """

    def __init__(self, render: Render, serial: bool) -> None:
        self._render, self._shares_state = render, serial
        self._changed = threading.Condition()
        self._started = self._running = 0
        self._writers: dict[Path, Option] = {}

    def __call__(self, option: Option, stem: Path) -> Media:
        """The option as media. A file that it needs is written at `stem`."""
        while True:
            with self._changed:
                self._changed.wait_for(lambda: not (self._running and self.takes_turns))
                alone, number = not self._running, self._started + 1
                self._started, self._running = number, self._running + 1
            outcome = self._attempt(option, stem)
            with self._changed:
                alone &= self._started == number
                self._running -= 1
                self._changed.notify_all()
                self._changed.wait_for(lambda: not self._running or not self._in_doubt())
                if alone or not self.takes_turns:
                    break
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

    def _attempt(self, option: Option, stem: Path) -> Media | BaseException:
        try:
            result = self._render(dict(option))
            if (file := named_file(result)) is not None:
                with self._changed:
                    self._shares_state |= self._writers.setdefault(file, option) != option
            return encode(result, stem)
        except (Exception, SystemExit) as error:
            return error

    @property
    def takes_turns(self) -> bool:
        return self._shares_state or "matplotlib.pyplot" in sys.modules

    def _in_doubt(self) -> bool:
        """One file has been named so far, and the calls still running may be writing to it too."""
        return len(self._writers) == 1 and not self._shares_state
