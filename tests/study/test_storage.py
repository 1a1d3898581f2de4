import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from pabbo import Choice, Comparison, Float, Int, PabboError, Study
from pabbo.shipped import CHECKPOINTS, DEFAULT_POLICY
from pabbo.study.journal import Journal

FIXTURES = Path(__file__).parents[1] / "fixtures"
SPACE = {"n": Int(0, 10**6)}

# Adds the comparisons `first`, `first` + 1, ... and prints each number once it is acknowledged.
WRITER = """
import os, sys, pabbo
study, first, count = pabbo.Study.open(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
for n in range(first, first + count):
    study.add({"n": n}, {"n": 0}, "a")
    os.write(1, b"%d\\n" % n)
"""


def start_writer(study, first, count):
    command = [sys.executable, "-c", WRITER, study.path, str(first), str(count)]
    return subprocess.Popen(command, stdout=subprocess.PIPE)


def stored_numbers(study):
    return [each.a["n"] for each in Study.open(study.path).history]


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        return database.execute(statement).fetchall()


@pytest.fixture
def study(tmp_path):
    return Study(SPACE, "random", path=tmp_path / "a folder?" / "étude #1%20.db")


def test_a_killed_process_has_lost_no_acknowledged_answer(study):
    acknowledged = []
    for attempt in range(6):
        with start_writer(study, 1000 * (attempt + 1), 300) as writer:
            acknowledged.append(int(writer.stdout.readline()))
            time.sleep(0.0013 * attempt)  # moves the kill through the phases of a commit
            writer.kill()
            acknowledged += map(int, writer.stdout)
        stored = stored_numbers(study)
        assert set(acknowledged) <= set(stored) and len(set(stored)) == len(stored)
    assert execute(study.path, "PRAGMA integrity_check") == [("ok",)]


def test_two_processes_lose_no_answer(study):
    with start_writer(study, 100, 60) as one, start_writer(study, 200, 60) as other:
        assert one.wait() == other.wait() == 0
    assert sorted(stored_numbers(study)) == [*range(100, 160), *range(200, 260)]
    assert len(study.history) == 120


def test_two_handles_share_their_open_duel(study):
    other = Study.open(study.path)
    duel = study.ask()
    assert other.ask() == duel
    other.tell(duel, "a")
    with pytest.raises(PabboError, match="already answered"):
        study.tell(duel, "b")
    assert study.history == other.history == [Comparison(duel.a, duel.b, "a")]


def test_a_full_disk_is_named_and_loses_nothing(study, monkeypatch):
    connect, pages = sqlite3.connect, execute(study.path, "PRAGMA page_count")[0][0]

    def cramped(*arguments, **keywords):
        database = connect(*arguments, **keywords)
        database.execute(f"PRAGMA max_page_count = {pages}")
        return database

    with monkeypatch.context() as patch, pytest.raises(PabboError, match="disk is full"):
        patch.setattr(sqlite3, "connect", cramped)
        for n in range(1, 1000):
            study.add({"n": n}, {"n": 0}, "a")
    assert stored_numbers(study) == list(range(1, n)) and len(study.history) == n - 1
    study.add({"n": n}, {"n": 0}, "a")
    assert stored_numbers(study)[-1] == n


def test_a_write_that_the_system_refuses_loses_nothing(study):
    size = study.path.stat().st_size
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))"
    command = [sys.executable, "-B", "-c", limit + WRITER, study.path, "1", "1000"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert "PabboError: Cannot write to" in result.stderr and "full" in result.stderr
    assert stored_numbers(study) == [int(n) for n in result.stdout.split()]


@pytest.mark.parametrize("content", [b"x", b"name,size\n" * 200, None])
def test_another_kind_of_file_is_refused_and_left_alone(content, tmp_path):
    path = tmp_path / "other"
    if content is None:
        execute(path, "CREATE TABLE study (name TEXT)")
    else:
        path.write_bytes(content)
    before = path.read_bytes()
    for attempt in (lambda: Study.open(path), lambda: Study(SPACE, "random", path=path)):
        with pytest.raises(PabboError, match="is not a study"):
            attempt()
    assert path.read_bytes() == before


def test_opening_what_is_not_there_makes_no_file(tmp_path):
    with pytest.raises(PabboError, match="no study at"):
        Study.open(tmp_path / "absent.db")
    assert not list(tmp_path.iterdir())


def test_a_start_that_was_cut_short_can_be_repeated(tmp_path):
    (tmp_path / "study.db").touch()
    assert Study(SPACE, "random", path=tmp_path / "study.db").history == []


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("PRAGMA user_version = 5", "newer format 5"),
        ("UPDATE study SET kind = 'outcome'", "of the kind 'outcome'"),
        ("UPDATE study SET settings = '{}'", "is damaged"),
        ("""INSERT INTO log (record) VALUES ('{"event": "undo"}')""", "is damaged"),
    ],
)
def test_a_file_that_cannot_be_understood_says_why(study, statement, cause):
    execute(study.path, statement)
    with pytest.raises(PabboError, match=cause):
        Study.open(study.path)


