"""How the ranks of a run agree, so that none is left waiting for one that has stopped."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor, distributed

from pabbo.errors import PabboError

NOTE_BYTES = 4096


class SharedError(PabboError):
    """Raised on all ranks at once, so that they can still wait for each other."""


class LostRank(PabboError):
    """Another rank has ended, and has given its own cause if it could."""


def rank_and_count() -> tuple[int, int]:
    """This process's rank, and how many there are."""
    if not distributed.is_initialized():
        return 0, 1
    return distributed.get_rank(), distributed.get_world_size()


@contextmanager
def exchanging() -> Iterator[None]:
    """Around a collective operation, which is where a rank learns that another has died."""
    try:
        yield
    except RuntimeError as error:
        raise LostRank(
            f"Lost touch with another rank. --resume goes on from the last checkpoint.\n{error}"
        ) from error


def average(values: Tensor, note: Any) -> tuple[Tensor, list[Any]]:
    """The mean of the ranks' flat `values`, and each rank's `note`, in a single exchange.

    Every exchange puts all ranks to sleep and wakes them again, so a step makes only this one.
    A note travels as the bytes of its JSON, in a row that the other ranks fill with zeros.
    """
    rank, count = rank_and_count()
    if count == 1:
        return values, [note]
    if len(text := json.dumps(note).encode()) > NOTE_BYTES:
        raise PabboError(f"The names and values of a step's metrics pass {NOTE_BYTES} characters.")
    rows = torch.zeros(count, NOTE_BYTES, dtype=torch.uint8)
    rows[rank] = torch.frombuffer(bytearray(text.ljust(NOTE_BYTES)), dtype=torch.uint8)
    total = torch.cat([values, rows.flatten().to(values)])
    with exchanging():
        distributed.all_reduce(total)
    rows = total[len(values) :].to("cpu", torch.uint8).view_as(rows)
    return total[: len(values)] / count, [json.loads(row.numpy().tobytes()) for row in rows]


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
