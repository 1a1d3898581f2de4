"""Renders options in the background and keeps the results, so that no rater waits for another."""

import logging
import tempfile
import threading
import uuid
from collections import OrderedDict
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from pabbo.errors import PabboError
from pabbo.files.text import MEGABYTE
from pabbo.space import Option
from pabbo.web.encoding import as_figure, encode, named_file
from pabbo.web.media import Media

Render: TypeAlias = Callable[[Option], object]

CACHE_BYTES = 1_000 * MEGABYTE

_log = logging.getLogger("pabbo.web")


@dataclass
class _Job:
    option: Option
    outcome: Future[Media | str] = field(default_factory=Future)
    """The media, or the message of a failure."""
    claim: threading.Lock = field(default_factory=threading.Lock)
    file: Path | None = None
    size: int = 0

    @property
    def failed(self) -> bool:
        return self.outcome.done() and isinstance(self.outcome.result(), str)


class Studio:
    """Knows an option only by the key that it was ordered under, and serves nothing else."""

    def __init__(self, render: Render, blind: bool) -> None:
        self._render, self._blind = render, blind
        self._folder = tempfile.TemporaryDirectory(prefix="pabbo-", ignore_cleanup_errors=True)
        self._jobs: OrderedDict[str, _Job] = OrderedDict()
        self._size = 0
        self._lock = threading.Lock()
        self._turn: AbstractContextManager[object] = nullcontext()
        self._writers: dict[Path, _Job] = {}

    def order(self, options: Mapping[str, Option]) -> None:
        """Start on the options that are new or failed before, one after another in one thread."""
        with self._lock:
            for key, option in options.items():
                if key not in self._jobs or self._jobs[key].failed:
                    self._jobs[key] = _Job(option)
                self._jobs.move_to_end(key)
            jobs = [self._jobs[key] for key in options if not self._jobs[key].claim.locked()]
        if jobs:
            # A daemon, so that a render which never returns does not keep the process alive.
            threading.Thread(target=self._work, args=[jobs], daemon=True).start()

    def outcome(self, key: str) -> Future[Media | str] | None:
        job = self._jobs.get(key)
        return None if job is None else job.outcome

    def close(self) -> None:
        self._folder.cleanup()

    def _work(self, jobs: list[_Job]) -> None:
        for job in jobs:
            if job.claim.acquire(blocking=False):  # else another rater's thread got there first
                try:
                    outcome: Media | str = self._make(job)
                except (Exception, SystemExit) as error:
                    outcome = self._explain(job, error)
                job.outcome.set_result(outcome)

    def _make(self, job: _Job) -> Media:
        stem = Path(self._folder.name, uuid.uuid4().hex)
        with self._turn:
            result = self._render(dict(job.option))
            if isinstance(self._turn, nullcontext) and self._shares_state(job, result):
                self._turn = threading.Lock()
            media = encode(result, stem)
        if media.file is not None and media.file.parent == stem.parent:
            self._keep(job, media.file)
        return media

    def _shares_state(self, job: _Job, result: object) -> bool:
        """Two calls that draw with pyplot, or write to one file, would mix up their options."""
        if (figure := as_figure(result)) is not None:
            return figure.canvas.manager is not None
        file = named_file(result)
        return file is not None and self._writers.setdefault(file, job).option != job.option

    def _keep(self, job: _Job, file: Path) -> None:
        """Count a new file, and make room for it by deleting those longest unused."""
        with self._lock:
            job.file, job.size = file, file.stat().st_size
            self._size += job.size
            for key, old in list(self._jobs.items()) if self._size > CACHE_BYTES else ():
                if self._size > CACHE_BYTES and old.file is not None and old is not job:
                    self._size -= self._jobs.pop(key).size
                    old.file.unlink(missing_ok=True)

    def _explain(self, job: _Job, error: BaseException) -> str:
        expected = isinstance(error, PabboError)
        message = str(error) if expected else f"{type(error).__name__}: {error}"
        _log.warning("Cannot show %a: %a", job.option, message, exc_info=not expected)
        if self._blind:  # a message may hold the option's name or values
            return "This option cannot be shown. The server's terminal says why."
        return message
