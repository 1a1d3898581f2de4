"""Several raters at one server: their quotas, what one of them cannot do, and their results."""

import csv
import io
import threading
from dataclasses import asdict

import httpx
import pytest

import pabbo
from pabbo.study import ledger
from pabbo.web import results
from pabbo.web.background import in_background
from pabbo.web.tables import TABLES

TEAS = [{"name": f"tea {n}", "strength": n} for n in range(4)]


def download(web, name):
    reply = web.get(f"/{name}", params=web.owner).raise_for_status()
    return list(csv.DictReader(io.StringIO(reply.text)))


def test_each_rater_has_a_quota_that_skips_do_not_fill_and_a_restart_keeps(serve, study):
    web = serve(study, quota=2)
    spare = web.question("ann")
    study.tell(study.ask_batch(3, rater="ann")[1], "a")
    study.tell(study.ask_batch(2, rater="ann")[1], "b")
    assert web.question("ann") == {"answered": 2, "quota": 2, "done": True}
    assert web.answer(spare, "a", "ann").status_code == 409
    for answer, answered in (("skip", 0), ("tie", 0), ("a", 1)):
        question = web.question("bob")
        assert question["answered"] == answered
        web.answer(question, answer, "bob").raise_for_status()
    web.answer(question, "a", "bob").raise_for_status()  # the last one, sent again
    web.stop()
    cookies, web = web.cookies, serve(pabbo.Study.open(study.path))
    web.cookies = cookies
    assert web.question("bob")["done"] and study.raters == {"ann": 2, "bob": 2}
    web.post("/api/undo", json={"rater": "bob"}).raise_for_status()
    assert web.question("bob") == question


@pytest.mark.parametrize("settings", [{}, {"quota": 5}, {"trust_raters": True}])
def test_only_the_owner_drops_an_option_for_a_panel_unless_raters_are_trusted(
    serve, study, settings
):
    web = serve(study, **settings)
    if "quota" not in settings:  # which makes it a panel from the start
        for rater in ("ann", "bob"):
            web.answer(web.question(rater), "a", rater)
    body = {"id": (question := web.question("ann"))["id"], "position": 0}
    if not settings.get("trust_raters"):
        for params in ({}, {"owner": "guess"}):
            reply = web.post("/api/drop", json=body, params=params)
            assert reply.status_code == 403 and "--trust-raters" in reply.json()["error"]
        change = {"option": question["options"][0], "kept": False}
        assert web.post("/api/keep", json=change).status_code == 403
        assert web.question("ann") == question
    params = {} if settings.get("trust_raters") else web.owner
    web.post("/api/drop", json=body, params=params).raise_for_status()
    assert question["options"][0] not in web.question("ann")["options"]


def test_one_rater_cannot_settle_a_panels_study(serve):
    study = pabbo.Study(pabbo.Items(TEAS, "name"))

    def judge(rater):
        for a in list(range(4)) * 4:
            for b in range(a):
                study.add(f"tea {a}", f"tea {b}", "a", rater=rater)

    def settled(web):
        routes = ("progress", "status", "results")
        return {web.get(f"/api/{route}").json()["settled"] for route in routes}

    judge("ann")
    assert study.settled and settled(serve(study)) == {True}  # she is alone there
    assert settled(serve(study, quota=50, trust_raters=True)) == {True}
    assert settled(web := serve(study, trust_raters=False)) == {False}
    judge("bob")
    assert settled(web) == {False}  # the next three might all disagree
    for rater in "cdefgh":
        judge(rater)
    assert settled(web) == {True}


def test_a_step_is_undone_only_by_its_own_browser_the_raters_link_or_the_owner(serve, study):
    ann = serve(study)
    for _ in range(3):
        ann.answer(ann.question("ann"), "a", "ann").raise_for_status()
    other = ann.another()
    assert other.undo("ann").status_code == 403  # with no cookie yet, and then with its own
    assert other.undo("Ann").status_code == other.undo("ann", key="guess").status_code == 403
    other.answer(other.question("ann"), "a", "ann").raise_for_status()  # which earns it one step
    assert [other.undo("ann").status_code for _ in range(2)] == [200, 403]
    assert other.undo("ann", key=ann.panel.sidecar.key("bob")).status_code == 403
    assert other.get("/api/link?name=ann").status_code == 403 and study.answered == 3
    link = httpx.URL(other.get("/api/link", params=ann.owner | {"name": "ANN"}).json()["link"])
    ann.undo("ann").raise_for_status()
    other.undo("ann", key=link.params["key"]).raise_for_status()
    other.undo("ann", **ann.owner).raise_for_status()
    assert study.answered == 0


def test_a_program_without_cookies_can_undo_for_a_lone_user_but_not_in_a_panel(serve, study):
    web = serve(study)
    for raters, status in ((["ann"], 200), (["ann", "bob"], 403)):
        for rater in raters:
            web.another().answer(web.question(rater), "a", rater).raise_for_status()
        assert web.another().undo("ann").status_code == status


