"""When options are rendered: once each, side by side, and ahead of their question."""

import io
import sys
import threading
import time

import pytest
from PIL import Image

import pabbo
from pabbo.study.hosting import left_out, open_questions, revision
from pabbo.web import studio

pytestmark = pytest.mark.usefixtures("without_pyplot")


def swatch(option):
    return Image.new("L", (4, 4), round(option["redness"]))


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_each_option_is_rendered_once_and_served_in_its_place(serve):
    study, calls = pabbo.Study({"redness": pabbo.Int(1, 4)}, "random"), []
    web = serve(study, render=lambda option: calls.append(option) or swatch(option))
    for _ in range(6):
        question = web.question()
        for option, url in zip(question["options"], question["media"], strict=True):
            assert (
                Image.open(io.BytesIO(web.get(url).content)).getpixel((0, 0)) == option["redness"]
            )
        web.answer(question, "a")
    assert len(calls) == 4
    assert web.get(url, headers={"range": "bytes=1-3"}).content == b"PNG"
    assert web.get(url, headers={"if-none-match": web.get(url).headers["etag"]}).status_code == 304


def test_a_full_cache_forgets_the_oldest_and_renders_it_again(serve, study, monkeypatch):
    monkeypatch.setattr(studio, "CACHE_BYTES", 200)  # two swatches
    calls = []
    web = serve(study, render=lambda option: calls.append(option) or swatch(option), serial=True)
    first = web.question("ann")["media"]
    for url in first:
        web.get(url).raise_for_status()
    for url in web.question("bob")["media"]:
        web.get(url).raise_for_status()
    assert len(calls) == 4
    web.get(first[0]).raise_for_status()
    assert len(calls) == 5


def test_a_slow_render_says_so_and_holds_up_nobody_else(serve, study):
    stuck, release = study.ask(rater="ann").a, threading.Event()
    web = serve(study, render=lambda option: option == stuck and release.wait(100) and "late")
    slow = web.question("ann")["media"][0]
    assert web.get(f"/api{slow}").json() == {"kind": "working"}
    for url in (question := web.question("bob"))["media"]:
        web.get(url).raise_for_status()
    web.answer(question, "a", "bob").raise_for_status()
    release.set()
    assert web.get(slow).text == "late"


def test_renders_take_turns_once_they_are_seen_to_share_a_file(serve, study, tmp_path):
    def render(option):
        swatch(option).save(tmp_path / "out.png")
        threading.Event().wait(0.02)
        return tmp_path / "out.png"

    web = serve(study, render=render)
    for question in [web.question(rater) for rater in "abcd"]:
        for option, url in zip(question["options"], question["media"], strict=True):
            picture = Image.open(io.BytesIO(web.get(url).content))
            assert picture.tobytes() == swatch(option).tobytes()


@pytest.mark.parametrize("in_files", [False, True])
def test_a_gallerys_renders_run_side_by_side(serve, study, tmp_path, in_files):
    together = threading.Barrier(4)

    def render(option):
        together.wait(30)
        swatch(option).save(file := tmp_path / f"{option['redness']}.png")
        return file if in_files else "drawn"

    web = serve(study, render=render, gallery=4)
    assert [web.get(url).status_code for url in web.question()["media"]] == [200] * 4


@pytest.mark.parametrize("cause", ["serial", "pyplot"])
def test_renders_that_draw_on_one_canvas_never_mix_up_their_options(
    serve, study, monkeypatch, cause
):
    canvas = []

    def render(option):
        if cause == "pyplot":  # as an import inside the function would
            monkeypatch.setitem(sys.modules, "matplotlib.pyplot", sys)
        canvas[:] = [option["redness"]]
        time.sleep(0.02)
        return str(canvas[0])

    web = serve(study, render=render, gallery=4, serial=cause == "serial")
    question = web.question()
    shown = [float(web.get(url).text) for url in question["media"]]
    assert shown == [option["redness"] for option in question["options"]]


@pytest.mark.parametrize(("gallery", "answers"), [(None, ["a", "b", "tie", "b"]), (3, [2, 0])])
def test_the_next_question_is_rendered_while_the_rater_looks(serve, monkeypatch, gallery, answers):
    monkeypatch.setattr(studio, "NOTICEABLE_SECONDS", 0)
    study = pabbo.Study({"redness": pabbo.Float(0, 255), "size": pabbo.Float(0, 1)})
    alone, calls = pabbo.Study(study.space), []
    web = serve(study, render=lambda option: calls.append(option) or "drawn", gallery=gallery)
    settings = revision(study)

    def ask_alone():
        return alone.ask_gallery(gallery) if gallery else alone.ask()

    for answer in answers:
        question = web.question()
        assert question["options"] == ask_alone().options  # looking ahead changes no question
        alone.tell(ask_alone(), answer)
        coming = ask_alone().options
        wait_until(lambda coming=coming: all(option in calls for option in coming))
        assert revision(study) - settings == revision(alone) - 2
        web.answer(question, answer).raise_for_status()
    assert all(calls.count(option) == 1 for option in calls)


