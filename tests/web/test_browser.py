"""The question page in a browser. The tests are few and long, since each page costs a process."""

import io
import json
import runpy
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import pabbo
from tests.web.pages import (
    PHONE,
    check_layout_and_access,
    downloaded,
    past_a_double_click,
    press,
    ready,
    until,
)

EXAMPLES = Path(__file__).parents[2] / "examples"
FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_pictures_by_keyboard_with_undo_a_reload_and_a_restart(serve, visit, tmp_path):
    example = runpy.run_path(str(EXAMPLES / "colour_grade.py"))
    scene = example["landscape"](90, 60)
    study = pabbo.Study(example["SPACE"], "random", budget=3, path=tmp_path / "grade.db")
    web = serve(study, render=(render := lambda option: example["grade"](scene, option)))
    page = visit(web)
    ready(page)
    check_layout_and_access(page)

    page.keyboard.press("z")
    page.keyboard.press("ArrowRight")
    expect(page.get_by_role("dialog", name="Option B")).to_be_visible()
    page.keyboard.press("Escape")
    second = press(page, "ArrowRight")
    press(page, "a")
    assert press(page, "u") == second
    page.reload()
    assert ready(page) == second
    press(page, "s")
    page.keyboard.press("Tab")  # from the heading, straight to the first choice
    waiting = press(page, "Enter")
    expect(page.locator("#count")).to_have_text("2 of 3")

    port = web.base_url.port
    web.stop()
    page.keyboard.press("t")
    expect(page.locator("#problem")).to_contain_text("cannot be reached")
    serve(pabbo.Study.open(study.path), port, render=render)
    expect(page.locator("#problem")).to_be_empty()
    assert ready(page) == waiting
    press(page, "t")
    assert [each.answer for each in study.history] == ["b", "a", "tie"]

    page.get_by_role("link", name="See the results").click()  # the advice to stop
    expect(page.get_by_role("img", name="The best so far")).to_be_visible()
    expect(page.locator(".charts figure")).to_have_count(5)
    check_layout_and_access(page)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download answers").click()
    assert len(download.value.path().read_text().splitlines()) == 4

    winner = page.locator(".leader").first
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.evaluate("() => { window.setTimeout = () => {}; }")  # so that the button stays at Copied
    copy = winner.get_by_role("button", name="Copy settings").element_handle()
    # The second time as over plain HTTP to another machine, where a page may not write to it.
    for script in (
        "0",
        "navigator.clipboard.writeText('').then(() => delete Clipboard.prototype.writeText)",
    ):
        page.evaluate(script)
        copy.evaluate("button => { button.textContent = 'Copy'; }")
        copy.click()
        expect(winner.get_by_role("button", name="Copied")).to_be_visible()
        assert json.loads(page.evaluate("navigator.clipboard.readText()")) == study.best()
    settings = downloaded(page, winner, "Download settings", "best.json")
    assert json.loads(settings) == study.best()
    picture = Image.open(io.BytesIO(downloaded(page, winner, "Download picture", "best.png")))
    np.testing.assert_allclose(picture, 255 * render(study.best()).clip(0, 1), atol=0.51)


def test_switching_sounds_keeps_the_position(serve, visit):
    example = runpy.run_path(str(EXAMPLES / "synth_sound.py"))
    study = pabbo.Study(example["SPACE"], "random")
    page = visit(serve(study, render=example["render"]), color_scheme="dark")
    first = ready(page)
    check_layout_and_access(page)
    page.get_by_role("slider").evaluate("s => { s.value = 2; s.oninput({target: s}); }")
    # Slowed, so that neither ends however busy the machine is.
    page.locator("audio").evaluate_all("all => all.forEach(a => a.playbackRate = 0.0625)")
    for name, paused in (("A", [False, True]), ("B", [True, False])):
        page.keyboard.press("l")
        expect(page.get_by_role("button", name=f"Pause Option {name}")).to_be_visible()
        assert page.locator("audio").evaluate_all("all => all.map(a => a.paused)") == paused
    a, b = page.locator("audio").evaluate_all("all => all.map(a => a.currentTime)")
    assert 1.9 < a <= b + 0.01 < a + 1
    page.get_by_role("button", name="Choose B").click()
    ready(page, first)
    assert [each.answer for each in study.history] == ["b"]


