import io
import shutil
import sys
from pathlib import Path

import pytest
from PIL import Image

from pabbo import Study
from pabbo.cli import main, serve


@pytest.fixture
def run(hub, monkeypatch, capsys):
    def answer_once(panel, listener, *_):
        listener.close()
        panel.study.tell(panel.study.ask(), "a")

    monkeypatch.setattr(serve, "serve_until_stopped", answer_once)

    def run(command, status=0):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"a\n")))
        words = command.split() + ["--port", "0"] * command.startswith("serve")
        found, told = main(words), "".join(capsys.readouterr())
        assert found == status, told
        return told

    Path("t.csv").write_text("id,text,price\n1,red tea,2\n2,stale cake,1\n3,fresh tea,4\n")
    return run


def embedded():
    return set(Study.open("s.db").space.content.coordinates)


def test_a_tables_study_carries_on_with_no_model_and_no_cache(run, hub, cache):
    summary = "3 items, by price (1 to 4) and the content of text"
    assert summary in run("ask s.db --items t.csv --id id --embed text")
    hub.go_offline()
    shutil.rmtree(cache)
    for flags in ("--items t.csv --id id --embed", "--items t.csv --id id", ""):
        assert summary in run(f"ask s.db {flags}")
    assert len(Study.open("s.db").history) == 4


def test_the_embedded_column_names_the_items_unless_another_does(run, text_model):
    run(f"ask s.db --items t.csv --embed text --embed-model {text_model}")
    assert embedded() == {"red tea", "stale cake", "fresh tea"}


def test_the_media_column_is_embedded_from_its_folder(run, photos):
    Path("p.csv").write_text("name,photo\nthe longest text,0.png\nb,1.png\nc,2.png\n")
    told = run("serve s.db --items p.csv --id name --media photo --folder photos --embed")
    assert "by the content of photo" in told and len(embedded()) == 3


def test_a_folders_study_takes_up_embedding_and_follows_its_files(run, hub, photos, cache):
    assert "--embed" not in run("serve s.db --items photos")
    assert "6 items, by the content of file" in run("serve s.db --items photos --embed")
    (photos / "0.png").unlink()
    Image.new("RGB", (9, 9), "red").save(photos / "new.png")
    assert "not embedded yet: 1. Add --embed" in run("serve s.db --items photos")
    assert "1.png" in embedded() and "new.png" not in embedded()
    run("serve s.db --items photos --embed")
    hub.go_offline()
    shutil.rmtree(cache)
    assert "keeps the embedding that it has" in run("serve s.db --items photos --embed")
    assert embedded() == {file.name for file in photos.iterdir()}
    assert len(Study.open("s.db").history) == 5
    assert "answers favour" not in run("show s.db --no-plots")
    assert "To work offline" in run("serve new.db --items photos --embed", 2)
    assert not Path("new.db").exists()


def test_a_large_folder_gets_one_line_of_advice_and_no_download(run, hub, photos):
    for number in range(60):
        shutil.copy(photos / "0.png", photos / f"copy {number}.png")
    assert run("serve s.db --items photos").count("--embed") == 1
    assert not hub.asked


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("ask s.db --embed", "go with --items"),
        ("ask s.db --items t.csv --id id --embed motto", "no column 'motto'"),
        ("serve s.db --items photos --embed owner/model", "use --embed-model"),
    ],
)
def test_mistakes_are_named(run, photos, command, cause):
    assert cause in run(command, 2)
