"""Running trials on a process pool."""

import traceback
import warnings
from collections import Counter

import torch
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from pabbo.evaluation.folder import ResultsFolder, Run
from pabbo.evaluation.kinds import find_kind
from pabbo.evaluation.trial import Trace, Trial
from pabbo.problems.catalog import find_problem


def run_trial(trial: Trial) -> Run:
    run = Run(trial.problem, trial.method.label, trial.seed, Trace())
    entry = find_problem(trial.problem)
    kind = find_kind(entry.kind)
    torch.set_num_threads(1)
    with threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            run.trace = kind.run(entry.make(trial.seed), trial)
        except Exception:
            run.error = traceback.format_exc()
    run.warnings = dict(Counter(str(warning.message) for warning in caught))
    return run


def run_trials(trials: list[Trial], folder: ResultsFolder, jobs: int) -> None:
    pending = [trial for trial in trials if not folder.finished(trial)]
    pool = Parallel(jobs, return_as="generator_unordered", batch_size=1)
    runs = pool(delayed(run_trial)(trial) for trial in pending)
    for run in tqdm(runs, total=len(trials), initial=len(trials) - len(pending), unit="run"):
        folder.save(run)