def test_a_blind_gallery_by_touch_on_a_phone(serve, visit, photos):
    study = pabbo.Study(pabbo.Items.from_folder(photos), "random")
    web = serve(study, media="file", folder=photos, gallery=4, blind=True)
    gallery = study.ask_gallery(4, rater="ann")
    page = visit(web, "?rater=ann", **PHONE)
    first = ready(page)
    check_layout_and_access(page)
    assert ".png" not in page.content()
    page.get_by_role("button", name="Drop 1").tap()
    ready(page, first)
    assert gallery.options[0] not in study.ask_gallery(4, rater="ann").options
    page.get_by_role("button", name="Undo").tap()
    expect(page.locator("#options")).to_have_attribute("data-question", first)
    ready(page)
    page.get_by_role("button", name="Choose 3").tap()
    ready(page, first)
    assert study.best() == gallery.options[2]
    expect(page.get_by_role("link", name="Results")).to_have_count(0)
    page.goto(f"{web.base_url}results?rater=ann")
    expect(page.locator("main p")).to_contain_text("its results are for its owner")
    assert ".png" not in page.content() and "{" not in page.inner_text("body")
    page.goto(f"{web.base_url}results?rater=ann&owner={web.owner['owner']}")
    expect(page.locator("#ranking img")).to_have_count(5)
    check_layout_and_access(page)
    assert page.get_by_role("link", name="Questions").get_attribute("href") == "/?rater=ann"


def test_markup_stays_text_and_media_run_no_script(serve, visit, tmp_path):
    script = "<script>document.documentElement.id = top.document.title = 'ran'</script>"
    markup = "<img src=x onerror=\"document.title='ran'\"><i>"
    (tmp_path / "a.svg").write_text(f'<svg xmlns="http://www.w3.org/2000/svg">{script}</svg>')
    (tmp_path / "b.html").write_text(f"<p>Hello</p>{script}")
    (tmp_path / "c.txt").write_text(script)
    files = ["a.svg", "b.html", "c.txt"]
    rows = [{markup: f"{markup}{n}", "size": n, "file": file} for n, file in enumerate(files)]
    study = pabbo.Study(pabbo.Items(rows, "file"), "random")
    web = serve(study, media="file", folder=tmp_path, gallery=3)
    page = visit(web)
    ready(page)
    expect(page.locator("dd", has_text=markup)).to_have_count(3)
    expect(page.locator(".prose")).to_have_text(script)
    expect(page.frame_locator("iframe").locator("html:not(#ran) p")).to_have_text("Hello")
    urls = page.locator(".media :is(img, iframe)").evaluate_all("all => all.map(x => x.src)")
    press(page, "1")
    page.goto(f"{web.base_url}results")
    expect(page.locator("figcaption").first).to_have_text(markup)
    assert page.locator("i, #ran").count() == 0
    assert page.title() != "ran"
    assert len(urls) == 2
    for url in urls:  # in a tab of their own
        page.goto(url)
        assert page.evaluate("document.documentElement.id") == ""


