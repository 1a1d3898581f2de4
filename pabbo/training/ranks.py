"""How the ranks of a run agree, so that none is left waiting for one that has stopped."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from torch import distributed

from pabbo.errors import PabboError

_PARENT = "PABBO_RANK_ZERO_PID"


class SharedError(PabboError):
    """Raised on all ranks at once, so that they can still wait for each other."""


@contextmanager
def exchanging() -> Iterator[None]:
    """Around a collective operation, which is where a rank learns that another has died."""
    try:
        yield
    except RuntimeError as error:
        raise PabboError(
            f"Lost touch with another rank. --resume goes on from the last checkpoint.\n{error}"
        ) from error


def gather(value: Any) -> list[Any]:
    """Every rank's `value`, on every rank."""
    if not distributed.is_initialized():
        return [value]
    values = [None] * distributed.get_world_size()
    with exchanging():
        distributed.all_gather_object(values, value)
    return values


@contextmanager
def together() -> Iterator[None]:
    """A barrier after a block without collectives. If it fails on any rank, it fails on all."""
    failure = None
    try:
        yield
    except SharedError:  # All ranks have heard of it already, at a barrier within the block.
        raise
    except (PabboError, OSError) as error:
        failure = error
    for message in gather(failure and str(failure)):
        if message is not None:
            raise SharedError(message) from failure


@contextmanager
def as_parent() -> Iterator[None]:
    """Around the training of rank 0, which starts the others: tell them whom to `follow_parent`."""
    os.environ[_PARENT] = str(os.getpid())
    try:
        yield
    finally:
        del os.environ[_PARENT]


def follow_parent() -> None:
    """End this rank when the rank 0 that started it dies. NCCL would wait for ten minutes."""

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if _PARENT in os.environ and os.name == "posix":
        threading.Thread(target=watch, args=(int(os.environ[_PARENT]),), daemon=True).start()


def leave() -> None:
    """At exit. Gloo's threads may abort a finished process if they outlive the interpreter."""
    if distributed.is_initialized():
        distributed.destroy_process_group()
