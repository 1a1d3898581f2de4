"""`pabbo serve`, as a process and through its flags."""

import io
import json
import os
import runpy
import shutil
import signal
import socket
import subprocess
import sys
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path

import httpx
import numpy as np
import pytest
from PIL import Image

import pabbo
from pabbo.cli import main
from pabbo.web import server
from pabbo.web.settings import Settings

EXAMPLES = Path(__file__).parents[2] / "examples"
FIXTURES = Path(__file__).parents[1] / "fixtures"
SPACE_FILE = str(EXAMPLES / "space.yaml")


def shown(web):
    question = web.question()
    contents = (web.get(url).raise_for_status().content for url in question["media"])
    return list(zip(question["options"], contents, strict=True))


@contextmanager
def started(*arguments):
    """A Python process that serves, and a client of it."""
    # A shell's background job ignores Ctrl-C, and its children inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    process = subprocess.Popen([sys.executable, *arguments], **pipes)
    signal.signal(signal.SIGINT, before)
    with process:
        try:
            link = next(said for said in process.stdout if said.startswith("Open")).split()[1]
            with httpx.Client(base_url=link, trust_env=False, timeout=60) as web:
                yield process, web
        finally:
            process.kill()


def test_a_killed_server_keeps_its_answers_and_ctrl_c_ends_one_cleanly(photos, tmp_path):
    answered, path = [], tmp_path / "p.db"
    for flags, ending in ((["--items", photos], signal.SIGKILL), ([], signal.SIGINT)):
        with started("-m", "pabbo", "serve", path, "--port", "0", *flags) as (process, web):
            question = web.get("/api/question").json()
            file = photos / question["options"][0]["file"]
            assert web.get(question["media"][0]).content == file.read_bytes()
            answered.append({"id": question["id"], "answer": "a"})
            for body in answered:
                web.post("/api/answer", json=body).raise_for_status()
            process.send_signal(ending)  # with the connection open, as a page keeps it
            farewell, errors = process.communicate()
    assert (process.returncode, errors, farewell.rpartition("p.db")[2]) == (0, "", ": 2\n")
    assert f"Best so far: {pabbo.Study.open(path).best()['file']}\n" in farewell
    assert f"Carry on with `pabbo serve {path} --port 0`" in farewell


SCRIPT = """
import sys, time, numpy, pabbo
def render(option):
    return numpy.zeros(20_000_000, "int16") if option["x"] == 1 else time.sleep(600)
study = pabbo.Study({"x": pabbo.Int(1, 2)}, "random", path=sys.argv[1])
study.add({"x": 1}, {"x": 2}, "a", rater="ann")
pabbo.serve(study, render, port=0)
"""