def test_slow_broken_and_failing_media_say_so_and_can_be_skipped(serve, visit, study):
    release, first = threading.Event(), study.ask(rater="ann")

    def render(option):
        if option not in first.options:
            return b'<svg xmlns="which only a browser finds fault with'
        release.wait(100)
        if option == first.a:
            raise RuntimeError("the <b>lamp</b> is out")
        return b"\x89PNG cut short"

    page = visit(serve(study, render=render, serial=True), "?rater=ann")
    expect(page.get_by_text("Working…")).to_have_count(2)
    release.set()
    expect(page.locator(".failure")).to_contain_text(
        ["RuntimeError: the <b>lamp</b> is out", "This picture is damaged"]
    )
    expect(page.get_by_role("button", name="Choose A")).to_be_disabled()
    past_a_double_click(page)
    page.keyboard.press("a")
    page.get_by_role("button", name="Skip").click()
    expect(page.locator(".failure")).to_contain_text(["the browser does not know"] * 2)
    second = page.get_attribute("#options", "data-question")
    past_a_double_click(page)
    page.keyboard.press("s")
    expect(page.locator("#options")).not_to_have_attribute("data-question", second)
    assert [study.question(number).answer for number in (1, 2)] == ["skip", "skip"]


DOUBLE_CLICK = """async ([selector, gap]) => {
    const press = () => new KeyboardEvent("keydown", {key: selector, bubbles: true});
    const act = selector.length > 1
        ? () => document.querySelector(selector).click()
        : () => document.body.dispatchEvent(press());
    const start = performance.now();
    const changed = new Promise((resolve) =>
        new MutationObserver(resolve).observe(document.querySelector("#options"), {childList: 1}));
    performance.now = () => start;
    act();
    await changed;
    await new Promise((resolve) => setTimeout(resolve, gap));
    performance.now = () => start + gap;
    act();
    delete performance.now;
}"""
"""Two clicks or key presses that the system does not call double, as with taps. The page's clock
stands still while the server replies, so the second always meets the next question."""


def test_a_double_click_is_one_step(serve, visit, study):
    for _ in range(8):
        study.tell(study.ask(rater="ann"), "a")
    web = serve(study)
    page, posts = visit(web, "?rater=ann"), []
    page.on("request", lambda sent: sent.method == "POST" and posts.append(sent.url))
    drop = "[aria-label='Drop A']"
    gaps = [("#undo", 150), ("#undo", 300), ("u", 150), (drop, 400), ("#skip", 400), ("s", 300)]
    for selector, gap in [*gaps, (".choose", 400), ("#tie", 300)]:
        before, _ = ready(page), posts.clear()
        page.evaluate(DOUBLE_CLICK, [selector, gap])
        ready(page, before)
        assert len(posts) == 1, selector

    for name in ("Undo", "Skip", "Drop A"):  # a system may be set to allow a slower double click
        before, _ = ready(page), posts.clear()
        page.get_by_role("button", name=name).click()
        ready(page, before)
        page.mouse.down(click_count=2), page.mouse.up(click_count=2)
        page.wait_for_timeout(100)
        assert len(posts) == 1, name

    posts.clear()
    page.get_by_role("button", name="Help").click()
    page.get_by_label("Answering as").click()
    for key in ("ArrowLeft", "ArrowRight", "a", "u"):
        page.keyboard.press(key)
    page.wait_for_timeout(100)
    assert posts == [] and len(page.get_by_label("Answering as").input_value()) == len("annau")


def test_a_browser_is_the_same_rater_when_the_server_comes_back_on_another_port(
    serve, browser, study
):
    with browser.new_page() as page:
        for web in (serve(study), serve(study)):
            page.goto(str(web.base_url))
            ready(page)
            press(page, "a")
    assert list(study.raters.values()) == [2]


def test_a_sound_plays_after_a_restart(serve, visit, study):
    def hum(option):  # too long for the browser to have fetched it whole
        return 8000, np.full(8000 * 1500, round(option["redness"]), np.int16)

    web = serve(study, render=hum, serial=True)
    page, port = visit(web), web.base_url.port
    ready(page)
    plays_past = "([n, seconds]) => document.querySelectorAll('audio')[n].currentTime > seconds"
    web.stop()
    web = serve(pabbo.Study.open(study.path), port, render=hum)
    page.get_by_role("slider").evaluate("s => { s.value = 900; s.oninput({target: s}); }")
    page.get_by_role("button", name="Play Option A").click()
    until(page, plays_past, [0, 900.1])

    web.stop()  # and now Play is pressed while the server is away
    with page.expect_event("requestfailed"):
        page.get_by_role("button", name="Play Option B").click()
    position = page.locator("audio").nth(1).evaluate("a => a.currentTime")
    serve(pabbo.Study.open(study.path), port, render=hum)
    until(page, plays_past, [1, max(position, 900) + 0.1])


