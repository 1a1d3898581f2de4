import csv
import json
import shutil
from pathlib import Path

import pytest

from pabbo.cli import main
from pabbo.cli.evaluate import COMPARISONS, parse
from pabbo.evaluation import report, runner
from pabbo.policies.checkpoint import SavedPolicy, build_network, save_policy

ROOT = Path(__file__).parents[2]
OWN = f"{ROOT}/examples/own_method.py:KingOfTheHill"
FRAGILE = """
import os
from pabbo.baselines.random_search import RandomSearch

class Fragile(RandomSearch):
    def __init__(self, setting, exits=False):
        super().__init__(setting)
        self.doomed, self.exits = setting.seed == 1, exits

    def recommend(self, history):
        if self.doomed and self.exits:
            os._exit(1)
        if self.doomed:
            raise RuntimeError("<b>boom</b>")
        return super().recommend(history)
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("fragile.py").write_text(FRAGILE)


@pytest.fixture
def evaluate(monkeypatch):
    """The command with small defaults, and without the plots, which take most of its time."""
    monkeypatch.setattr(report, "_plots", lambda *arguments: ())

    def run(flags=""):
        small = "--problems branin --methods random --seeds 2 --budget 2 --jobs 1 --out out"
        return main(["evaluate", *small.split(), *flags.split()])

    return run


def rows(folder="out"):
    with Path(folder, "results.csv").open(newline="") as file:
        return [row for row in csv.DictReader(file) if row["metric"] != "seconds"]


def snapshot():
    return {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}


def write_policy(path, seed=0):
    network = build_network("paper", {"dimensions": 2, "width": 8, "layers": 1}, seed)
    save_policy(
        path, SavedPolicy(network=network, architecture="paper", dimensions=(2, 2), training={})
    )


def test_the_examples_give_a_self_contained_report(capsys):
    problems = f"{ROOT}/examples/own_problem.py:espresso,{ROOT}/examples/cakes.csv:score:cake"
    flags = ["--problems", problems, "--methods", f"{OWN},random", "--seeds=3", "--jobs=1"]
    assert main(["evaluate", *flags]) == 0
    out = Path("results/comparison")
    assert str(out / "report.html") in capsys.readouterr().out
    assert list(rows(out)[0]) == ["problem", "method", "seed", "step", "metric", "value"]
    assert len(rows(out)) == 2 * 2 * 3 * 31 * 4
    page = (out / "report.html").read_text()
    assert (
        page.count("src=")
        == page.count('src="data:image/png')
        == len(list(out.glob("plots/*.png")))
        == 3
    )
    assert "| problem | KingOfTheHill | random |" in (out / "tables.md").read_text()


def test_a_folder_grows_without_repeating_a_run(evaluate, monkeypatch):
    evaluate()
    ran, real = [], runner.run_trial
    monkeypatch.setattr(runner, "run_trial", lambda trial: ran.append(trial) or real(trial))
    grown = f"--problems branin,gp1 --methods random,{OWN} --seeds 3"
    assert evaluate(f"{grown} --noise 0 --checkpoint unused.safetensors") == 0
    assert len(ran) == 2 * 2 * 3 - 2
    evaluate(f"{grown} --out whole")
    assert rows() == rows("whole")


def test_a_rewritten_report_keeps_its_baselines(evaluate):
    evaluate(f"--methods random,king={OWN} --baselines king")
    evaluate("--seeds 3")
    tables = Path("out/tables.md").read_text()
    assert "Score against king" in tables
    assert main(["evaluate", "--out", "out"]) == 0
    assert Path("out/tables.md").read_text() == tables
    assert main(["evaluate", "--out", "out", "--baselines", "random"]) == 0
    assert "Score against king" not in Path("out/tables.md").read_text()


def test_an_interrupted_comparison_resumes(evaluate, monkeypatch, capsys):
    real = runner.run_trial

    def interrupt_the_second(trial):
        if trial.seed == 1:
            raise KeyboardInterrupt
        return real(trial)

    with monkeypatch.context() as patch:
        patch.setattr(runner, "run_trial", interrupt_the_second)
        assert evaluate() == 130
    assert "resumes" in capsys.readouterr().err
    assert {row["seed"] for row in rows()} == {"0"}
    assert evaluate() == evaluate("--out whole") == 0
    assert rows() == rows("whole")


def test_two_jobs_give_the_regrets_of_one_and_survive_a_crash(evaluate):
    Path("c.yaml").write_text(
        "variants: {x: {method: 'fragile.py:Fragile', options: {exits: true}}}"
    )
    flags = "--config c.yaml --budget 1 --noise 1"
    evaluate(f"{flags} --methods qts,random --out one")
    assert evaluate(f"{flags} --methods qts,random,x --jobs 2") == 0
    assert [row for row in rows() if row["method"] != "x"] == rows("one")
    assert [(row["method"], row["seed"]) for row in rows() if row["metric"] == "failed"] == [
        ("x", "1")
    ]


def test_a_failed_run_is_shown_as_text_and_tried_again(evaluate, capsys):
    assert evaluate("--methods fragile.py:Fragile,random --seeds 3") == 0
    assert "1 of 6 runs failed" in capsys.readouterr().err
    page = Path("out/report.html").read_text()
    assert "&lt;b&gt;boom" in page
    assert "<b>boom" not in page
    only_failure = "--methods fragile.py:Fragile --first_seed 1 --seeds 1 --out again"
    assert evaluate(only_failure) == 1
    Path("fragile.py").write_text(FRAGILE.replace("seed == 1", "seed == 9"))
    assert evaluate(only_failure) == 0
    assert evaluate("--methods fragile.py:Fragile") == 2


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--budget 3", "budget was 2 and is now 3"),
        ("--noise 0.5", "noise was 0.0"),
        ("--flip 0.1", "flip"),
        ("--initial 4", "initial"),
        ("--person ordinary", "person was exact"),
        ("--methods random=qts", "different random"),
        ("--problems branin=beale", "different branin"),
        ("--methods pabbo --checkpoint b.safetensors", "checkpoint_sha256"),
        ("--config c.yaml --methods king", "radius"),
    ],
)
def test_unlike_results_are_not_mixed(evaluate, capsys, flags, cause):
    write_policy("a.safetensors")
    write_policy("b.safetensors", seed=1)
    Path("c.yaml").write_text(f"variants: {{king: {{method: '{OWN}', options: {{radius: 0.5}}}}}}")
    assert evaluate(f"--methods random,pabbo,king={OWN} --checkpoint a.safetensors --seeds 1") == 0
    before = snapshot()
    assert evaluate(flags) == 2
    assert cause in capsys.readouterr().err
    assert snapshot() == before


def test_checkpoints_run_side_by_side_and_may_move(evaluate):
    write_policy("a.safetensors")
    write_policy("b.safetensors", seed=1)
    assert evaluate("--methods one=a.safetensors,b.safetensors") == 0
    runs = [json.loads(Path(f"out/runs/branin/{name}/0.json").read_text()) for name in ("one", "b")]
    assert runs[0]["trace"]["details"]["first"] != runs[1]["trace"]["details"]["first"]
    Path("a.safetensors").rename("moved.safetensors")
    assert evaluate("--methods one=moved.safetensors") == 0


def test_a_checkpoint_that_changes_midway_fails_the_remaining_runs(evaluate, monkeypatch, capsys):
    real = runner.run_trial
    write_policy("a.safetensors")

    def retrain_afterwards(trial):
        run = real(trial)
        write_policy("a.safetensors", seed=1)
        return run

    monkeypatch.setattr(runner, "run_trial", retrain_afterwards)
    evaluate("--methods a.safetensors")
    assert "changed during the comparison" in capsys.readouterr().err
    assert [row["seed"] for row in rows() if row["metric"] == "failed"] == ["1"]


def test_an_option_may_be_written_with_an_exponent():
    Path("c.yaml").write_text("variants: {x: {method: skewgp, options: {noise: 1e-2}}}")
    assert parse(["--config", "c.yaml"])[0].variants["x"].options == {"noise": 0.01}


def test_a_variant_can_keep_to_some_problems(evaluate):
    write_policy("a.safetensors")
    variant = "{method: pabbo, checkpoint: a.safetensors, problems: [branin, beale]}"
    Path("c.yaml").write_text(f"budget: 9\nvariants: {{paper: {variant}}}")
    assert evaluate("--config c.yaml --problems branin,hartmann3 --methods paper,random") == 0
    assert {row["problem"] for row in rows() if row["method"] == "paper"} == {"branin"}
    assert max(row["step"] for row in rows()) == "2"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--problems brannin", "Did you mean branin"),
        ("--methods qeubu", "Did you mean qeubo"),
        ("--methods sdts", "for the duel problem branin"),
        ("--methods a=random,A=qts", "used twice"),
        ("--methods ../up=random", "cannot be a label"),
        ("--methods fragile.py:Absent", "no class"),
        ("--methods absent.py:Method", "Cannot load"),
        ("--problems fragile.py:Fragile", "from_function"),
        ("--problems table.csv", "utility column"),
        ("--methods pabbo --checkpoint absent", "no checkpoint file at absent"),
        ("--methods cut.safetensors", "cut.safetensors"),
        ("--methods a.safetensors --problems branin,hartmann6", "takes 2 dimensions"),
        ("--baselines qts", "not among the methods"),
        ("--seeds 0", "seeds"),
        ("--budget many", "budget"),
        ("--flip 1.5", "flip"),
        ("--person sloppy", "careful"),
        ("--noise .nan", "noise"),
        ("--config typo.yaml", "Did you mean budget"),
        ("--config option.yaml --methods x", "Bad options"),
        ("--config absent", "standard"),
        ("--out fragile.py", "Cannot write"),
    ],
)
def test_bad_input_is_refused_before_any_work(evaluate, capsys, flags, cause):
    write_policy("a.safetensors")
    Path("cut.safetensors").write_bytes(Path("a.safetensors").read_bytes()[:-50])
    Path("typo.yaml").write_text("budgett: 3")
    Path("option.yaml").write_text("variants: {x: {method: random, options: {depth: 2}}}")
    assert evaluate(flags) == 2
    assert cause in capsys.readouterr().err
    assert not Path("out").exists()


@pytest.mark.parametrize("file", ["results.csv", "last.ckpt", "settings.json"])
def test_a_folder_of_other_work_is_left_alone(evaluate, file):
    Path("out").mkdir()
    Path("out", file).write_text("mine")
    assert evaluate() == 2
    assert Path("out", file).read_text() == "mine"


def test_a_folder_of_format_1_opens_and_resumes(evaluate):
    shutil.copytree(ROOT / "tests/fixtures/comparison-v1", "out")
    assert main(["evaluate", "--out", "out"]) == 0
    stored = rows()
    assert len(stored) == 6
    assert evaluate("--problems hartmann3 --out fresh --seeds 1") == 0
    starts = [[float(r["value"]) for r in t if r["step"] == "0"] for t in (stored, rows("fresh"))]
    assert starts[0] == pytest.approx(starts[1][:2])
    assert evaluate("--problems hartmann3") == 0
    assert rows()[:6] == stored
    assert evaluate("--problems hartmann3 --person careful") == 2


def test_the_shipped_comparisons_parse_and_are_listed(capsys):
    assert main(["evaluate", "--list"]) == 0
    listing = capsys.readouterr().out
    assert all(name in listing for name in ("hpob-7609", "mpes", "bope-gp", "standard"))
    for path in COMPARISONS.glob("*.yaml"):
        assert parse(["--config", path.stem])[0].problems


def test_wandb_gets_the_tables(evaluate, monkeypatch, tmp_path):
    import wandb

    monkeypatch.setenv("WANDB_MODE", "offline")
    for place in ("CACHE", "CONFIG", "DATA"):
        monkeypatch.setenv(f"WANDB_{place}_DIR", str(tmp_path))
    try:
        assert evaluate("--wandb") == 0
    finally:
        wandb.teardown()
    (table,) = Path("out/wandb").glob("offline-run-*/files/media/table/seeds_finished*")
    assert json.loads(table.read_text())["data"] == [["branin", "2"]]
