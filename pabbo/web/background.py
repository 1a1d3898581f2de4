"""Work that must not hold up the server, nor keep its process alive once it is told to stop."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")


def in_background(call: Callable[..., Result], *arguments: object) -> Future[Result]:
    """Make the call in a daemon thread. An executor's threads would be waited for at the exit."""
    outcome: Future[Result] = Future()
    outcome.set_running_or_notify_cancel()

    def work() -> None:
        try:
            outcome.set_result(call(*arguments))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return outcome
