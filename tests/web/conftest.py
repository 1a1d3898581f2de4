import os
import shutil
import sys
from contextlib import ExitStack, nullcontext

import httpx
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

import pabbo
from pabbo.cli import main
from pabbo.cli import serve as command
from pabbo.web.panel import Panel
from pabbo.web.server import listen, running
from pabbo.web.settings import make_panel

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

        def start(study, port=0, proxies=(), **arguments):
            stack = servers.enter_context(ExitStack())
            panel = study if isinstance(study, Panel) else make_panel(study, **arguments)
            listener = stack.enter_context(listen("127.0.0.1", port))
            stack.enter_context(running(panel, listener, "127.0.0.1", proxies))
            link = panel.links.current().addresses[0]
            client = Client(base_url=link, timeout=60, trust_env=False, verify=False)
            client.stop, client.panel = stack.close, panel
            client.owner = {"owner": panel.sidecar.owner_key}
            return stack.enter_context(client)

        yield start


@pytest.fixture
def without_pyplot(monkeypatch):
    """Renders take turns while pyplot is loaded, and other tests load it."""
    monkeypatch.delitem(sys.modules, "matplotlib.pyplot", raising=False)


@pytest.fixture
def run(serve, monkeypatch, tmp_path):
    """Runs `pabbo serve` in `tmp_path`, and gives a client of the server that it asked for."""
    clients = []

    def start(panel, listener, host, proxies):
        clients.append(serve(panel, proxies=proxies))

    def run_command(*flags):
        assert main(["serve", "study.db", "--strategy", "random", "--port", "0", *flags]) == 0
        return clients.pop()

    monkeypatch.setattr(command, "serve_until_stopped", start)
    monkeypatch.setattr(command, "closing", nullcontext)  # the server outlives the command here
    monkeypatch.chdir(tmp_path)
    return run_command


@pytest.fixture
def study(tmp_path):
    space = {"redness": pabbo.Float(0, 255), "outline": pabbo.Choice(["round", "pointed"])}
    return pabbo.Study(space, "random", path=tmp_path / "study.db")


@pytest.fixture
def two_camps():
    """Twelve simulated raters of fourteen teas: half like them strong, and half weak."""
    teas = pabbo.Items([{"name": f"tea {n}", "strength": n} for n in range(14)], "name")
    study, rng = pabbo.Study(teas, "random"), np.random.default_rng(0)
    for number in range(12):
        name = f"r{number}" if number else "=<i>r0"
        for a, b in (rng.choice(14, 2, replace=False) for _ in range(20)):
            study.add(f"tea {a}", f"tea {b}", "a" if (a > b) == number % 2 else "b", rater=name)
    return study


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