def test_a_script_stops_cleanly_amid_a_stalled_download_and_a_stuck_render(tmp_path):
    with started("-c", SCRIPT, tmp_path / "s.db") as (process, web):
        question = web.get("/api/question?rater=bob").json()
        urls = {o["x"]: url for o, url in zip(question["options"], question["media"], strict=True)}
        assert web.get("/api/results").json()["best"] == {"x": 1}  # starts the second process
        with (
            socket.create_connection(("127.0.0.1", web.base_url.port)) as waiting,
            web.stream("GET", urls[1]),
        ):
            waiting.sendall(f"GET {urls[2]} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            process.terminate()
            farewell, errors = process.communicate()
    assert (process.returncode, errors) == (0, "")
    assert "Best so far: x 1\n" in farewell and "Run this again to carry on" in farewell


def test_a_busy_port_is_one_line_and_leaves_no_study(serve, study, tmp_path, capsys):
    port, new = serve(study).base_url.port, tmp_path / "new.db"
    assert main(["serve", str(new), "--space", SPACE_FILE, "--port", str(port)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "--port" in line and not new.exists()


def test_a_restart_remembers_the_settings_and_asks_for_the_render(run, tmp_path, capsys):
    (tmp_path / "draw.py").write_text("def plot(option):\n    return 'drawn'\nother = plot")
    render = ["--render", "draw.py:plot"]
    web = run("--space", SPACE_FILE, *render, "--blind", "--gallery", "3", "--quota", "5")
    web.answer(web.question(), 0)
    assert "Carry on with `pabbo serve study.db --render draw.py:plot" in capsys.readouterr().out
    assert main(["serve", "study.db", "--port", "0"]) == 2
    assert "with --render draw.py:plot. Give that again" in capsys.readouterr().err
    question = run(*render).question()
    assert (question["options"], question["quota"]) == ([{}] * 3, 5)
    run("--render", "draw.py:other")
    assert "rendered by draw.py:plot, and are now shown by draw.py:other" in capsys.readouterr().err
    question = run("--no-render", "--no-blind", "--gallery", "2", "--quota", "0").question()
    assert len(question["options"]) == 2 and all(question["options"])
    assert run().question() == question and question.keys().isdisjoint({"media", "quota"})


def test_the_oldest_sidecar_keeps_its_media_and_its_token(run, photos):
    pabbo.Study(pabbo.Items.from_folder(photos), "random", path="study.db")
    stored = {"version": 1, "secret": "ab" * 32, "media": "file", "folder": "photos"}
    Path("study.db.web").write_text(json.dumps(stored))
    web = run("--allow-host", "study.invalid")
    assert web.get("/api/question").status_code == 403
    web.get("/", params={"token": "e2e79177098046a50cea0d38fe7b1509"}).raise_for_status()
    assert all(content == (photos / option["file"]).read_bytes() for option, content in shown(web))


@pytest.mark.parametrize("new_links", [False, True])
def test_a_sidecar_of_format_1_keeps_its_links_and_hands_its_settings_to_the_study(
    run, photos, new_links
):
    for suffix in ("db", "db.web"):
        shutil.copy(FIXTURES / f"panel-v1.{suffix}", f"study.{suffix}")
    if new_links:
        assert main(["serve", "study.db", "--new-links"]) == 0
    web = run("--allow-host", "study.invalid")
    token, owner = "1352916dc1ad6282b756868eec96fce3", "7d25f02c69c855090adad6c988de6e4c"
    reply = web.get("/api/results", params={"token": token, "owner": owner})
    assert reply.status_code == (403 if new_links else 200)
    web.get("/", params={"token": web.panel.sidecar.token})
    assert web.question("ann")["id"] == "2-d75f72f98bbf"
    web.stop()
    Path("study.db.web").unlink()
    assert run().panel.settings == Settings(
        "file", "photos", gallery=3, blind=True, quota=4, trust_raters=True, serial=True
    )


def test_a_copy_of_the_study_alone_stays_blind_and_keeps_its_quota(run, photos, capsys):
    run("--items", "photos", "--blind", "--quota", "3").stop()
    (elsewhere := photos.parent / "elsewhere").mkdir()
    shutil.copy("study.db", elsewhere)
    os.chdir(elsewhere)
    assert main(["serve", "study.db", "--port", "0"]) == 2
    assert "no media folder" in capsys.readouterr().err
    question = run("--folder", str(photos)).question()
    assert (question["options"], question["quota"]) == ([{}, {}], 3)


def test_a_name_that_the_output_cannot_spell_is_no_fault(tmp_path, monkeypatch):
    study = pabbo.Study({"city": pabbo.Choice(["Łódź", "Graz"])}, "random", path=tmp_path / "Łuk")
    study.add({"city": "Łódź"}, {"city": "Graz"}, "a")
    monkeypatch.setattr(sys, "stdout", output := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    monkeypatch.setattr(server, "running", stopped_at_once)
    pabbo.serve(study, port=0)
    assert "city \\u0141ód\\u017a" in output.buffer.getvalue().decode("cp1252")


@contextmanager
def stopped_at_once(*arguments, running=server.running):
    with running(*arguments):
        (stopped := Future()).set_result(None)
        yield stopped


def test_other_pictures_under_the_same_names_are_noticed(run, photos, capsys):
    web = run("--items", "photos")
    web.answer(question := web.question(), "a")
    run()
    assert capsys.readouterr().err == ""
    for file in photos.iterdir():
        Image.new("RGB", (60, 40), "white").save(file)
    run()
    judged = ", ".join(sorted(option["file"] for option in question["options"]))
    assert f"changed since they were judged: {judged}. " in capsys.readouterr().err


def test_the_colour_example_grades_the_original_and_has_a_study_for_each(photos, monkeypatch):
    paths = []

    def serve(study, render, port):
        paths.append(study.path)
        study.tell(duel := study.ask(), "a")
        assert port == 8123 and max(render(duel.a).shape) == 1200

    monkeypatch.chdir(photos)
    monkeypatch.setattr(pabbo, "serve", serve)
    for colour in ("navy", "teal", "navy"):
        Image.new("RGB", (1500, 10), colour).save("IMG_0001.png")
        monkeypatch.setattr(sys, "argv", ["colour_grade.py", "IMG_0001.png", "--port", "8123"])
        example = runpy.run_path(str(EXAMPLES / "colour_grade.py"), run_name="__main__")
    assert paths[0] == paths[2] != paths[1]
    original = np.asarray(Image.open("IMG_0001.png")) / 255
    expected = example["grade"](original, pabbo.Study.open(paths[0]).best()).clip(0, 1)
    np.testing.assert_allclose(Image.open(paths[0].with_suffix(".png")), 255 * expected, atol=0.51)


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
    assert main(["serve", "study.db", "--port", "0", "--items", "photos"]) == 2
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


def test_render_gallery_rater_and_facts_reach_the_study(run, tmp_path):
    (tmp_path / "draw.py").write_text("def plot(option):\n    return f'{option[\"taps\"]} taps'")
    flags = ["--render", "draw.py:plot", "--gallery", "3", "--rater", "ann"]
    web = run("--space", SPACE_FILE, *flags, "--facts", '{"age": 55}')
    assert web.panel.study.facts == {"age": 55}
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
    assert main(["serve", "study.db", "--port", "0", *flags]) == 2
    assert cause in capsys.readouterr().err
    assert not Path("study.db").exists()
