"""Requests and media that must be refused. Foreign names are only ever values of headers."""

import asyncio
import unicodedata

import httpx
import pytest

import pabbo
from pabbo.cli import main
from pabbo.web.app import make_app
from pabbo.web.guard import Guard
from pabbo.web.links import address_of, invitation, proxy_addresses
from pabbo.web.opening import make_panel


def refused(reply, status, cause):
    return (reply.status_code, cause in reply.json()["error"]) == (status, True)


def test_a_foreign_host_origin_or_site_is_refused(serve, study):
    web = serve(study)
    port, question = web.base_url.port, web.question()
    body = {"id": question["id"], "answer": "a"}
    for header, value, cause in [
        ("host", f"elsewhere.invalid:{port}", "Host"),
        ("host", "localhost.elsewhere.invalid", "Host"),
        ("host", "[", "Host"),
        ("host", f"192.0.2.1:{port}", "Host"),
        ("origin", "http://elsewhere.invalid", "Origin"),
        ("origin", f"http://127.0.0.1:{port + 1}", "Origin"),
        ("origin", "null", "Origin"),
        ("sec-fetch-site", "cross-site", "other sites"),
    ]:
        assert refused(web.post("/api/answer", json=body, headers={header: value}), 403, cause)
        assert refused(web.get("/api/status", headers={header: value}), 403, cause)
    assert study.history == []
    own = {"host": f"localhost:{port}", "origin": f"http://localhost:{port}"}
    web.post("/api/answer", json=body, headers=own).raise_for_status()


def test_off_loopback_every_route_needs_the_token(study):
    token = (panel := make_panel(study)).sidecar.token
    panel.links.publish([address_of("0.0.0.0", 8000)], shared=True)
    assert invitation(panel.links.current()).splitlines()[0].endswith(f":8000/?token={token}")
    guard = Guard(make_app(panel), "0.0.0.0", panel.links)
    transport = httpx.ASGITransport(guard)  # opens no socket

    async def visit():
        web = httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1:8000")
        api = ("/api/status", "/api/progress", "/api/question")
        for route in ("/", *api, "/answers.csv", "/static/page.js"):
            assert refused(await web.get(route), 403, "token is missing")
            for wrong in (token[:-1], "é"):
                assert refused(await web.get(route, params={"token": wrong}), 403, "token is wrong")
        (await web.get("/", headers={"authorization": f"Bearer {token}"})).raise_for_status()
        (await web.get("/", params={"token": token})).raise_for_status()
        (await web.get("/api/question")).raise_for_status()  # by the cookie
        assert refused(await web.get("/", headers={"host": "elsewhere.invalid"}), 403, "Host")

    asyncio.run(visit())


def test_the_token_is_private_and_lasts_until_its_file_is_deleted(serve, study):
    (web := serve(study)).stop()
    token, file = web.panel.sidecar.token, study.path.with_suffix(".db.web")
    assert file.stat().st_mode & 0o077 == 0
    assert make_panel(study).sidecar.token == token
    file.write_text("{")
    with pytest.raises(pabbo.PabboError, match="Delete it"):
        make_panel(study)
    file.unlink()
    assert make_panel(study).sidecar.token != token


def test_an_allowed_host_gets_in_with_the_token_and_no_other_does(run, photos):
    web = run("--items", "photos", "--allow-host", "https://Study.invalid:8443/")
    token = {"token": web.panel.sidecar.token}
    assert f"https://Study.invalid:8443/?token={token['token']}" in invitation(
        web.panel.links.current()
    )
    for headers in ({"host": "study.invalid"}, {}):  # a proxy may also send the server's own
        assert refused(web.get("/", headers=headers), 403, "token is missing")
    question = web.get("/api/question", params=token).json()
    body, origin = {"id": question["id"], "answer": "a"}, {"origin": "https://study.invalid:8443"}
    for host in ({"host": "study.invalid:8443"}, {"host": "study.invalid"}, {}):
        web.post("/api/answer", json=body, headers=origin | host).raise_for_status()
    for name in ("other.invalid", "sub.study.invalid", "study.invalid.other.invalid", "192.0.2.1"):
        for headers in ({"host": name}, {"origin": f"https://{name}"}):
            assert refused(web.get("/", params=token, headers=headers), 403, "--allow-host NAME")
    for name in ("*", "*.invalid", "", "two words", "["):
        with pytest.raises(pabbo.PabboError, match="not a host's name"):
            proxy_addresses(name)


