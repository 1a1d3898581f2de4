"""Renders options in the background and keeps the results, so that no rater waits for another."""

import json
import logging
import tempfile
import threading
import time
import uuid
from collections import OrderedDict, deque
from collections.abc import Iterable
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from pabbo.errors import PabboError
from pabbo.files.text import MEGABYTE
from pabbo.space import Option
from pabbo.web.background import in_background
from pabbo.web.blinding import blinded
from pabbo.web.media import Media
from pabbo.web.renderer import Render, Renderer

Outcome: TypeAlias = Future[Media | str]
"""The media, or the message of a failure."""

CACHE_BYTES = 1_000 * MEGABYTE
NOTICEABLE_SECONDS = 0.1
"""A person does not notice a shorter wait."""
TIMED_RENDERS = 8
OVERDUE_SECONDS, OVERDUE_TIMES = 3, 5
"""A render hangs once it has taken so long, and so many times as long as any of the latest."""

_log = logging.getLogger("pabbo.web")


@dataclass
class _Job:
    option: Option
    outcome: Outcome = field(init=False)
    start: float = field(default_factory=time.monotonic)
    file: Path | None = None
    size: int = 0

    @property
    def failed(self) -> bool:
        return self.outcome.done() and isinstance(self.outcome.result(), str)


class Studio:
    """Renders each option once, in a thread of its own. With `serial` the calls take turns."""

    def __init__(self, render: Render, serial: bool, blind: bool) -> None:
        self._renderer, self._blind = Renderer(render, serial), blind
        self._folder = tempfile.TemporaryDirectory(prefix="pabbo-", ignore_cleanup_errors=True)
        self._jobs: OrderedDict[str, _Job] = OrderedDict()
        self._size, self._closed = 0, False
        self.failures_in_a_row = 0
        self._seconds: deque[float] = deque(maxlen=TIMED_RENDERS)
        self._lock = threading.Lock()

    def order(self, options: Iterable[Option]) -> list[Outcome]:
        """Start on the options that are new, or that failed before."""
        return [self.outcome(option, again=True) for option in options]

    def outcome(self, option: Option, again: bool = False) -> Outcome:
        """The option's render, which starts now if it is new. `again` repeats one that failed."""
        key = _key(option)
        with self._lock:
            if key not in self._jobs or (again and self._jobs[key].failed):
                job = self._jobs[key] = _Job(option)
                job.outcome = in_background(self._make, job)
            self._jobs.move_to_end(key)
            return self._jobs[key].outcome

    def started(self, option: Option) -> Outcome | None:
        """The option's render, if there is one."""
        job = self._jobs.get(_key(option))
        return None if job is None else job.outcome

    def hangs(self, option: Option) -> bool:
        """Whether its render is long overdue. One that takes turns may only be waiting."""
        with self._lock:
            job = self._jobs.get(_key(option))
            if job is None or job.outcome.done() or self.takes_turns or not self._seconds:
                return False
            limit = max(OVERDUE_SECONDS, OVERDUE_TIMES * max(self._seconds))
            return time.monotonic() - job.start > limit

    @property
    def is_slow(self) -> bool:
        """Whether the latest renders took long enough that a person would notice the wait."""
        with self._lock:
            return sum(self._seconds) > NOTICEABLE_SECONDS * len(self._seconds)

    @property
    def takes_turns(self) -> bool:
        return self._renderer.takes_turns

    def close(self) -> None:
        self._closed = True
        self._folder.cleanup()

    def _make(self, job: _Job) -> Media | str:
        stem = Path(self._folder.name, uuid.uuid4().hex)
        try:
            media = self._renderer(job.option, stem)
            if self._blind:
                original, media = media.file, blinded(media, stem.with_name(f"{stem.name}-blind"))
                if original is not None and original.parent == stem.parent:
                    original.unlink()
            with self._lock:
                self._seconds.append(time.monotonic() - job.start)
                if media.file is not None and media.file.parent == stem.parent:
                    self._keep(job, media.file)
        except (Exception, SystemExit) as error:
            expected = isinstance(error, PabboError)
            message = str(error) if expected else f"{type(error).__name__}: {error}"
            if not self._closed:
                _log.warning("Cannot show %a: %a", job.option, message, exc_info=not expected)
            self.failures_in_a_row += 1
            return message
        self.failures_in_a_row = 0
        return media

    def _keep(self, job: _Job, file: Path) -> None:
        """Count a new file, and make room for it by deleting those longest unused."""
        job.file, job.size = file, file.stat().st_size
        self._size += job.size
        for key, old in list(self._jobs.items()) if self._size > CACHE_BYTES else ():
            if self._size > CACHE_BYTES and old.file is not None and old is not job:
                self._size -= self._jobs.pop(key).size
                old.file.unlink(missing_ok=True)


def _key(option: Option) -> str:
    return json.dumps(option, sort_keys=True)
