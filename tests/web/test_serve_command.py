"""`pabbo serve`, as a process and through its flags."""

import signal
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

import pabbo
from pabbo.cli import main
from pabbo.cli import serve as command

SPACE_FILE = str(Path(__file__).parents[2] / "examples" / "space.yaml")


@pytest.fixture
def run(serve, monkeypatch, tmp_path):
    """Runs the command in `tmp_path`, and gives a client of the server that it asked for."""
    clients = []

    def start(study, render, port, host, **arguments):
        clients.append(serve(study, render=render, **arguments))

    def run_command(*flags):
        assert main(["serve", "study.db", "--strategy", "random", *flags]) == 0
        return clients.pop()

    monkeypatch.setattr(command, "serve", start)
    monkeypatch.chdir(tmp_path)
    return run_command


def shown(web):
    question = web.question()
    contents = (web.get(url).raise_for_status().content for url in question["media"])
    return list(zip(question["options"], contents, strict=True))


def test_a_killed_server_keeps_its_answers_and_ctrl_c_ends_one_cleanly(photos, tmp_path):
    answered = []
    for flags, ending in ((["--items", photos], signal.SIGKILL), ([], signal.SIGINT)):
        line = [sys.executable, "-m", "pabbo", "serve", tmp_path / "p.db", "--port", "0", *flags]
        # A shell's background job ignores Ctrl-C, and its children inherit that.
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        process = subprocess.Popen(line, stdout=subprocess.PIPE, text=True)
        signal.signal(signal.SIGINT, before)
        with process:
            try:
                link = next(said for said in process.stdout if said.startswith("Open")).split()[1]
                web = httpx.Client(base_url=link, trust_env=False, timeout=60)
                question = web.get("/api/question").json()
                file = photos / question["options"][0]["file"]
                assert web.get(question["media"][0]).content == file.read_bytes()
                answered.append({"id": question["id"], "answer": "a"})
                for body in answered:
                    web.post("/api/answer", json=body).raise_for_status()
            finally:
                process.send_signal(ending)
            farewell = process.stdout.read()
    assert (process.returncode, farewell.rpartition("p.db")[2]) == (0, ": 2\n")


def test_a_folders_study_follows_its_files_but_not_another_folder(run, photos, capsys):
    web = run("--items", "photos")
    web.answer(question := web.question(), "a")
    (photos / question["options"][1]["file"]).rename(photos / "new.png")
    run("--items", "photos")
    study = pabbo.Study.open("study.db")
    assert {row["file"] for row in study.space} == {file.name for file in photos.iterdir()}
    assert [each.a for each in study.history] == question["options"][:1]
    for file in list(photos.iterdir()):
        file.rename(file.with_stem(f"other {file.stem}"))
    assert main(["serve", "study.db", "--items", "photos"]) == 2
    assert "not a study of the files in photos" in capsys.readouterr().err


@pytest.mark.parametrize("id_flags", [["--id", "name"], []])
def test_a_tables_media_lie_beside_it_and_are_not_learned_from(run, photos, id_flags):
    rows = [f"{n},{file.name},{n % 2}" for n, file in enumerate(photos.iterdir())]
    (photos / "list.csv").write_text("\n".join(["name,Picture,indoors", *rows]))
    flags = ["--items", "photos/list.csv", "--media", "picture", *id_flags]
    for web in (run(*flags), run(*flags), run()):
        for option, content in shown(web):
            assert content == (photos / option["Picture"]).read_bytes()
    assert "Picture" not in pabbo.Study.open("study.db").space.parameters


def test_render_gallery_and_rater_reach_the_page(run, tmp_path):
    (tmp_path / "draw.py").write_text("def plot(option):\n    return f'{option[\"taps\"]} taps'")
    flags = ["--render", "draw.py:plot", "--gallery", "3", "--rater", "ann"]
    web = run("--space", SPACE_FILE, *flags)
    assert [text.decode() == f"{option['taps']} taps" for option, text in shown(web)] == [True] * 3
    web.answer(web.question(), 0)
    assert {each.rater for each in pabbo.Study.open("study.db").history} == {"ann"}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "There is no study"),
        (["--items", "photos", "--id", "name"], "--id goes with a table"),
        (["--items", "photos/none"], "photos/none"),
        (["--space", SPACE_FILE, "--render", "absent.py:draw"], "Cannot load absent.py"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_study(photos, monkeypatch, capsys, flags, cause):
    monkeypatch.chdir(photos.parent)
    assert main(["serve", "study.db", *flags]) == 2
    assert cause in capsys.readouterr().err
    assert not Path("study.db").exists()
