import os
import shutil
from contextlib import ExitStack

import httpx
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

import pabbo
from pabbo.web.server import make_panel, running

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
OFFLINE = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


class Client(httpx.Client):
    def question(self, rater=None):
        reply = self.get("/api/question", params={"rater": rater} if rater else {})
        return reply.raise_for_status().json()

    def answer(self, question, answer, rater=None):
        return self.post(
            "/api/answer", json={"id": question["id"], "rater": rater, "answer": answer}
        )

    def status(self):
        return self.get("/api/status").raise_for_status().json()


@pytest.fixture
def serve():
    """Starts a real server on loopback, and gives a client whose `stop` ends it."""
    with ExitStack() as servers:

        def start(study, port=0, **arguments):
            stack = servers.enter_context(ExitStack())
            link, _ = stack.enter_context(
                running(make_panel(study, **arguments), "127.0.0.1", port)
            )
            client = Client(base_url=link, timeout=60, trust_env=False, verify=False)
            client.stop = stack.close
            return stack.enter_context(client)

        yield start


@pytest.fixture
def study(tmp_path):
    space = {"redness": pabbo.Float(0, 255), "outline": pabbo.Choice(["round", "pointed"])}
    return pabbo.Study(space, "random", path=tmp_path / "study.db")


@pytest.fixture
def photos(tmp_path):
    (folder := tmp_path / "photos").mkdir()
    for colour in ("crimson", "olive", "navy", "teal", "orchid"):
        Image.new("RGB", (60, 40), colour).save(folder / f"{colour}.png")
    return folder


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        give_up = pytest.fail if os.environ.get("PABBO_REQUIRE_BROWSER") else pytest.skip
        give_up(f"The page's tests need one of {', '.join(BROWSERS)} on PATH. .ci/run installs it.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)
