"""A trial that kills every worker which takes it up must not take other trials with it."""

import os
from types import SimpleNamespace

import pytest

from pabbo.evaluation.cluster import on_cluster

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")


def test_only_the_trial_that_kills_its_worker_fails():
    def run(trial):
        return SimpleNamespace(seed=trial.seed, error=None) if trial.seed != 1 else os._exit(1)

    method = SimpleNamespace(label="m")
    trials = [SimpleNamespace(problem="p", method=method, seed=seed) for seed in range(5)]
    shape = {"n_workers": 1, "threads_per_worker": 3, "host": "127.0.0.1"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(**shape, dashboard_address=None) as cluster,
        pytest.warns(UserWarning, match="--nthreads 1"),
    ):
        runs = list(on_cluster(run, trials, cluster.scheduler_address))
    assert sorted(each.seed for each in runs) == list(range(5))
    assert [each.seed for each in runs if each.error] == [1]
