"""Running trials on a Dask cluster. Only the client writes to the results folder."""

import warnings
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError
from contextlib import chdir, nullcontext
from itertools import islice
from pathlib import Path
from threading import Lock
from typing import TYPE_CHECKING

from pabbo.errors import PabboError
from pabbo.evaluation.folder import Run
from pabbo.evaluation.trial import Trial

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 10
_ONE_AT_A_TIME = Lock()
"""A trial's timer, warnings and global seeds belong to the process, which may have many threads."""


def on_cluster(
    run: Callable[[Trial], Run], trials: list[Trial], address: str
) -> Generator[Run, None, None]:
    """Yield the runs as they end. The scheduler retries a dead worker's trials a few times.

    Dask blames a death on every trial that was waiting at that worker. So those that it gives up
    are run again with fewer at once, and at last alone, until only the culprits are left.
    """
    with _connect(address) as client:
        threads = list(client.nthreads().values())
        if max(threads, default=1) > 1:
            warnings.warn(
                "A Dask worker runs one trial at a time, however many threads it has. "
                "To use every core, start the workers with --nthreads 1 --nworkers auto.",
                stacklevel=2,
            )
        for at_once in dict.fromkeys([len(trials), max(len(threads), 1), 1]):
            blamed = yield from _run_all(client, address, run, trials, at_once)
            trials = [trial for trial, _ in blamed]
            if len(blamed) <= 1:
                break
        for trial, error in blamed:
            yield Run(trial.problem, trial.method.label, trial.seed, error=error)


def _connect(address: str) -> "Client":
    from distributed import Client

    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PabboError(f"Cannot reach a Dask scheduler at {address}: {error}") from None


def _run_all(
    client: "Client", address: str, run: Callable[[Trial], Run], trials: list[Trial], at_once: int
) -> Generator[Run, None, list[tuple[Trial, str]]]:
    """Yields the runs that end, and returns the trials that Dask gave up, each with its message."""
    from distributed import KilledWorker, as_completed

    waiting = enumerate(trials)
    submitted, ended, blamed = {}, as_completed(loop=client.loop), []

    def submit(count: int) -> None:
        for place, trial in islice(waiting, count):
            future = client.submit(_work, run, trial, Path.cwd(), pure=False, priority=-place)
            submitted[future] = trial
            ended.add(future)

    submit(at_once)
    for future in ended:
        trial = submitted.pop(future)
        try:
            yield future.result()
        except KilledWorker as error:
            blamed.append((trial, str(error)))
        except (CancelledError, ImportError, OSError) as error:
            raise PabboError(
                f"The cluster at {address} failed: {error!r}. "
                "Finished runs are saved, and the same command resumes."
            ) from None
        submit(1)
    return blamed


def _work(run: Callable[[Trial], Run], trial: Trial, directory: Path) -> Run:
    """On a shared file system, relative paths mean what they mean to the client."""
    with _ONE_AT_A_TIME, chdir(directory) if directory.is_dir() else nullcontext():
        return run(trial)
