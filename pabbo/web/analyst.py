"""Works out results on a copy of the study, so that no rater waits while they are read.

A thread would still slow the raters down, since Python runs one thread at a time. So a panel's
results are made in a second process, at a low priority, which gets the study through a pipe.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any, NamedTuple

from pabbo.errors import PabboError
from pabbo.study import Study
from pabbo.study.hosting import fork, revision

NICENESS = 15
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class _Finding(NamedTuple):
    revision: int
    time: float
    """When the study was copied for it."""
    result: Any


class Analyst:
    """`turns` runs the calls on the study itself, of which there is only the quick copying."""

    def __init__(self, study: Study, turns: Executor) -> None:
        self._study, self._turns = study, turns
        self._lock = threading.Lock()
        self._findings: dict[Hashable, _Finding] = {}
        self._process: subprocess.Popen[bytes] | None = None
        self._portable, self._closed = True, False

    def __call__(self, work: Callable[..., Any], *arguments: Hashable) -> Any:
        """`work(study, *arguments)` on the study as it is now. Callers who wait together share."""
        wanted, key = time.monotonic(), (work, arguments)
        with self._lock:
            known = self._findings.get(key)
            if known is None or known.time < wanted:
                copied = time.monotonic()
                number, twin, is_panel = self._turns.submit(self._copy).result()
                if known is None or known.revision != number:
                    apart = is_panel and self._portable
                    result = self._find(work, twin, arguments) if apart else work(twin, *arguments)
                    known = self._findings[key] = _Finding(number, copied, result)
            return known.result

    def close(self) -> None:
        self._closed = True
        self._end_process()

    def _copy(self) -> tuple[int, Study, bool]:
        """The study's revision, its copy, and whether it has raters whom results could hold up."""
        return revision(self._study), fork(self._study), len(self._study.raters) > 1

    def _find(self, work: Callable[..., Any], study: Study, arguments: tuple[Any, ...]) -> Any:
        try:
            return self._find_apart(pickle.dumps((work, study, *arguments)))
        except Exception:
            self._end_process()
            if self._closed:
                raise PabboError("The server has stopped.") from None
        # If it works here, the study holds what cannot be sent, such as a `feasible` lambda.
        result = work(study, *arguments)
        self._portable = False
        return result

    def _find_apart(self, call: bytes) -> Any:
        if self._process is None and not self._closed:
            # Not multiprocessing, which would run the user's script again to start its worker.
            program = f"from {__name__} import answer_calls; answer_calls()"
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-W", "ignore", "-c", program],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
            )
            if hasattr(os, "setpriority"):
                with suppress(OSError):
                    os.setpriority(os.PRIO_PROCESS, self._process.pid, NICENESS)
        process = self._process
        assert process and process.stdin and process.stdout
        process.stdin.write(call)
        process.stdin.flush()
        return pickle.load(process.stdout)

    def _end_process(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with suppress(OSError), process:
                process.kill()


def answer_calls() -> None:
    """The second process: make each call that arrives, until the server closes the pipe."""
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a strategy prints is no reply
    with suppress(EOFError):
        while True:
            work, *arguments = pickle.load(sys.stdin.buffer)
            pickle.dump(work(*arguments), replies)
            replies.flush()
