"""How the ranks of a run agree, so that none is left waiting for one that has stopped."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from torch import Tensor, distributed

from pabbo.errors import PabboError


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


def reduce(values: Tensor, operation: Any = distributed.ReduceOp.SUM) -> Tensor:
    """Combine the ranks' `values` in place. Lightning's own way would add a barrier."""
    if distributed.is_initialized():
        with exchanging():
            distributed.all_reduce(values, operation)
    return values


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
