"""The routes, against a real server."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image

import pabbo
from pabbo.policies.compass.inference import CompassPolicy
from pabbo.web.tables import TABLES


def swatch(option):
    return Image.new("L", (4, 4), round(option["redness"]))


def test_a_question_stays_until_it_is_answered_and_an_answer_counts_once(serve, study):
    web = serve(study)
    assert web.status().items() >= {"best": None, "answers": 0, "settled": False}.items()
    question = web.question()
    assert web.question() == question
    assert [web.answer(question, a).status_code for a in ("b", "b", "a")] == [200, 200, 409]
    assert pabbo.Study.open(study.path).history == [pabbo.Comparison(*question["options"], "b")]
    assert web.status().items() >= {"best": question["options"][1], "answers": 1}.items()
    assert web.question()["id"] != question["id"]


def test_a_long_panel_is_served_without_reading_every_answer(serve, monkeypatch):
    sizes, read = [], CompassPolicy._inference

    def counted(self, history):
        sizes.append(len(history))
        return read(self, history)

    monkeypatch.setattr(CompassPolicy, "_inference", counted)
    # Every rater is offered the same duel, so the later ones need the fallbacks.
    propose = CompassPolicy.propose
    monkeypatch.setattr(CompassPolicy, "propose", lambda *a: propose(*a) and np.eye(2)[:, :1])
    rng, study = np.random.default_rng(0), pabbo.Study({"x": pabbo.Float(0, 1)})
    for turn, (a, b) in enumerate(rng.random((260, 2))):
        study.add({"x": a}, {"x": b}, "a" if a > b else "b", rater=f"r{turn % 2}")
    web = serve(study)
    questions = [web.question(rater) for rater in "abc"]
    assert len({str(question["options"]) for question in questions}) == 3
    web.answer(questions[0], "a", "a").raise_for_status()
    progress = web.get("/api/progress").json()
    assert progress["answers"] == 261 and 0 < max(sizes) <= 200
    assert web.status() == progress | {"best": study.best()} and max(sizes) <= 200


def test_racing_copies_of_an_answer_count_once(serve, study):
    web = serve(study)
    question = web.question("ann")
    with ThreadPoolExecutor(6) as pool:
        replies = list(pool.map(lambda answer: web.answer(question, answer, "ann"), "ababab"))
    (stored,) = study.history
    assert [r.status_code for r in replies] == [
        200 if a == stored.answer else 409 for a in "ababab"
    ]


def test_each_rater_has_a_question_and_an_undo_of_their_own(serve, study):
    web = serve(study)
    ann, bob = web.question("ann"), web.question("bob")
    assert ann["options"] != bob["options"]
    assert web.answer(ann, "a", "bob").status_code == 400
    web.answer(ann, "a", "ann").raise_for_status()
    web.answer(bob, "tie", "bob").raise_for_status()
    for stranger in ("cy", None):
        assert "nothing to undo" in web.undo(stranger).json()["error"]
    web.post("/api/undo", json={"rater": "ann"}).raise_for_status()
    assert [each.answer for each in study.history] == ["tie"]
    assert web.question("ann") == ann


def test_a_stale_tab_cannot_answer_a_question_that_undo_withdrew(serve, study):
    web = serve(study)
    web.answer(first := web.question(), "a")
    withdrawn = web.question()
    web.post("/api/undo").raise_for_status()
    assert web.answer(withdrawn, "a").status_code == 409
    assert (study.history, web.question()) == ([], first)


def test_a_tab_left_open_on_another_study_cannot_answer(serve, study):
    web, other = serve(study), serve(pabbo.Study(study.space, "random", seed=1))
    web.question()
    assert web.answer(other.question(), "a").status_code == 409
    assert study.history == []


def test_a_restart_keeps_the_open_question_and_knows_a_repeated_answer(serve, study):
    web = serve(study, render=swatch)
    web.answer(answered := web.question("ann"), "a", "ann")
    waiting = web.question("ann")
    web.stop()
    web = serve(pabbo.Study.open(study.path), render=swatch)
    assert web.question("ann") == waiting
    assert [web.answer(answered, a, "ann").status_code for a in "ab"] == [200, 409]
    assert web.status()["answers"] == 1


@pytest.mark.parametrize("answer", [2, [2, 0, 1, 3]])
def test_a_gallery_takes_a_position_or_an_order(serve, study, answer):
    web = serve(study, gallery=4)
    question = web.question()
    assert [web.answer(question, a).status_code for a in (4, answer, answer, 1)] == [
        *(400, 200, 200, 409)
    ]
    assert web.status().items() >= {"best": question["options"][2], "answers": 1}.items()


def test_a_gallery_is_answered_among_the_options_that_were_seen(serve, study):
    web = serve(study, gallery=4)
    options = (question := web.question())["options"]

    def send(answer, unseen):
        body = {"id": question["id"], "answer": answer, "unseen": unseen}
        return web.post("/api/answer", json=body).status_code

    assert [send(1, [1]), send(0, [1, 2, 3]), send(4, [1])] == [400] * 3
    assert [send([3, 0], [1]), send([3, 0], [1]), send([3, 0], [])] == [200, 200, 409]
    pairs = [(3, 0), (3, 2), (0, 2)]
    expected = [pabbo.Comparison(options[a], options[b], "a") for a, b in pairs]
    assert (pabbo.Study.open(study.path).history, study.answered) == (expected, 1)
    web.post("/api/undo").raise_for_status()
    assert web.question() == question


def test_a_rater_can_undo_their_drop(serve, study):
    web = serve(study)
    question = web.question("ann")
    body = {"id": question["id"], "rater": "ann"}
    assert web.post("/api/drop", json=body | {"position": 2}).status_code == 400
    web.post("/api/drop", json=body | {"position": 1}).raise_for_status()
    assert question["options"][1] not in web.question("ann")["options"]
    web.post("/api/undo", json={"rater": "ann"}).raise_for_status()
    assert web.question("ann") == question


def test_the_results_are_the_studys_own(serve, study, tmp_path):
    web = serve(study)
    assert web.get("/api/results").json()["ranking"] == []
    for _ in range(15):
        a, b = (question := web.question())["options"]
        web.answer(question, "a" if a["redness"] > b["redness"] else "b")
    results = web.get("/api/results").json()
    assert [row["option"] for row in results["ranking"] if row["best"]] == [study.best()]
    for row in results["ranking"]:
        assert row.items() >= vars(study.ranking()[row["place"] - 1]).items()
    assert [each["name"] for each in results["inputs"]] == ["redness", "outline"]
    assert results["rules"][0]["text"].startswith("redness >=")
    (tmp_path / "answers.csv").write_bytes(web.get("/answers.csv").content)
    (copy := pabbo.Study(study.space, "random")).import_csv(tmp_path / "answers.csv")
    assert copy.history == study.history


def test_a_blind_study_gives_away_no_name_or_value(serve, photos):
    rows = [
        {"file": path.name, "price": 76.54321 + n / 1000} for n, path in enumerate(photos.iterdir())
    ]
    study = pabbo.Study(pabbo.Items(rows, "file"), "random")
    (photos / "navy.png").unlink()
    (exif := Image.Exif()).update({0x013B: "Annie Artist"})
    Image.new("RGB", (60, 40), "teal").save(photos / "teal.png", "jpeg", exif=exif)
    web, replies = serve(study, media="file", folder=photos, blind=True), []
    web.event_hooks = {"response": [replies.append]}
    for turn in range(12):
        question = web.question()
        for url in question["media"]:
            web.get(url), web.get(f"/api{url}")
        web.answer(question, "nonsense"), web.answer(question, "a"), web.answer(question, "b")
        if turn == 10:
            web.post("/api/drop", json={"id": web.question()["id"], "position": 0})
    for route in ("/api/status", "/api/about"):
        web.get(route).raise_for_status()
    for route in ("/results", "/api/results", *(f"/{name}" for name in TABLES)):
        assert web.get(route).status_code == web.get(f"{route}?owner=0").status_code == 403
    assert {reply.status_code for reply in replies} >= {200, 400, 403, 409, 422}
    seen = "".join(f"{reply.url} {reply.headers} {reply.text}" for reply in replies)
    for secret in [
        "price",
        "76.54",  # with a point, which no random key can hold
        "Annie",
        "JFIF",
        *(row["file"].removesuffix(".png") for row in rows),
    ]:
        assert secret not in seen
    assert web.get("/api/results", params=web.owner).json()["best"] == study.best()


def test_a_blind_option_cannot_be_recognised_by_its_address_or_headers(serve, photos):
    study = pabbo.Study(pabbo.Items.from_folder(photos), "random")
    web, urls, tags, dates = serve(study, media="file", folder=photos, blind=True), [], [], set()
    for age, file in enumerate(photos.iterdir()):
        os.utime(file, (1e9 + 1e6 * age,) * 2)
    for _ in range(6):  # so that each of the five files is shown, most of them again
        for url in (question := web.question())["media"]:
            headers = web.get(url).raise_for_status().headers
            urls.append(url), tags.append(headers["etag"]), dates.add(headers["last-modified"])
        web.answer(question, "a")
    assert (len(set(urls)), len(set(tags)), len(dates)) == (12, 12, 1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"blind": True}, "give it media or render"),
        ({"media": "file"}, "needs a table of items"),
        ({"render": "draw.py"}, "must be a function"),
        ({"gallery": 10}, "9"),
        ({"port": 70_000}, "at most 65535"),
        ({"folder": "no/such"}, "no media folder"),
    ],
)
def test_bad_arguments_are_refused_before_serving(study, arguments, cause):
    with pytest.raises(pabbo.PabboError, match=cause):
        pabbo.serve(study, **{"port": 0} | arguments)


def test_a_port_in_use_is_named(serve, study):
    port = serve(study).base_url.port
    with pytest.raises(pabbo.PabboError, match=f"port {port}: Address already in use"):
        pabbo.serve(study, port=port)
