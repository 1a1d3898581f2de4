import io
import os
import select
import subprocess
import sys
from pathlib import Path

import pytest
import readchar

from pabbo import Study
from pabbo.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
NEW = ["--space", str(EXAMPLES / "space.yaml"), "--strategy", "random"]
LABELS = ["=SUM(A1)", "<b>[red]:smile:[/]", "$\\frac$", "\x1b[2J"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command with `piped` as its input, or with `keys` as if typed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, piped=b"", keys=None):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(piped)))
        if keys is not None:
            monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
            monkeypatch.setattr(readchar, "readkey", iter(keys).__next__)
        status = main(arguments)
        return status, "".join(capsys.readouterr())

    return run


def answers():
    return [each.answer for each in Study.open("s.db").history]


def test_piped_answers_are_saved_and_a_second_run_carries_on(run):
    status, first = run("ask", "s.db", *NEW, piped=b"a\n\nB \nskip\nb\nu\nt\n")
    assert status == 0 and answers() == ["a", "b", "tie"]
    status, second = run("ask", "s.db", piped="b\r\nq\r\na\r\n".encode("utf-16"))
    assert status == 0 and answers() == ["a", "b", "tie", "b"]
    open_question = first[first.rindex("Duel 4 of 30") : first.rindex("[a]")]
    assert open_question in second and "Best so far: gain" in open_question


def test_an_unknown_piped_answer_stops_before_the_next(run):
    status, output = run("ask", "s.db", *NEW, piped=b"a\nmaybe\nb\n")
    assert status == 2 and "'maybe' on line 2" in output and answers() == ["a"]


def test_keys_answer_undo_and_pause_at_the_budget(run):
    keys = ["u", "x", readchar.key.LEFT, "B", "a", "u", "t", "c", readchar.key.RIGHT, "q"]
    status, output = run("ask", "s.db", *NEW, "--budget", "2", keys=keys)
    assert status == 0 and answers() == ["a", "tie", "b"]
    assert "nothing to undo" in output and output.count("budget of 2 answers is reached") == 2


def test_a_real_terminal_needs_no_enter(tmp_path):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "pabbo", "ask", tmp_path / "s.db", *NEW]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs) as process:
        screen = b""
        while b"Saved" not in screen and process.poll() is None:
            if select.select([ours], [], [], 0.2)[0]:
                screen += os.read(ours, 4096)
            elif b"quit" in screen:
                os.write(ours, b"b")
        process.kill()
    os.close(ours)
    os.close(theirs)
    assert Study.open(tmp_path / "s.db").history[0].answer == "b"


def test_only_differences_are_marked(run):
    Path("t.csv").write_text("name,size,kind\np,1,x\nq,2,x\n")
    _, output = run("ask", "s.db", "--items", "t.csv", "--id", "Name", *NEW[2:], piped=b"a\n")
    rows = {line.split()[0]: line.split()[1:] for line in output.splitlines() if line.strip()}
    assert rows["size"] in (["1", "<", "2"], ["2", ">", "1"]) and rows["kind"] == ["x", "x"]
    assert "exhausted" in output


def test_labels_stay_text_in_the_terminal_the_plots_and_the_export(run):
    rows = "".join(f"{label},{label},{size}\n" for size, label in enumerate(LABELS))
    Path("t.csv").write_text(f"name,$\\kind$,[/size]\n{rows}")
    _, asked = run("ask", "s.db", "--items", "t.csv", "--id", "name", *NEW[2:], piped=b"a\n" * 6)
    status, shown = run("show", "s.db", "--csv", "out.csv")
    assert status == 0
    for output in (asked, shown):
        assert all(label in output for label in LABELS[:3]) and "\\x1b[2J" in output
        assert "\x1b" not in output
    assert "'=SUM(A1)" in Path("out.csv").read_text()


def test_show_prints_the_best_and_draws(run):
    run("ask", "s.db", *NEW)
    assert "no answers yet" in run("show", "s.db")[1]
    run("ask", "s.db", piped=b"a\nb\ntie\n")
    status, output = run("show", "s.db", "--csv", "out.csv")
    assert status == 0 and str(Study.open("s.db").best()["gain"]) in output.split("Best option")[1]
    for name in ("utility.png", "tree.png"):
        assert Path("s-plots", name).read_bytes().startswith(b"\x89PNG")
    run("ask", "copy.db", *NEW, "--add", "out.csv")
    assert Study.open("copy.db").history == Study.open("s.db").history


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["ask", "s.db"], "To start one, add --space"),
        (["ask", "s.db", "--items", str(EXAMPLES / "coffees.csv")], "Add --id"),
        (["ask", "s.db", *NEW, "--id", "name"], "go with --items"),
        (["ask", "s.db", "--space", "absent.yaml"], "Cannot read absent.yaml"),
        (["show", "s.db"], "no study at"),
        (["show", str(EXAMPLES / "coffees.csv")], "is not a study"),
    ],
)
def test_a_mistake_prints_one_line_and_makes_no_file(run, arguments, cause):
    status, output = run(*arguments)
    assert status == 2 and cause in output and output.count("\n") == 1
    assert not list(Path().iterdir())
