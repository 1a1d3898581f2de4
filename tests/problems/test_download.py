import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from zipfile import ZipFile

import pytest

from pabbo.cli import main
from pabbo.problems.building import build_light_fields, build_tables
from pabbo.problems.catalog import expand, find_problem
from pabbo.problems.data import data_root
from pabbo.problems.recorded import read_recording
from pabbo.problems.sources import DATA_SETS, Archive, DataSet
from pabbo.storage import file_hash

FILES = {"a.txt": b"first", "b.txt": b"second"}
HASHES = {name: hashlib.sha256(content).hexdigest() for name, content in FILES.items()}


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A folder that is served on loopback, as the data sets `loose` and `zipped`."""
    root = tmp_path / "served"
    root.mkdir()
    with ZipFile(root / "all.zip", "w") as archive:
        for name, content in FILES.items():
            (root / name).write_bytes(content)
            archive.writestr(f"inner/{name}", content)
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=root))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}"
    zipped = Archive(f"{url}/all.zip", file_hash(root / "all.zip"))
    monkeypatch.setitem(DATA_SETS, "loose", DataSet("Tests", "MIT", url, HASHES))
    monkeypatch.setitem(DATA_SETS, "zipped", DataSet("Tests", "MIT", zipped, dict.fromkeys(FILES)))
    monkeypatch.setenv("PABBO_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield root
    server.shutdown()
    server.server_close()


def kept(name):
    return {path.name: path.read_bytes() for path in (data_root() / name).iterdir()}


@pytest.mark.parametrize("name", ["loose", "zipped"])
def test_a_download_is_credited_and_not_repeated(served, name, capsys):
    assert main(["data", name]) == 0
    assert kept(name) == FILES
    assert "Tests. Licence: MIT" in capsys.readouterr().out
    for path in served.iterdir():
        path.unlink()
    assert main(["data", name]) == 0


@pytest.mark.parametrize(("name", "file"), [("loose", "b.txt"), ("zipped", "all.zip")])
def test_a_bad_download_leaves_nothing(served, name, file, capsys):
    (served / file).write_bytes(b"cut")
    assert main(["data", name]) == 2
    assert "checksum" in capsys.readouterr().err
    (served / file).unlink()
    assert main(["data", name]) == 2
    assert "404" in capsys.readouterr().err
    assert kept(name) == {}


def test_a_changed_file_is_replaced_only_by_force(served, capsys):
    main(["data", "loose"])
    (data_root() / "loose/a.txt").write_bytes(b"mine")
    assert main(["data", "loose"]) == 2
    assert kept("loose")["a.txt"] == b"mine"
    assert main(["data", "loose", "--force"]) == 0
    assert kept("loose") == FILES


def test_listing_and_unknown_names_fetch_nothing(served, capsys):
    assert main(["data"]) == 0
    assert "no redistribution" in capsys.readouterr().out
    assert main(["data", "loose", "sweets"]) == 2
    assert not data_root().exists()


@pytest.mark.parametrize("name", ["candy", "sushi", "exoskeleton", "regression"])
def test_the_checksums_are_those_of_the_real_files(name):
    if not (data_root() / name).is_dir():
        pytest.skip(f"needs `pabbo data {name}`")
    files = DATA_SETS[name].files
    assert {file: file_hash(data_root() / name / file) for file in files} == files


def test_tables_and_answers_are_built_beside_the_users_own(served, monkeypatch):
    (served / "a.txt").write_text("heat,loss\n1,4\n2,9\n1,6\n")
    (served / "b.txt").write_text(
        "t,o,s,scene,a,a,b,b,s\n1,o1,S,Car,DQ,1,DQ,4,1\n2,o1,S,Car,NN,4,DQ,1,2\n"
    )
    url = DATA_SETS["loose"].source
    for name, stem, file, build in [
        ("tables", "oven", "a.txt", partial(build_tables, signs={"oven": -1})),
        ("answers", "light_fields", "b.txt", build_light_fields),
    ]:
        files = {f"{stem}.source": file_hash(served / file)}
        source = dict.fromkeys(files, f"{url}/{file}")
        monkeypatch.setitem(DATA_SETS, name, DataSet("Tests", "MIT", source, files, build))
    (data_root() / "tables").mkdir(parents=True)
    (data_root() / "tables/index.csv").write_text("Name,note,kind\nmine,kept,human\n")
    assert main(["data", "tables", "answers"]) == main(["data", "tables"]) == 0
    assert expand("tables") == ["table-mine", "table-oven"]
    assert "kept" in (data_root() / "tables/index.csv").read_text()
    oven = find_problem("table-oven").make(0)
    assert oven.utility(oven.domain.pool).tolist() == [-5, -9]
    (person,) = read_recording(data_root() / "answers/light_fields").people
    assert (person.pairs.tolist(), person.outcomes.tolist()) == ([[0, 1], [2, 0]], [1, 0])


@pytest.mark.parametrize("name", ["loose", "zipped"])
def test_colleagues_can_read_what_was_downloaded(served, name):
    assert main(["data", name]) == 0
    (ordinary := served / "ordinary").touch()
    assert {file.stat().st_mode for file in (data_root() / name).iterdir()} == {
        ordinary.stat().st_mode
    }


@pytest.mark.parametrize("mishap", ["hang up", "busy", "cut short"])
def test_a_download_that_fails_once_is_tried_again(served, monkeypatch, mishap):
    answer, requests = SimpleHTTPRequestHandler.do_GET, []

    def flaky(handler):
        requests.append(handler.path)
        if len(requests) > 1:
            answer(handler)
        elif mishap != "hang up":
            handler.send_response(503 if mishap == "busy" else 200)
            handler.send_header("content-length", "5")
            handler.end_headers()

    monkeypatch.setattr(SimpleHTTPRequestHandler, "do_GET", flaky)
    monkeypatch.setattr("time.sleep", lambda _: None)
    assert main(["data", "loose"]) == 0
    assert (kept("loose"), requests) == (FILES, ["/a.txt", "/a.txt", "/b.txt"])
