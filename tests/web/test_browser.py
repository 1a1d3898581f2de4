"""The pages in Chromium. They are few and long, since each new page costs a process."""

import runpy
import threading
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import pabbo

EXAMPLES = Path(__file__).parents[2] / "examples"
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
PATIENCE = 60_000

expect.set_options(timeout=PATIENCE)


@pytest.fixture
def visit(browser):
    """Opens a server's page. No script may fail there, and no request may go anywhere else."""
    pages, faults = [], []

    def open_page(web, path="", **settings):
        pages.append(page := browser.new_page(reduced_motion="reduce", **settings))
        own = (str(web.base_url), "data:")
        page.set_default_timeout(PATIENCE)
        page.on("pageerror", faults.append)
        page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
        page.goto(f"{web.base_url}{path}")
        return page

    yield open_page
    for page in pages:
        page.close()
    assert faults == []


def ready(page, after=None):
    """The id of the question, once one other than `after` can be answered."""
    page.wait_for_selector(f'#options:not([data-question="{after}"]) .choose:enabled')
    return page.get_attribute("#options", "data-question")


def press(page, key):
    """Press a key that leads to another question."""
    before = page.get_attribute("#options", "data-question")
    page.keyboard.press(key)
    return ready(page, before)


def check_layout_and_access(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    found = Axe().run(page, options={"resultTypes": ["violations"], "preload": None})
    assert not found.violations_count, found.generate_report()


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
    page, gallery = visit(web, "?rater=ann", **PHONE), study.ask_gallery(4, rater="ann")
    first = ready(page)
    check_layout_and_access(page)
    assert ".png" not in page.content()
    page.get_by_role("button", name="Drop 1").tap()
    ready(page, first)
    assert gallery.options[0] not in study.ask_gallery(4, rater="ann").options
    page.get_by_role("button", name="Undo").tap()
    expect(page.locator("#options")).to_have_attribute("data-question", first)
    ready(page)
    page.get_by_role("img", name="Option 3").tap()
    ready(page, first)
    assert study.best() == gallery.options[2]
    page.get_by_role("link", name="Results", exact=True).tap()
    expect(page.locator("#ranking img")).to_have_count(5)
    check_layout_and_access(page)
    assert ".png" not in page.content()
    assert page.get_by_role("link", name="Questions").get_attribute("href").endswith("?rater=ann")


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
    release = threading.Event()

    def slow_failure():
        release.wait(100)
        raise RuntimeError("the <b>lamp</b> is out")

    turns = iter([slow_failure, lambda: b"\x89PNG cut short", lambda: b"RIFF....WAVE cut short"])
    page = visit(serve(study, render=lambda option: next(turns, lambda: "fine")()))
    expect(page.get_by_text("Working…")).to_have_count(2)
    release.set()
    expect(page.locator(".failure")).to_contain_text(
        ["RuntimeError: the <b>lamp</b> is out", "This picture is damaged"]
    )
    expect(page.get_by_role("button", name="Choose A")).to_be_disabled()
    page.keyboard.press("a")
    page.get_by_role("button", name="Skip").click()
    expect(page.locator(".failure")).to_contain_text(["This sound is damaged"])
    press(page, "s")
    assert study.history == []
