import io
import os
import select
import subprocess
import sys
from pathlib import Path

import pytest
import readchar
from matplotlib import font_manager
from matplotlib.figure import Figure

from pabbo import Float, Study
from pabbo.cli import main
from pabbo.cli.fonts import find_letters
from pabbo.cli.terminal import cells
from pabbo.cli.utility_plot import draw_utility
from pabbo.space import make_space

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


def test_a_long_study_shows_its_best_only_now_and_then(run, monkeypatch):
    monkeypatch.setattr("pabbo.cli.interview.LONG_STUDY", 2)
    monkeypatch.setattr("pabbo.cli.interview.RECAP_EVERY", 5)
    screens = run("ask", "s.db", *NEW, piped=b"a\n" * 6)[1].split("Saved")
    assert [n for n, screen in enumerate(screens) if "Best so far" in screen] == [1, 2, 5]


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
        (["ask", "s.db", *NEW, "--gallery", "10"], "--gallery"),
        (["ask", "s.db", *NEW, "--earlier", "absent.db"], "no study at"),
        (["show", "s.db"], "no study at"),
        (["show", str(EXAMPLES / "coffees.csv")], "is not a study"),
    ],
)
def test_a_mistake_prints_one_line_and_makes_no_file(run, arguments, cause):
    status, output = run(*arguments)
    assert status == 2 and cause in output and output.count("\n") == 1
    assert not list(Path().iterdir())


def test_a_gallery_takes_a_pick_or_a_ranking_and_is_undone_whole(run):
    piped = b"2\n3, 1\n4\nu\nt\n"
    status, output = run("ask", "s.db", *NEW, "--gallery", "4", "--rater", "r1", piped=piped)
    study = Study.open("s.db")
    assert status == 0 and [study.question(n).answer for n in (1, 2, 3)] == [1, [2, 0], "tie"]
    assert "3 is the best, then 1" in output and "Undone: 4 is the best" in output
    assert "Answers saved: 3" in output and {each.rater for each in study.history} == {"r1"}
    assert run("ask", "s.db", "--gallery", "4", piped=b"5\n")[0] == 2
    assert run("ask", "s.db", "--gallery", "3", keys=["a", "4", "3", "q"])[0] == 0
    assert study.progress().answers == 4


def test_an_undo_takes_back_only_the_answers_of_whoever_is_at_the_terminal(run):
    run("ask", "s.db", *NEW, "--rater", "ann", piped=b"a\nb\n")
    for other in [], ["--rater", "bo"]:
        assert "nothing to undo" in run("ask", "s.db", *other, piped=b"u\n")[1]
    assert run("ask", "s.db", "--rater", "ANN", piped=b"u\n")[0] == 0 and answers() == ["a"]


def test_a_study_goes_on_with_sorted_choices_and_in_a_wider_space(run):
    def ask(space, *flags):
        Path("space.yaml").write_text(space)
        return run("ask", "s.db", "--space", "space.yaml", *flags, piped=b"a\n")

    assert ask("x: {low: 0, high: 1}\nkind: {options: [q, p]}")[0] == 0
    assert ask("kind: {options: [p, q]}\nx: {low: 0, high: 1}")[0] == 0
    status, output = ask(wider := "x: {low: 0, high: 2}\nkind: {options: [p, q, r]}")
    assert status == 2 and "--change-space" in output
    assert ask(wider, "--change-space")[0] == ask(wider)[0] == 0 and answers() == ["a"] * 4


def test_a_parameter_that_does_not_apply_is_blank_and_not_drawn(run):
    Path("space.yaml").write_text(
        "effect: {options: [none, echo]}\nsalt: {low: 1.5, high: 1.5}\n"
        "delay: {low: 50, high: 500, when: {effect: echo}}\n"
    )
    output = run("ask", "s.db", "--space", "space.yaml", *NEW[2:], piped=b"a\n" * 6)[1]
    rows = [line.split() for line in output.splitlines() if line.startswith(" delay")]
    assert {len(row) for row in rows} == {2, 4} and run("show", "s.db")[0] == 0
    study = Study.open("s.db")
    figure = draw_utility(study, study.ranking(), {"effect": "none", "salt": 1.5})
    assert [panel.get_xlabel() for panel in figure.axes] == ["effect"]


def test_a_gallery_shrinks_to_the_items_that_are_left_and_unseen_ones_are_named(run):
    Path("t.csv").write_text("name\n" + "\n".join("pqrstuv"))
    flags = "--items", "t.csv", "--id", "name", "--budget", "1"
    assert "5 of the items have not been shown" in run("ask", "s.db", *flags, piped=b"a\n")[1]
    for name in "pqrs":
        Study.open("s.db").drop(name)
    status, output = run("ask", "s.db", "--gallery", "4", piped=b"3\n")
    assert status == 0 and "[1-3] the best" in output and Study.open("s.db").answered == 2


