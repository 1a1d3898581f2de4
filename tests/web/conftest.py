import os
import shutil
import sys
import threading
from contextlib import ExitStack, nullcontext, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

import pabbo
from pabbo.cli import main
from pabbo.cli import serve as command
from pabbo.web.opening import make_panel
from pabbo.web.panel import Panel
from pabbo.web.server import listen, running
from tests.web.pages import PATIENCE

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

    def undo(self, rater=None, **parameters):
        return self.post("/api/undo", json={"rater": rater}, params=parameters)

    def status(self):
        return self.get("/api/status").raise_for_status().json()


@pytest.fixture
def serve():
    """Starts a real server on loopback, and gives a client. Its `stop` ends the server, and its
    `another` gives a client with cookies of its own."""
    with ExitStack() as servers:

        def start(study, port=0, proxies=(), **arguments):
            stack = servers.enter_context(ExitStack())
            panel = study if isinstance(study, Panel) else make_panel(study, **arguments)
            listener = stack.enter_context(listen("127.0.0.1", port))
            stack.enter_context(running(panel, listener, "127.0.0.1", proxies))
            link = panel.links.current().addresses[0]

            def connect():
                client = Client(base_url=link, timeout=60, trust_env=False, verify=False)
                client.stop, client.panel, client.another = stack.close, panel, connect
                client.owner = {"owner": panel.sidecar.owner_key}
                return stack.enter_context(client)

            return connect()

        yield start


class Relay(BaseHTTPRequestHandler):
    """As nginx does by default, it sends the server's own name as the Host."""

    def relay(self):
        if self.server.cuts(self.path):
            return
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        headers = {n: value for n, value in self.headers.items() if n.lower() != "host"}
        url = f"http://127.0.0.1:{self.server.target}{self.path}"
        with suppress(OSError, httpx.TransportError):  # either end may have gone
            request = httpx.Request(self.command, url, headers=headers, content=body)
            reply = self.server.transport.handle_request(request)
            self.send_response_only(reply.status_code)
            for name, value in reply.headers.multi_items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(reply.read())

    do_GET = do_HEAD = do_POST = relay


@pytest.fixture
def proxy():
    """A reverse proxy on loopback, to the port `target`. It hangs up on paths that it `cuts`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Relay) as server:
        server.base_url = f"http://127.0.0.1:{server.server_port}/"
        server.cuts, server.transport = lambda path: False, httpx.HTTPTransport(verify=False)
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()
        server.transport.close()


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
