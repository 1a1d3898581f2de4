"""Running trials, each on one thread, so that results do not depend on the number of jobs."""

import random
import signal
import traceback
import warnings
from collections import Counter, deque
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing

import numpy as np
import torch
from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from pabbo.errors import PabboError
from pabbo.evaluation.cluster import on_cluster
from pabbo.evaluation.folder import ResultsFolder, Run
from pabbo.evaluation.kinds import find_kind
from pabbo.evaluation.own import is_own, load_object, resolve_problem
from pabbo.evaluation.trial import Trace, Trial
from pabbo.storage import file_hash

_IDLE_SECONDS = 10
"""How long a worker outlives a parent that was killed."""


def run_trial(trial: Trial) -> Run:
    """The trial's trace, or else its error, and how often each warning came."""
    run = Run(trial.problem, trial.method.label, trial.seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            run.trace = _trace(trial)
        except (Exception, SystemExit):
            run.error = traceback.format_exc()
    run.warnings = dict(Counter(str(warning.message) for warning in caught))
    return run


def _trace(trial: Trial) -> Trace:
    for file, expected in trial.hashes.items():
        if file_hash(file) != expected:
            raise PabboError(f"{file} changed during the comparison.")
    entry = resolve_problem(trial.source or trial.problem)
    kind = find_kind(entry.kind)
    if is_own(trial.method.name):
        load_object(trial.method.name)  # Before seeding, since only the first load runs the file.
    # The shipped methods leave the global generators alone, but a user's code may draw from them.
    seed = int(trial.rng("global").integers(2**32))
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    with threadpool_limits(1):
        return kind.run(entry.make(trial.seed), trial)


def run_trials(
    trials: list[Trial],
    folder: ResultsFolder,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Run and save the trials that the folder does not hold yet."""
    pending = [trial for trial in trials if not folder.finished(trial)]
    jobs = jobs or cpu_count()
    if scheduler:
        runs = on_cluster(run_trial, pending, scheduler)
    else:
        runs = (run_trial(trial) for trial in pending) if jobs == 1 else _in_workers(pending, jobs)
    done, failed = len(trials) - len(pending), 0
    with closing(runs), tqdm(runs, total=len(trials), initial=done, unit="run", smoothing=0) as bar:
        for run in bar:
            folder.save(run)
            if run.error:
                failed += 1
                bar.set_postfix(failed=failed)


def _in_workers(trials: list[Trial], jobs: int) -> Generator[Run, None, None]:
    """Yield the runs as they end. Each worker has its own pool, so a crash costs one trial."""
    waiting = deque(trials)
    workers = [_worker() for _ in range(min(jobs, len(trials)))]
    running: dict[Future, tuple[int, Trial]] = {}

    def start_next(slot: int) -> None:
        if waiting:
            trial = waiting.popleft()
            running[workers[slot].submit(run_trial, trial)] = slot, trial

    try:
        for slot in range(len(workers)):
            start_next(slot)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                slot, trial = running.pop(future)
                try:
                    run = future.result()
                except BrokenExecutor as error:
                    run = Run(trial.problem, trial.method.label, trial.seed, error=str(error))
                    workers[slot] = _worker()
                start_next(slot)
                yield run
    finally:
        for worker in workers:
            worker.shutdown(kill_workers=True)


def _worker() -> ProcessPoolExecutor:
    # Ctrl-C reaches the whole process group, and only the parent should answer it.
    return ProcessPoolExecutor(
        1,
        timeout=_IDLE_SECONDS,
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