@pytest.mark.parametrize("by_command", [True, False])
def test_links_are_revoked_while_the_server_runs_and_the_settings_stay(
    run, photos, capsys, by_command
):
    web = run("--items", "photos", "--blind", "--allow-host", "study.invalid")
    web.get("/", params={"token": web.panel.sidecar.token}).raise_for_status()
    question = web.question()
    if by_command:
        assert main(["serve", "study.db", "--new-links"]) == 0
    else:
        (photos.parent / "study.db.web").unlink()
    assert refused(web.get("/api/question"), 403, "revoked")
    token = web.panel.links.current().token
    assert (token in capsys.readouterr().out) == by_command
    assert web.get("/api/question", params={"token": token}).json() == question
    assert refused(web.get("/api/results", params=web.owner), 403, "for its owner")
    web.stop()
    again = run("--allow-host", "study.invalid").get("/api/question", params={"token": token})
    assert again.json() == question and question["options"] == [{}, {}] and question["media"]


def test_malformed_and_oversized_requests_change_nothing(serve, study):
    web = serve(study)
    question = web.question()
    good = {"id": question["id"], "answer": "a"}
    for content in (b"", b"{", b"[]", b"null", b"\xff\xfe", b"[" * 60_000, b'{"id": "1"}'):
        assert refused(web.post("/api/answer", content=content), 400, "malformed")
    for change in [
        *({"id": id} for id in (None, [], "", "9" * 5000, "7-abc", "²-1")),
        *({"answer": answer} for answer in (None, "c", 7, 1.5, True, {}, [["a"]])),
        *({"rater": rater} for rater in (5, ["r"], "r" * 5000)),
    ]:
        reply = web.post("/api/answer", json=good | change)
        assert reply.is_client_error and reply.json()["error"], change
    assert refused(web.post("/api/answer", json=good | {"pad": "x" * 64_000}), 413, "64 kB")
    assert refused(web.post("/api/undo", content=iter([b" " * 40_000] * 2)), 413, "64 kB")
    assert web.get("/api/question", params={"rater": "r" * 5000}).is_client_error
    assert refused(web.get("/api/answer"), 405, "Method")
    assert refused(web.get("/docs"), 404, "Not Found")
    assert (study.history, web.question()) == ([], question)


def shown(serve, folder, cell):
    """The reply for the media of `cell`, in a column of files."""
    rows = [{"n": 1, "file": cell}, {"n": 2, "file": "navy.png"}]
    study = pabbo.Study(pabbo.Items(rows, "n", exclude=["file"]), "random")
    web = serve(study, media="File", folder=folder)
    question = web.question()
    return web.get(question["media"][question["options"].index(rows[0])])


def test_only_media_inside_the_folder_are_served(serve, photos):
    (secret := photos.parent / "secret.txt").write_text("the secret")
    (photos / "link.txt").symlink_to(secret)
    (photos / "notes.py").write_text("the secret")
    for cell, cause in {
        "../secret.txt": "outside the media folder",
        "..\\secret.txt": "outside the media folder",
        str(secret): "outside the media folder",
        "link.txt": "outside the media folder",
        "notes.py": "not a picture",
        "absent.png": "absent.png is missing",
        None: "is empty",
    }.items():
        assert refused(shown(serve, photos, cell), 422, cause)


def test_no_url_reaches_a_file_that_the_study_does_not_name(serve, photos):
    web = serve(pabbo.Study(pabbo.Items.from_folder(photos), "random"), media="file", folder=photos)
    for url in ("/media/navy.png", "/media/..%2Fnavy.png", "/static/%2E%2E/app.py", "/navy.png"):
        assert refused(web.get(url), 404, "")


def test_names_from_windows_and_macos_find_their_files(serve, photos):
    (photos / "old").mkdir()
    (photos / "old" / "a.txt").write_bytes("déjà".encode("utf-16"))
    (photos / unicodedata.normalize("NFD", "café.txt")).write_text("black")
    assert shown(serve, photos, "old\\a.txt").text == "déjà"
    assert shown(serve, photos, "café.txt").text == "black"


def test_a_column_of_prose_is_shown_as_text(serve):
    rows = [{"reply": text} for text in ("<b>Yes</b>", "../study.db", "See index.html")]
    web = serve(pabbo.Study(pabbo.Items(rows, "reply"), "random"), media="reply", gallery=3)
    replies = [web.get(url) for url in web.question()["media"]]
    assert {reply.text for reply in replies} == {row["reply"] for row in rows}
    assert all(reply.headers["content-type"].startswith("text/plain") for reply in replies)
