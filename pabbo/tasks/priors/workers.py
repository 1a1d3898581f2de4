"""Running a user's simulator on all cores, where it is slow enough for that to pay."""

import sys
import time
from collections.abc import Callable, Sequence
from pickle import PicklingError
from typing import Any, TypeVar

from pabbo.named_code import LOADED_FILES

Result = TypeVar("Result")

WORTH_STARTING = 3.0
"""Seconds of work for which it pays to start processes, which later calls then reuse."""
WORTH_SENDING = 0.05
"""Seconds of work for which it pays to use processes that are running already."""


class Workers:
    """Calls a function on each of some jobs. The results do not depend on where they ran."""

    def __init__(self, count: int = 0) -> None:
        """`count` is the most processes to use; 0 stands for one on each core."""
        self._count, self._running, self._spent, self._portable = count or -1, False, 0.0, True

    def map(self, function: Callable[..., Result], jobs: Sequence[tuple[Any, ...]]) -> list[Result]:
        """The first job runs here, and its time tells whether to send the others away."""
        began = time.perf_counter()
        first = function(*jobs[0])
        expected = (time.perf_counter() - began) * len(jobs)
        self._spent += expected
        worthwhile = expected > WORTH_SENDING and (self._running or self._spent > WORTH_STARTING)
        if worthwhile and self._portable and self._count != 1:
            try:
                return [first, *self._away(function, jobs[1:])]
            except PicklingError:  # The simulator holds a connection, a lock or the like.
                self._portable = False
        return [first, *(function(*job) for job in jobs[1:])]

    def _away(
        self, function: Callable[..., Result], jobs: Sequence[tuple[Any, ...]]
    ) -> list[Result]:
        import cloudpickle
        from joblib import Parallel, delayed

        # A file that was run by its path cannot be imported by its name in another process.
        for name in LOADED_FILES & sys.modules.keys():
            cloudpickle.register_pickle_by_value(sys.modules[name])
        try:
            parcels = [cloudpickle.dumps((function, job)) for job in jobs]
        except Exception as error:
            raise PicklingError from error
        self._running = True
        return Parallel(self._count)(delayed(_unpack_and_run)(x, sys.path) for x in parcels)


def _unpack_and_run(parcel: bytes, path: list[str]) -> Any:
    import cloudpickle

    sys.path += [folder for folder in path if folder not in sys.path]
    function, job = cloudpickle.loads(parcel)
    return function(*job)
