"""Steps that the tests take in a browser. They wait for conditions, never for a set time."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
PATIENCE = 60_000

expect.set_options(timeout=PATIENCE)


def ready(page, after=None):
    """The id of the question, once one other than `after` has all its media and can be answered."""
    complete = f'#options:not([data-question="{after}"], :has(.working))'
    page.wait_for_selector(f"{complete} .choose:enabled")
    return page.get_attribute("#options", "data-question")


def press(page, key):
    """Press a key that leads to another question."""
    before = page.get_attribute("#options", "data-question")
    page.keyboard.press(key)
    return ready(page, before)


def until(page, condition, argument=None):
    """Playwright's own wait for a function needs `eval`, which the page forbids."""
    for _ in range(PATIENCE // 50):
        if page.evaluate(condition, argument):
            return
        page.wait_for_timeout(50)
    pytest.fail(f"Never true: {condition}")


def past_a_double_click(page):
    """Wait until the page takes a click for a new step."""
    until(page, "import('/static/pace.js').then((pace) => pace.untilSeen() < -50)")


def downloaded(page, part, link, name):
    with page.expect_download() as download:
        part.get_by_role("link", name=link).click()
    assert download.value.suggested_filename == name
    return download.value.path().read_bytes()


def check_layout_and_access(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    found = Axe().run(page, options={"resultTypes": ["violations"], "preload": None})
    assert not found.violations_count, found.generate_report()