def test_a_file_replaced_by_another_study_is_not_written_to(study):
    study.path.unlink()
    other = Study({"x": Float(0, 1)}, "random", path=study.path)
    with pytest.raises(PabboError, match="was replaced"):
        study.add({"n": 1}, {"n": 2}, "a")
    assert other.history == []


def test_the_order_of_parameters_does_not_make_another_space(tmp_path):
    space = {"x": Float(0, 1), "n": Int(1, 3)}
    study = Study(space, "random", path=tmp_path / "study.db")
    assert (
        Study(dict(reversed(space.items())), path=study.path).ask() == Study(space, "random").ask()
    )


def test_a_failed_transaction_stores_none_of_its_records(tmp_path):
    journal, applied = Journal.start(tmp_path / "log.db", "test", {}), []
    journal.follow(applied.append)
    with pytest.raises(ValueError, match="JSON"), journal.transaction() as records:
        records += [{"value": 1.0}, {"value": float("nan")}]
    journal.refresh()
    assert applied == []


@pytest.fixture
def run(tmp_path):
    """A run's folder, and a study that has used its policy for three answers."""
    (folder := tmp_path / "run").mkdir()
    shutil.copy(FIXTURES / "compass-policy-v1.safetensors", folder / "policy.safetensors")
    study = Study(SPACE, checkpoint=folder, path=tmp_path / "studies" / "study.db")
    for answer in "aba":
        study.tell(study.ask(), answer)
    return folder, study


def twin_of(study, checkpoint):
    twin = Study(SPACE, checkpoint=checkpoint)
    for each in study.history:
        twin.add(each.a, each.b, each.answer)
    return twin


def test_a_moved_policy_is_named_once_or_found_beside_the_study(run, tmp_path):
    folder, study = run
    expected, ranking = twin_of(study, folder).ask(), study.ranking()
    Study.open(study.path, checkpoint=folder.rename(tmp_path / "moved"))
    assert Study.open(study.path).ranking() == ranking
    (tmp_path / "moved/policy.safetensors").rename(study.path.with_name("policy.safetensors"))
    assert Study.open(study.path).ask() == expected


def test_a_study_goes_on_with_a_policy_that_was_trained_further(run):
    folder, study = run
    before = study.ranking()
    shutil.copy(DEFAULT_POLICY, folder / "policy.safetensors")
    with pytest.warns(UserWarning, match="goes on with the new weights"):
        reopened = Study.open(study.path)
    assert reopened.ranking() == twin_of(study, None).ranking() != before
    assert reopened.progress().handover is None


@pytest.mark.filterwarnings("ignore:.*new weights")
@pytest.mark.parametrize("fate", ["deleted", "damaged", "for another space"])
def test_the_default_stands_in_for_a_policy_that_cannot_be_used(run, fate, tmp_path):
    folder, study = run
    if fate == "deleted":
        shutil.rmtree(folder)
    else:
        other = (CHECKPOINTS / "paper-2d.safetensors").read_bytes()
        (folder / "policy.safetensors").write_bytes(other[: 100 if fate == "damaged" else None])
    given = {"checkpoint": folder} if fate == "deleted" else {}  # as the script that made it does
    with pytest.warns(UserWarning, match="default policy has taken over"):
        reopened = Study(SPACE, path=study.path, **given)
    assert reopened.history == study.history and "taken over" in reopened.progress().handover
    assert reopened.ask() == twin_of(study, None).ask()
    reopened.export_csv(tmp_path / "answers.csv")
    with pytest.raises(PabboError, match="no checkpoint file"):
        Study.open(study.path, checkpoint=tmp_path / "misspelt")
    assert Study.open(study.path, checkpoint=DEFAULT_POLICY).progress().handover is None


def test_new_shipped_weights_do_not_lock_a_study_out(tmp_path):
    study = Study(SPACE, path=tmp_path / "study.db")
    study.tell(study.ask(), "a")
    expected = twin_of(study, None).ask()
    execute(study.path, "UPDATE study SET settings = json_set(settings, '$.method.sha256', 'old')")
    assert Study.open(study.path).ask() == expected


def test_format_1_opens(tmp_path):
    space = {"rate": Float(1e-5, 0.1, log=True), "taps": Int(1, 8), "mode": Choice(["soft", None])}
    study = Study(space, path=shutil.copy(FIXTURES / "study-v1.db", tmp_path))
    assert [each.answer for each in study.history] == ["a", "tie", "b"]
    assert study.history[-1].b == {"rate": 0.01, "taps": 3, "mode": None}
    assert (study.strategy, study.budget, study.ask().number) == ("random", 12, 4)

    study = Study.open(shutil.copy(FIXTURES / "study-items-v1.db", tmp_path))
    assert study.best() == {"name": "Café", "size": 2.5, "colour": None, "note": "new"}
    assert list(study.space.parameters) == ["size", "colour"]
