import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from pabbo import Choice, Float, Int, Study
from pabbo.study import hosting
from pabbo.study.expert import ExpertSearch

FIXTURE = Path(__file__).parents[1] / "fixtures/study-v1.db"
SECOND_FORMAT = FIXTURE.with_name("study-v2.db")

# Dies at the given statement of the transaction that migrates the file.
KILLED = """
import os, sqlite3, sys, pabbo
study, connect, seen = pabbo.Study.open(sys.argv[1]), sqlite3.connect, []

def trace(statement):
    seen.append(statement) if seen or statement.startswith("UPDATE") else None
    if len(seen) == int(sys.argv[2]):
        os._exit(9)

def traced(*arguments, **keywords):
    database = connect(*arguments, **keywords)
    database.execute("PRAGMA cache_size = 0")
    database.set_trace_callback(trace)
    return database

sqlite3.connect = traced
study.tell(study.ask(), "a")
"""


def version(path):
    with closing(sqlite3.connect(path)) as database:
        return database.execute("PRAGMA user_version").fetchone()[0]


def test_format_1_is_read_as_it_is_and_takes_the_new_features(tmp_path):
    study = Study.open(shutil.copy(FIXTURE, tmp_path))
    history, duel = study.history, study.ask()
    assert study.path.read_bytes() == FIXTURE.read_bytes()
    study.tell(study.ask_gallery(3, rater="r1"), 1)
    study.drop(history[0].a)
    study = Study.open(study.path)
    assert version(study.path) == 3 and study.history[:3] == history and len(study.history) == 5
    study.undo(), study.undo()
    assert study.ask() == duel and study.undo() == history[-1]


def test_format_2_is_read_whole_and_raised_by_its_first_new_record(tmp_path):
    path = shutil.copy(SECOND_FORMAT, tmp_path)
    study, onlooker = Study.open(path), Study.open(path)
    assert [(c.a["name"], c.b["name"], c.answer, c.rater, c.gallery) for c in study.history] == [
        ("t", "p", "a", "r1", None),
        ("q", "u", "a", "r2", 1),
        ("q", "t", "a", "r2", 1),
        ("p", "u", "tie", None, None),
    ]
    duel, history = study.ask(rater="r2"), study.history
    assert (duel.a["name"], duel.b["name"], duel.number, study.budget) == ("s", "q", 3, 15)
    assert sorted(row.option["name"] for row in study.ranking()) == list("pqrsu")
    assert study.path.read_bytes() == SECOND_FORMAT.read_bytes() and version(path) == 2
    study.tell(duel, "b")
    assert version(path) == 3
    for each in onlooker, Study.open(path):
        assert each.history[:-1] == history and each.history[-1].answer == "b"


def test_format_3_is_read_whole_and_stays_format_3(tmp_path):
    study = Study.open(shutil.copy(FIXTURE.with_name("study-v3.db"), tmp_path))
    told = [f"{c.a['name']}{c.b['name']} {c.answer} {c.rater}" for c in study.history]
    assert ", ".join(told) == (
        "tp a ann, sp a ann, vq a Ann, pp tie None, qp a bo, qr a bo, pq b None, rs b None"
    )
    assert (study.goal, study.budget, study.constraints) == ("personal", 20, ["size >= 0"])
    assert sorted(row.option["name"] for row in study.ranking()) == list("qrstuvw")
    duel = study.ask(rater="BO")
    assert (duel.a["name"], duel.b["name"], duel.number) == ("w", "q", 2)
    study.tell(duel, "a")
    assert study.undo(rater="Ann").a["name"] == "v" and version(study.path) == 3

    box = Study.open(shutil.copy(FIXTURE.with_name("study-box-v3.db"), tmp_path))
    assert [each.answer for each in box.history] == ["a", "tie", "b"]
    box.tell(duel := box.ask(), "a")
    assert duel.a == {"x": 0.943495, "n": 4} and box.ask().number == 6


@pytest.mark.parametrize(
    "use",
    [
        lambda study: Study(study.space, path=study.path, facts={"age": 55}),
        lambda study: hosting.keep_page_settings(study, {"blind": True}),
        lambda study: hosting.report_failure(study, {"n": 3}),
        lambda study: study.add({"n": 2.5}, {"n": 3}, "a"),
        lambda study: study.change_space({"n": Choice([1, 2, 4], ordered=True)}),
    ],
)
def test_only_what_format_4_added_raises_a_file_to_it(use, tmp_path):
    study = Study({"n": Int(1, 9)}, path=tmp_path / "study.db")
    study.add({"n": 1}, {"n": 2}, "a")
    assert version(study.path) == 3
    use(study)
    assert version(study.path) == 4 and Study.open(study.path).ask() == study.ask()


@pytest.mark.parametrize("statement", [1, 5, 12])
def test_a_kill_during_the_migration_loses_nothing(statement, tmp_path):
    before = Study.open(path := shutil.copy(FIXTURE, tmp_path))
    history, duel = before.history, before.ask()
    assert subprocess.run([sys.executable, "-c", KILLED, path, str(statement)]).returncode == 9
    after = Study.open(path)
    assert (after.history, after.ask(), version(path)) == (history, duel, 1)


def test_an_expert_search_is_stored(tmp_path):
    search = ExpertSearch({"x": Float(0, 1)}, minimize=True, path=tmp_path / "s.db")
    search.tell_expert({"x": 0.2}, {"x": 0.9}, "a")
    for x in (0.1, 0.6, 0.05):
        search.tell({"x": x}, x)
    search.undo()
    reopened = ExpertSearch.open(search.path)
    assert reopened.best() == ({"x": 0.1}, 0.1) and reopened.history == search.history


@pytest.mark.parametrize("retired", ["pabbo-2", "pabbo-3"])
def test_a_study_that_names_retired_weights_goes_on_with_the_default(retired, tmp_path):
    study = Study({"x": Float(0, 1), "y": Float(0, 1)}, path=tmp_path / "study.db")
    study.tell(study.ask(), "a")
    older = shutil.copy(study.path, tmp_path / "older.db")
    with closing(sqlite3.connect(older)) as database, database:
        settings = json.loads(database.execute("SELECT settings FROM study").fetchone()[0])
        settings["method"] |= {"strategy": retired, "sha256": None}
        database.execute("UPDATE study SET settings = ?", [json.dumps(settings)])
    reopened = Study.open(older)
    assert reopened.history == study.history and reopened.ask() == study.ask()
