"""Running trials on a Dask cluster. Only the client writes to the results folder."""

from collections.abc import Callable, Generator
from concurrent.futures import CancelledError
from contextlib import chdir, nullcontext
from pathlib import Path
from threading import Lock

from pabbo.errors import PabboError
from pabbo.evaluation.folder import Run
from pabbo.evaluation.trial import Trial

CONNECT_SECONDS = 10
_ONE_AT_A_TIME = Lock()
"""A trial's timer, warnings and global seeds belong to the process, which may have many threads."""


def on_cluster(
    run: Callable[[Trial], Run], trials: list[Trial], address: str
) -> Generator[Run, None, None]:
    """Runs as they end. The scheduler gives a dead worker's trial to another, a few times over."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise PabboError("--scheduler needs Dask: install pabbo with the extra [dask].") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PabboError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        futures = {
            client.submit(_work, run, trial, Path.cwd(), pure=False, priority=-place): trial
            for place, trial in enumerate(trials)
        }
        for future in as_completed(futures, loop=client.loop):
            trial = futures.pop(future)
            try:
                yield future.result()
            except KilledWorker as error:
                yield Run(trial.problem, trial.method.label, trial.seed, error=str(error))
            except (CancelledError, ImportError, OSError) as error:
                raise PabboError(
                    f"The cluster at {address} failed: {error!r}. "
                    "Finished runs are saved, and the same command resumes."
                ) from None


def _work(run: Callable[[Trial], Run], trial: Trial, directory: Path) -> Run:
    """On a shared file system, relative paths mean what they mean to the client."""
    with _ONE_AT_A_TIME, chdir(directory) if directory.is_dir() else nullcontext():
        return run(trial)