def test_in_a_panel_the_next_duel_is_rendered_whatever_the_others_answer(serve, study, monkeypatch):
    monkeypatch.setattr(studio, "NOTICEABLE_SECONDS", 0)
    calls = []
    web = serve(study, render=lambda option: calls.append(option) or "drawn")
    bob = web.question("bob")
    ann = web.question("ann")
    wait_until(lambda: [q.rater for q in open_questions(study)].count("ann") == 2)
    coming = [q for q in open_questions(study) if q.rater == "ann"][1].options
    wait_until(lambda: all(option in calls for option in coming))
    web.answer(bob, "b", "bob"), web.answer(ann, "a", "ann")
    assert web.question("ann")["options"] == coming
    web.post("/api/undo", json={"rater": "ann"}).raise_for_status()
    assert web.question("ann") == ann


@pytest.mark.parametrize("blind", [False, True])
def test_a_pages_media_are_still_served_after_a_restart(serve, study, blind):
    web = serve(study, render=swatch, blind=blind)
    before = {url: web.get(url).content for url in web.question("ann")["media"]}
    web.stop()
    web = serve(pabbo.Study.open(study.path), render=swatch)
    assert {url: web.get(url).raise_for_status().content for url in before} == before


def test_a_truncated_picture_is_left_out_once_skipped_and_is_back_once_mended(serve, photos):
    study = pabbo.Study(pabbo.Items.from_folder(photos), "random")
    Image.effect_noise((200, 200), 50).save(file := photos / "navy.png", "jpeg")
    file.write_bytes((whole := file.read_bytes())[: len(whole) // 2])
    web, skipped = serve(study, media="file", folder=photos), 0
    for _ in range(12):
        question = web.question()
        shown = {web.get(url).status_code for url in question["media"]} == {200}
        web.answer(question, "a" if shown else "skip").raise_for_status()
        skipped += not shown
    (named,) = web.get("/api/results").json()["left_out"]
    assert (skipped, named["option"]["file"], named["reason"]) == (1, "navy.png", "failed")
    web.stop()
    file.write_bytes(whole)
    serve(study)
    wait_until(lambda: not left_out(study))


def test_an_option_that_hangs_is_left_out_until_its_render_ends(serve, study, monkeypatch):
    monkeypatch.setattr(studio, "OVERDUE_SECONDS", 0)
    stuck, release = study.ask().a, threading.Event()
    web = serve(study, render=lambda option: (option == stuck and release.wait(100)) or "drawn")
    web.get((question := web.question())["media"][1]).raise_for_status()
    wait_until(lambda: web.panel.studio.hangs(stuck))
    web.answer(question, "skip").raise_for_status()
    assert left_out(study) == [(stuck, "failed")]
    release.set()
    wait_until(lambda: not left_out(study))


def unanswerable(web, ideal, questions=30):
    """How many questions a rater who wants this gain has to skip, since they cannot be shown."""
    skipped = 0
    for _ in range(questions):
        question = web.question()
        options, urls = question["options"], question["media"]
        unseen = [n for n, url in enumerate(urls) if not web.get(url).is_success]
        seen = [n for n in range(len(urls)) if n not in unseen]
        best = min(seen, key=lambda n: abs(options[n]["gain"] - ideal), default=0)
        answer = "skip" if len(seen) < 2 else best if len(urls) > 2 else "ab"[best]
        body = {"id": question["id"], "answer": answer, "unseen": unseen}
        web.post("/api/answer", json=body).raise_for_status()
        skipped += answer == "skip"
    return skipped


def unstable(option):
    if option["gain"] > 6.5:
        raise ValueError("The filter is unstable.")
    return "stable"


def test_the_search_stays_out_of_where_render_raises(serve):
    study = pabbo.Study({"gain": pabbo.Float(0, 10), "taps": pabbo.Int(1, 64)})
    web = serve(study, render=unstable, gallery=4)
    assert unanswerable(web, ideal=6) <= 5

    def guess_works():
        return (web.get("/api/results").json()["untried"] or {"option": study.best()})["option"][
            "gain"
        ] <= 6.5

    wait_until(guess_works)
    assert left_out(study) and all(option["gain"] > 6.5 for option, _ in left_out(study))