def test_a_gallery_is_ranked_without_its_failed_render_and_seen_at_full_size(serve, visit):
    study = pabbo.Study({"x": pabbo.Float(0, 1), "y": pabbo.Float(0, 1)}, "random")
    options = study.ask_gallery(4, rater="ann").options

    def render(option):
        if option == options[2]:
            raise RuntimeError("no ink")
        size = (2000, 1600) if option == options[1] else (1000, 800)
        return Image.new("RGBA", size, (0, 0, 0, 0))

    web = serve(study, render=render, gallery=4, serial=True)
    page = visit(web, "?rater=ann", color_scheme="dark", viewport={"width": 900, "height": 600})
    first = ready(page)
    backing = Image.open(io.BytesIO(page.get_by_role("img", name="Option 1").screenshot()))
    red, green, blue = backing.convert("RGB").getpixel((backing.width // 2, backing.height // 2))
    assert 100 < red == green == blue < 200

    page.keyboard.press("f")
    expect(page.get_by_role("dialog", name="Option 1 and Option 2")).to_be_visible()
    widths = page.locator(".pane img").evaluate_all("all => all.map(x => x.clientWidth)")
    assert widths == [1000, 2000]
    until(page, "[...document.querySelectorAll('.pane img')].every((each) => each.complete)")
    page.mouse.move(200, 300), page.mouse.down(), page.mouse.move(300, 350), page.mouse.up()
    centres = """() => [...document.querySelectorAll('.pane')].every((pane) =>
        Math.abs((pane.scrollLeft + pane.clientWidth / 2) / pane.scrollWidth - 0.4) < 0.002 &&
        Math.abs((pane.scrollTop + pane.clientHeight / 2) / pane.scrollHeight - 0.4375) < 0.002)"""
    until(page, centres)
    check_layout_and_access(page)
    page.keyboard.press("Escape")

    page.get_by_label("Put them in order").check()
    expect(page.get_by_role("button", name="Pick 3")).to_be_disabled()
    for key in "1431":  # the second 1 takes its place back
        page.keyboard.press(key)
        if key == "3":
            past_a_double_click(page)
    page.get_by_role("button", name="Pick 2").click()
    expect(page.locator(".choose")).to_have_text(["Pick 1", "2nd place", "Pick 3", "1st place"])
    page.keyboard.press("Enter")  # while the button that was clicked has the focus
    ready(page, first)
    pairs = [(options.index(each.a), options.index(each.b)) for each in study.history]
    assert pairs == [(3, 1), (3, 0), (1, 0)]


def test_the_page_tells_of_a_handover_and_of_the_start(serve, visit, tmp_path):
    policy = shutil.copy(FIXTURES / "compass-policy-v1.safetensors", tmp_path)
    space, path = {"x": pabbo.Float(0, 1)}, tmp_path / "study.db"
    pabbo.Study(space, checkpoint=policy, path=path, start={"x": 0.1})
    Path(policy).unlink()
    with pytest.warns(UserWarning) as said:
        study = pabbo.Study.open(path)
    sentence = str(said[0].message)
    for x in (0.5, 0.6, 0.7) * 2:
        study.add({"x": x}, {"x": 0.1}, "a")
    page = visit(serve(study))
    expect(page.locator("#handover")).to_have_text(sentence)
    page.get_by_role("link", name="Results", exact=True).click()
    expect(page.locator("#summary")).to_contain_text(sentence)
    chance = f"beats the setting in use is {study.progress().beats_start:.0%}"
    expect(page.locator(".leader").first).to_contain_text(chance)


def test_reading_and_looking_closely_cast_no_vote(serve, visit, study):
    essay, first = "A long sentence goes on and on. " * 300, study.ask(rater="ann")
    web = serve(study, render=lambda option: essay if option == first.a else np.eye(40))
    page, posts = visit(web, "?rater=ann", has_touch=True), []
    page.on("request", lambda sent: sent.method == "POST" and posts.append(sent.url))
    ready(page)
    text, zoom = page.locator("#options .prose"), page.locator("#zoom")
    assert text.bounding_box()["width"] > 550
    text.dblclick(position={"x": 40, "y": 30})
    selected = page.evaluate("getSelection().toString()")
    page.keyboard.press("Shift+ArrowRight")
    assert len(page.evaluate("getSelection().toString()")) == len(selected) + 1

    page.get_by_role("button", name="Enlarge A").click()
    assert zoom.locator(".prose").bounding_box()["height"] > 0.85 * page.viewport_size["height"]
    check_layout_and_access(page)
    page.go_back()
    expect(zoom).to_be_hidden()

    picture = page.get_by_role("img", name="Option B").bounding_box()
    page.evaluate("() => { const now = performance.now(); performance.now = () => now; }")
    for _ in range(2):  # a double tap, however busy the machine is
        page.touchscreen.tap(picture["x"] + 50, picture["y"] + 50)
    expect(page.get_by_role("dialog", name="Option B")).to_be_visible()
    page.keyboard.press("Escape")
    until(page, "history.state === null")  # so that Back is not needed twice to leave
    assert posts == [] and page.url.endswith("?rater=ann")


def test_a_sound_loads_once_the_connection_is_back(serve, visit, proxy, study):
    web = serve(study, render=lambda option: np.zeros(4000), proxies=[proxy.base_url])
    proxy.target, proxy.cuts = web.base_url.port, lambda path: path.startswith("/media/")
    page = visit(proxy, f"?token={web.panel.sidecar.token}")
    expect(page.get_by_text("The connection is lost. Trying again…")).to_have_count(2)
    proxy.cuts = lambda path: False
    ready(page)
    expect(page.locator("audio")).to_have_count(2)


def test_a_gallery_is_answered_without_a_render_that_hangs(serve, visit, study, without_pyplot):
    options, release = study.ask_gallery(3, rater="ann").options, threading.Event()
    web = serve(study, render=lambda o: (o == options[0] and release.wait(100)) or "ok", gallery=3)
    page = visit(web, "?rater=ann")
    expect(page.get_by_role("button", name="Choose 3")).to_be_enabled()
    expect(page.locator("#missing")).to_contain_text("Wait, or choose among the rest")
    expect(page.get_by_role("button", name="Choose 1")).to_be_disabled()
    page.keyboard.press("3")
    expect(page.locator("#saved")).to_have_text("Saved: you chose 3.")
    release.set()
    assert study.history == [pabbo.Comparison(options[2], options[1], "a", "ann")]


def test_a_gallery_of_nine_on_a_phone_shrinks_as_options_are_dropped(serve, visit):
    study = pabbo.Study(pabbo.Items([{"name": n} for n in range(10)], "name"), "random")
    page = visit(serve(study, render=lambda option: np.eye(9), gallery=9), **PHONE)
    ready(page)
    for control in (page.get_by_label("Put them in order"), page.locator("#skip")):
        expect(control).to_be_in_viewport()
    choices, drops = (
        [button.bounding_box() for button in page.locator(kind).all()]
        for kind in (".choose", ".option .drop")
    )
    assert min(box["height"] for box in choices + drops) >= 44
    assert min(abs(one["y"] - other["y"]) for one in choices for other in drops) >= 44 + 30
    check_layout_and_access(page)
    for left in (3, 2):
        for item in [row.option for row in study.ranking()][left:] if study.answered else range(7):
            study.drop(item)
        page.reload()
        ready(page)
        expect(page.locator(".option")).to_have_count(left)
        page.keyboard.press("1")
        expect(page.locator("#count")).to_contain_text(f"{4 - left} of")
