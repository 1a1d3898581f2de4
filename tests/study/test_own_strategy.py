import io
import shutil
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from pabbo import Choice, Float, Items, PabboError, Study, named_code
from pabbo.cli import main
from pabbo.shipped import FIRST_POLICY
from pabbo.strategy import Prediction

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_method.py"
BOX = {"x": Float(0, 1), "y": Float(0, 1)}
MIXED = BOX | {"kind": Choice(["a", "b", "c"])}
TABLE = Items([{"id": n, "x": n / 7, "y": n % 3 / 2} for n in range(8)], "id")


@pytest.fixture
def file(tmp_path):
    """The example, which also leaves a mark whenever it is run."""
    path = tmp_path / "mine.py"
    path.write_text(f"{EXAMPLE.read_text()}\nopen({str(tmp_path / 'ran')!r}, 'w').close()\n")
    return path


def answer(study, count):
    for _ in range(count):
        duel = study.ask()
        study.tell(duel, "a" if duel.a["x"] > duel.b["x"] else "b")
    return study


class Bare:
    """It takes no `against`, and always proposes the same."""

    def __init__(self, setting, at=0.25):
        self.at = at if setting.checkpoint is None else float(setting.checkpoint.read_text())

    def propose(self, history, rng):
        return [self.at, self.at], [1, 1]

    def recommend(self, history):
        return history.first[0]


@pytest.mark.parametrize("space", [BOX, MIXED, TABLE], ids=["box", "mixed", "table"])
def test_a_strategy_with_only_propose_and_recommend_serves_a_whole_study(space):
    study = answer(Study(space, f"{EXAMPLE}:KingOfTheHill", options={"radius": 0.3}), 8)
    last = study.history[-1]
    assert study.best() == study.best(untried=True) == getattr(last, last.answer)
    ranking = study.ranking()
    assert ranking[0].option["x"] > ranking[-1].option["x"]
    assert study.prob(ranking[0].option, ranking[-1].option) > 0.5
    assert study.progress().answers == 8
    assert study.ask(ranking[-1].option).a == ranking[-1].option
    assert len({duel.number for duel in study.ask_batch(3)}) == 3
    assert len({str(option) for option in study.ask_gallery(4).options}) == 4


def test_a_class_gets_its_options_and_a_checkpoint(tmp_path):
    assert {"x": 0.5, "y": 0.5} in Study(BOX, Bare, options={"at": 0.5}).ask().options
    (weights := tmp_path / "weights.txt").write_text("0.75")
    study = Study(BOX, Bare, weights, path=tmp_path / "study.db")
    assert {"x": 0.75, "y": 0.75} in study.ask().options
    answer(study, 2)
    again = Study.open(study.path, strategy=Bare)
    assert again.ask({"x": 0, "y": 0}).a == {"x": 0, "y": 0}
    assert len(again.ranking()) > 2  # by the shipped weights, not the strategy's


def test_its_own_belief_and_galleries_are_used():
    class Believer(Bare):
        def predict(self, history, points):
            return Prediction(-points[:, 0], np.ones(len(points)))

        def propose_gallery(self, history, rng, size):
            return np.outer(np.arange(size) / 10, [1, 1])

    study = answer(Study(BOX, lambda setting: Believer(setting)), 1)
    assert study.best(untried=True)["x"] == 0
    assert study.prob({"x": 0, "y": 0}, {"x": 1, "y": 0}) == pytest.approx(0.7602, abs=1e-4)
    assert sorted(option["x"] for option in study.ask_gallery(3).options) == [0, 0.1, 0.2]


def test_a_policy_file_is_a_strategy(tmp_path):
    study = Study(BOX, FIRST_POLICY, path=tmp_path / "study.db")
    assert study.ask() == Study(BOX, checkpoint=FIRST_POLICY).ask() != Study(BOX).ask()
    assert Study.open(study.path).ask() == study.ask()


def test_the_code_is_supplied_again_and_never_imported_by_the_study(file, tmp_path):
    name, path = f"{file}:KingOfTheHill", tmp_path / "study.db"
    answer(Study(BOX, name, path=path, options={"radius": 0.1}), 3)
    expected = answer(Study(BOX, name, options={"radius": 0.1}), 3).ask()
    del sys.modules[named_code.load(name).__module__]
    (tmp_path / "ran").unlink()
    for reopen in (partial(Study.open, path), partial(Study, BOX, path=path)):
        with pytest.raises(PabboError, match=r"KingOfTheHill.*Give it again"):
            reopen()
    Study(BOX, earlier=[path])
    assert not (tmp_path / "ran").exists()
    moved = f"{shutil.move(file, tmp_path / 'moved.py')}:KingOfTheHill"
    assert Study.open(path, strategy=moved).ask() == expected
    assert Study(BOX, named_code.load(moved), path=path).ask() == expected
    with pytest.raises(PabboError, match="not 'random'"):
        Study(BOX, "random", path=path)


def test_changed_code_is_refused_and_the_advice_carries_the_answers_on(
    file, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    Path("space.yaml").write_text("x: {low: 0, high: 1}")
    own = ["--strategy", "mine.py:KingOfTheHill"]

    def run(*arguments, typed=""):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(typed.encode())))
        return main(list(arguments)), " ".join("".join(capsys.readouterr()).split())

    status, said = run("ask", "old.db", "--space", "space.yaml", *own, typed="a\nb\n")
    assert status == 0
    assert "pabbo ask old.db --strategy mine.py:KingOfTheHill" in said
    assert "Answers saved: 3" in run("ask", "old.db", *own, typed="a\n")[1]
    file.write_text(file.read_text().replace("0.2", "0.4"))
    status, said = run("ask", "old.db", *own)
    assert status == 2
    assert "--csv answers.csv" in said

    file.write_text(file.read_text() + "\n")  # so that loading it would run it again
    (tmp_path / "ran").unlink()
    before = Path("old.db").read_bytes()
    status, said = run("show", "old.db", "--csv", "answers.csv", "--no-plots")
    assert status == 0
    assert "the shipped policy reads the answers" in said
    assert not (tmp_path / "ran").exists()
    assert Path("old.db").read_bytes() == before
    said = run("ask", "new.db", "--space", "space.yaml", *own, "--add", "answers.csv")[1]
    assert "Answers saved: 3" in said


@pytest.mark.parametrize(
    ("strategy", "options", "message"),
    [
        (f"{EXAMPLE}:Absent", None, "no class, function or other object called 'Absent'"),
        ("absent.py:Climber", None, "Cannot load absent.py"),
        (f"{EXAMPLE}:np", None, "is none of these"),
        (Bare, {"radius": 1}, "Bad options"),
        (partial(Bare, at=0.1), None, "options="),
        (lambda setting: setting, None, "no `propose`"),
        (lambda setting: 1 / 0, None, "ZeroDivisionError"),
    ],
)
def test_what_is_no_strategy_leaves_no_file(tmp_path, strategy, options, message):
    with pytest.raises(PabboError, match=message):
        Study(BOX, strategy, path=tmp_path / "study.db", options=options)
    assert not (tmp_path / "study.db").exists()


@pytest.mark.parametrize(
    ("propose", "message"),
    [(lambda *_: 1 / 0, "raised ZeroDivisionError"), (lambda *_: [0.5, np.nan], "shape")],
)
def test_a_failing_strategy_is_named_and_no_answer_is_lost(propose, message):
    study = answer(Study(BOX, type("Faulty", (Bare,), {"propose": propose})), 1)
    with pytest.raises(PabboError, match=f"`propose` of .*Faulty.*{message}"):
        study.ask()
    assert len(study.history) == 1