def test_a_study_with_a_feasible_function_is_shown_and_exported_without_it(run):
    study = Study({"x": Float(0, 1)}, "random", path="s.db", feasible=lambda x: x["x"] < 0.9)
    study.tell(study.ask(), "a")
    assert run("show", "s.db", "--no-plots", "--csv", "out.csv")[0] == 0
    assert len(Path("out.csv").read_text().splitlines()) == 2


def test_the_key_after_escape_counts_and_an_arrow_up_does_not(run, monkeypatch):
    monkeypatch.setattr(readchar, "readchar", iter("[Ab").__next__)
    run("ask", "s.db", *NEW, keys=["\x1ba", "\x1b\x1b", "\x1b\x1b", "q"])
    assert answers() == ["a", "b"]


def test_earlier_studies_and_drift_are_stored(run):
    run("ask", "monday.db", *NEW, piped=b"a\nb\na\n")
    assert run("ask", "s.db", *NEW, "--earlier", "monday.db", "--drift")[0] == 0
    Path("monday.db").unlink()
    study = Study.open("s.db")
    assert study.space.check(study.best(untried=True)) and study._settings["drift"]


@pytest.mark.parametrize(
    ("parameter", "values", "texts"),
    [
        (Float(0, 10), [5.66758, 0.0001764072], ["5.668", "0.0001764"]),
        (Float(0, 10), [5.66758, 5.66761], ["5.66758", "5.66761"]),
        (Float(0, 1e6), [123456.7], ["123457"]),
        (Float(1000, 1001), [1000.43216], ["1000.432"]),
        (Float(0, 100, step=0.125), [99.875], ["99.875"]),
    ],
)
def test_numbers_are_as_short_as_they_can_be(parameter, values, texts):
    assert cells(make_space({"x": parameter}), "x", values) == texts


def test_a_long_history_is_cut_and_raters_are_compared(run):
    study = Study({"x": Float(0, 1)}, "fixed-rule", path="s.db")
    for number in range(90):
        low, high = {"x": number / 200}, {"x": 0.5 + number / 200}
        rater = ["one", "two", "three", "four", "contrary"][number % 5]
        study.add(low, high, "a" if rater == "contrary" else "b", rater=rater)
    output = run("show", "s.db", "--no-plots", "--scores", "scores.csv")[1]
    assert output.count("\n") < 80 and "75 earlier comparisons" in output
    shares = {line.split()[0]: line.split()[3] for line in output.splitlines() if " 18 " in line}
    assert shares["contrary"] == "0%" and int(shares["one"][:-1]) > 80
    assert run("show", "s.db", "--no-plots", "--all")[1].count("\n") > 100
    assert len(Path("scores.csv").read_text().splitlines()) == 181


def test_letters_that_no_font_has_can_still_be_told_apart(run, monkeypatch):
    fonts = font_manager.fontManager
    monkeypatch.setattr(fonts, "ttflist", [f for f in fonts.ttflist if "DejaVu" in f.name])
    Path("t.csv").write_text("name,price\n緑茶,1\n紅茶,2\n", encoding="utf-8")
    run("ask", "s.db", "--items", "t.csv", "--id", "name", *NEW[2:], piped=b"a\n")
    output = run("show", "s.db")[1]
    assert output.count("No installed font") == 1 and "Glyph" not in output
    study = Study.open("s.db")
    figure = draw_utility(study, study.ranking(), study.best())
    assert not find_letters(figure)
    labels = {text.get_text() for text in figure.axes[0].get_yticklabels()}
    assert labels == {"\\u7dd1\\u8336", "\\u7d05\\u8336"}


def test_a_letter_is_taken_from_another_font():
    figure = Figure()
    text = figure.text(0, 0, "\N{MATHEMATICAL BOLD SCRIPT CAPITAL A}")
    assert find_letters(figure) and len(text.get_fontfamily()) == 2


@pytest.mark.parametrize("target", ["two.db", "notes.txt"])
def test_an_export_replaces_no_other_file(run, target):
    run("ask", "s.db", *NEW, piped=b"a\n")
    run("ask", "two.db", *NEW, piped=b"b\n")
    Path("notes.txt").write_text("Buy milk\n")
    before = Path(target).read_bytes()
    assert run("show", "s.db", "--csv", target)[0] == 2 and Path(target).read_bytes() == before
