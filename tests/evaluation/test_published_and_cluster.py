import csv
from pathlib import Path

import pytest

from pabbo.cli import main
from pabbo.evaluation import published
from pabbo.evaluation.folder import ResultsFolder

SMALL = "--problems moved-branin2 --person ordinary --seeds 3 --budget 3 --jobs 1 --quick"

# The first worker to reach seed 2 dies.
MORTAL = """
import os, pathlib
from pabbo.baselines.random_search import RandomSearch

class Mortal(RandomSearch):
    def propose(self, history, rng, against=None):
        if self.seed == 2 and os.environ.get("WORKER") and not pathlib.Path("died").exists():
            pathlib.Path("died").touch()
            os.kill(os.getpid(), 9)
        return super().propose(history, rng, against)

    def __init__(self, setting):
        super().__init__(setting)
        self.seed = setting.seed
"""


def evaluate(flags):
    return main(["evaluate", *SMALL.split(), *flags.split()])


def rows(folder):
    with Path(folder, "results.csv").open(newline="") as file:
        return [row for row in csv.DictReader(file) if row["metric"] != "seconds"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(published, "STORE", tmp_path / "store")
    assert evaluate("--methods evolution,random --out first") == 0
    published.publish(ResultsFolder(Path("first")), ["evolution", "random"], "0")


def test_published_runs_join_a_new_method_and_are_not_run_again(store):
    assert evaluate("--methods pabbo,random --published --out second") == 0
    runs = ResultsFolder(Path("second")).runs()
    kinds = {(run.method, "published" in run.trace.details) for run in runs}
    assert kinds == {("pabbo", False), ("random", True), ("evolution", True)}
    finals = [[r for r in rows(f) if r["step"] == "3"] for f in ("first", "second")]
    assert finals[0] == [row for row in finals[1] if row["method"] != "pabbo"]


def test_other_settings_are_named(store, capsys):
    assert evaluate("--methods pabbo --published --budget 4 --out second") == 2
    assert "budget was 3 and is now 4" in capsys.readouterr().err
    assert evaluate("--methods pabbo --published --first_seed 7 --out second") == 2
    assert "seeds 0 to 2" in capsys.readouterr().err
    assert evaluate("--methods random=fixed-rule --published --out second") == 0
    assert "The published runs of random are left out" in capsys.readouterr().err


def test_the_shipped_runs_are_small_and_are_what_the_code_gives():
    assert sum(file.stat().st_size for file in published.STORE.rglob("*.*")) < 5e6
    flags = "--budget 30 --first_seed 100 --seeds 1 --problems moved-hartmann3"
    assert evaluate(f"{flags} --methods again=evolution --published --out out") == 0
    finals = {(r["method"], r["metric"]): r["value"] for r in rows("out") if r["step"] == "30"}
    again, stored = (float(finals[method, "felt_regret"]) for method in ("again", "evolution"))
    assert again == pytest.approx(stored)


@pytest.mark.parametrize("policy", ["pabbo"])
def test_a_shipped_run_of_the_policy_is_what_the_code_gives(policy):
    flags = "--budget 30 --first_seed 100 --seeds 1 --problems moved-hartmann3"
    assert evaluate(f"{flags} --methods again={policy} --published --out out") == 0
    values = {(r["method"], r["metric"], r["step"]): float(r["value"]) for r in rows("out")}
    for metric, every in ("felt_regret", 1), ("untried_felt_regret", 10):
        again, stored = (
            [values[method, metric, str(step)] for step in range(0, 31, every)]
            for method in ("again", policy)
        )
        assert again == pytest.approx(stored, rel=0.05)  # Stored curves keep two digits.
        assert again[-1] == pytest.approx(stored[-1], abs=1e-3)


def test_a_cluster_gives_the_same_results_though_a_worker_dies(monkeypatch):
    distributed = pytest.importorskip("distributed")
    Path("mortal.py").write_text(MORTAL)
    flags = "--methods mortal.py:Mortal,evolution --seeds 5"
    assert evaluate(f"{flags} --out alone") == 0
    monkeypatch.setenv("WORKER", "1")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert evaluate(f"{flags} --out shared --scheduler {cluster.scheduler_address}") == 0
    assert Path("died").exists() and rows("shared") == rows("alone")


def test_galleries_and_earlier_people_are_run_and_remarked_on():
    assert evaluate("--problems related6 --methods pabbo --gallery 3 --earlier 2 --out out") == 0
    run = ResultsFolder(Path("out")).runs()[0]
    assert run.trace.details["question"] == [0, 1, 1, 2, 2, 3, 3]
    text = Path("out/tables.md").read_text()
    assert "shows 3 options" in text and "2 earlier people" in text
    assert evaluate("--methods pabbo --earlier 2 --out none") == 2