def test_a_panels_names_and_answers_are_the_owners_until_they_are_shared(serve, two_camps):
    web, routes = serve(two_camps), ["/api/results", "/api/status", *(f"/{n}" for n in TABLES)]
    assert not any("r11" in web.get(route).text for route in routes)
    assert web.get("/api/results").json()["ranked"] == 14
    assert "--share-answers" in web.get("/answers.csv").json()["error"]
    for client, key in ((web, web.owner), (serve(two_camps, share_answers=True), {})):
        naming = [route for route in routes if "r11" in client.get(route, params=key).text]
        assert naming == ["/api/results", "/answers.csv", "/raters.csv"]


def test_the_rater_past_the_limit_is_told_so(serve, study, monkeypatch):
    monkeypatch.setattr(ledger, "MAX_RATERS", 2)
    web = serve(study)
    for rater in ("ann", "bob"):
        web.answer(web.question(rater), "a", rater).raise_for_status()
    assert "limit of 2 raters" in web.get("/api/question?rater=cy").json()["error"]
    web.answer(web.question("ann"), "a", "ann").raise_for_status()


def test_the_results_and_their_downloads_are_the_panels_own(serve, two_camps, monkeypatch):
    monkeypatch.setattr(results, "ROWS", (5, 50))
    web, study = serve(two_camps), two_camps
    first, whole = (web.get("/api/results", params=web.owner | {"more": n}).json() for n in (0, 1))
    assert (len(first["ranking"]), first["rater_count"], first["ranked"]) == (5, 12, 14)
    extra = {"towards_quota": None, "best": None}
    assert whole["raters"] == [pytest.approx(asdict(row) | extra) for row in study.panel()]
    assert [camp["raters"] for camp in whole["camps"]] == [6, 6]
    assert whole["ranking"][0]["option"] == whole["best"] and whole["disagreement"] is None
    rows = zip(study.ranking(), whole["ranking"], download(web, "ranking.csv"), strict=True)
    for own, shown, written in rows:
        assert own.option["name"] == shown["option"]["name"] == written["name"]
        for end in ("low", "high"):
            assert [shown[end], float(written[end])] == pytest.approx([getattr(own, end)] * 2)
    camps = download(web, "camps.csv")
    for camp in (1, 2):
        names = [row["name"] for row in camps if row["camp"] == str(camp)]
        assert names == [row.option["name"] for row in study.ranking(camp=camp)]
    raters = download(web, "raters.csv")
    assert [int(row["camp"]) for row in raters] == [row.camp for row in study.panel()]
    assert not raters[0]["rater"].startswith("=")


def test_each_raters_own_best_and_progress_where_that_is_the_goal(serve):
    study = pabbo.Study(pabbo.Items(TEAS, "name"), goal="personal")
    for a, b in [(0, 1), (1, 2), (2, 3), (0, 3), (0, 2)] * 2:
        study.add(f"tea {a}", f"tea {b}", "a", rater="ann")
        study.add(f"tea {a}", f"tea {b}", "b", rater="bob")
    web = serve(study)
    raters = web.get("/api/results", params=web.owner).json()["raters"]
    own = {"rater": "bob", "key": web.panel.sidecar.key("bob")}
    assert "own_best" not in web.get("/api/results?rater=bob").json()
    assert web.get("/api/results", params=own).json()["own_best"] == raters[1]["best"]
    assert [row["best"]["option"]["name"] for row in raters] == ["tea 0", "tea 3"]
    assert [row["best.name"] for row in download(web, "raters.csv")] == ["tea 0", "tea 3"]
    answers = [web.get(f"/api/progress?rater={name}").json()["answers"] for name in ("ann", "cy")]
    assert answers == [10, 0]


def test_the_page_says_why_the_best_is_not_in_first_place():
    study = pabbo.Study(pabbo.Items([{"name": n, "x": n} for n in range(12)], "name"))
    for winner in [1, 2, 3, 4, 5, 6] * 3:
        study.add(winner, winner - 1, "a")
    report = results.report(study, rows=1)
    top, best = report["ranking"]
    assert top["option"]["x"] > 6 == best["option"]["x"] and best["best"]
    assert f"in place {best['place']} " in report["disagreement"]
    assert "only a guess" in report["disagreement"]


def test_a_panels_results_are_made_in_another_process_and_hold_up_no_question(
    serve, two_camps, monkeypatch
):
    web = serve(two_camps)
    with monkeypatch.context() as here:
        here.setattr(pabbo.Study, "ranking", lambda *_: pytest.fail("ranked in this process"))
        assert web.get("/api/results").json()["ranked"] == 14
    started, release = threading.Event(), threading.Event()

    def slow(study):  # which cannot be sent to another process, like a `feasible` lambda
        started.set()
        release.wait(60)
        return study.answered

    outcome = in_background(web.panel.analyst, slow)
    assert started.wait(60)
    web.answer(web.question("r1"), "a", "r1").raise_for_status()
    assert not outcome.done()
    release.set()
    assert (outcome.result(), web.get("/api/results").json()["answers"]) == (240, 241)
