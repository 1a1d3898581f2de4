"""A panel of simulated raters against `pabbo serve` on loopback: its delay, and its safety.

    python -m benchmarks.web_panel [--raters 50] [--answers 20] [--pause 10] [--kills 20]
    python -m benchmarks.web_panel --results-page --answers 9 [--stored 1000]

Each rater does what the page does: answer, fetch the next question, fetch the progress. The
delay runs from sending an answer to holding the next question. It is set against the time of `tell`
plus `ask` on a stored study of the same raters and sizes, without a server, at the same pace.

With --results-page, the delay while the results page is open is set against the delay while it is
closed. The page is opened and closed in turns within one run, so that a growing study and a busy
machine weigh on both alike. The study starts with --stored answers.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np

import pabbo
from pabbo.space import Option

SPACE_FILE = Path(__file__).parents[1] / "examples" / "space.yaml"
PATIENCE = 120
"""Seconds for which a rater tries again while the server is down."""
REFRESH_SECONDS = 5
"""The results page waits this long after each reply before it asks again."""
REFRESHES = 2
"""How often it asks before it is closed. It then stays closed for as long as it was open."""


def judge(a: Option, b: Option) -> Any:
    cost_a, cost_b = (abs(x["gain"] - 7) + abs(np.log10(x["rate"]) + 3) for x in (a, b))
    return "a" if cost_a < cost_b else "b"


class Server:
    def __init__(self, path: Path) -> None:
        self.path, self.port = path, 0
        self.start()

    def start(self) -> None:
        flags = [str(self.path), "--space", str(SPACE_FILE), "--port", str(self.port)]
        command = [sys.executable, "-m", "pabbo", "serve", *flags]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        link = next(line for line in self.process.stdout or () if line.startswith("Open"))
        self.port = int(link.rpartition(":")[2].strip("/\n"))

    def kill(self) -> None:
        self.process.kill()
        self.process.communicate()


class Rater:
    """A `patient` one sends a request again when the connection breaks, as a person would."""

    def __init__(self, name: str, port: int, patient: bool) -> None:
        self.name, self.patient = name, patient
        self.connection = HTTPConnection("127.0.0.1", port, timeout=PATIENCE)
        self.acknowledged: list[str] = []
        self.resent = 0
        self.question = self.call(f"question?rater={name}")

    def call(self, route: str, body: object = None) -> Any:
        deadline = time.monotonic() + PATIENCE
        while True:
            try:
                method, content = ("POST", json.dumps(body).encode()) if body else ("GET", None)
                self.connection.request(method, f"/api/{route}", content)
                reply = self.connection.getresponse()
                content = reply.read()
                break
            except (OSError, HTTPException) as error:
                if not self.patient or time.monotonic() > deadline:
                    raise
                self.resent += bool(body) and not isinstance(error, ConnectionRefusedError)
                self.connection.close()
                time.sleep(0.1)
        if reply.status != 200:
            raise RuntimeError(f"{route}: {reply.status} {content!r}")
        return json.loads(content)

    def answer(self) -> float:
        """Answer one question, and return the seconds until the next was there."""
        a, b = self.question["options"]
        body = {"id": self.question["id"], "rater": self.name, "answer": judge(a, b)}
        start = time.perf_counter()
        self.call("answer", body)
        self.question = self.call(f"question?rater={self.name}")
        delay = time.perf_counter() - start
        self.acknowledged.append(json.dumps([a, b, body["answer"]]))
        self.call(f"progress?rater={self.name}")
        return delay


def panel_delays(port: int, raters: int, answers: int, pause: float) -> list[tuple[float, float]]:
    """For each answer, when it was sent and its delay."""

    def work(number: int) -> list[tuple[float, float]]:
        rng, delays = random.Random(number), []
        time.sleep(rng.uniform(0, pause))
        rater = Rater(f"r{number}", port, patient=False)
        for _ in range(answers):
            time.sleep(rng.uniform(0.5, 1.5) * pause)
            delays.append((time.monotonic(), rater.answer()))
        return delays

    with ThreadPoolExecutor(raters) as pool:
        return [delay for delays in pool.map(work, range(raters)) for delay in delays]


def served_delays(path: Path, raters: int, answers: int, pause: float) -> list[float]:
    server = Server(path)
    try:
        return [delay for _, delay in panel_delays(server.port, raters, answers, pause)]
    finally:
        server.kill()


def watch_results(port: int, stop: threading.Event) -> list[tuple[float, float]]:
    """Open and close the results page until `stop`. Returns when each opening began and ended."""
    connection, openings = HTTPConnection("127.0.0.1", port, timeout=10 * PATIENCE), []
    while not stop.is_set():
        opened = time.monotonic()
        for _ in range(REFRESHES):
            asked = time.monotonic()
            connection.request("GET", "/api/results")
            answers = json.loads(connection.getresponse().read())["answers"]
            print(f"The results of {answers} answers took {time.monotonic() - asked:.1f} s.")
            stop.wait(REFRESH_SECONDS)
        openings.append((opened, time.monotonic()))
        stop.wait(time.monotonic() - opened)
    return openings


def compare_results_page(path: Path, stored: int, raters: int, answers: int, pause: float) -> None:
    study, rng = pabbo.Study(SPACE_FILE, path=path), np.random.default_rng(0)
    for number in range(stored):
        a, b = map(study.space.decode, study.space.domain.sample(2, rng))
        study.add(a, b, judge(a, b), rater=f"r{number % raters}")
    server, stop = Server(path), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        try:
            Rater("r0", server.port, patient=False).answer()  # so that no timed answer is the first
            watching = pool.submit(watch_results, server.port, stop)
            delays = panel_delays(server.port, raters, answers, pause)
            stop.set()
            openings = watching.result()
        finally:
            stop.set()
            server.kill()
    by_state: dict[str, list[float]] = {"closed": [], "open": []}
    for sent, delay in delays:
        is_open = any(opened <= sent <= closed for opened, closed in openings)
        by_state["open" if is_open else "closed"].append(delay)
    for state, some in by_state.items():
        print(summary(f"page {state}", some))
    ratio = np.percentile(by_state["open"], 95) / np.percentile(by_state["closed"], 95)
    print(f"With the results page open, the 95th percentile is {ratio:.2f} times as long.")


def summary(name: str, delays: list[float]) -> str:
    median, high = 1000 * np.percentile(delays, [50, 95])
    return f"{name:12} {len(delays)} answers: median {median:.1f} ms, 95th {high:.1f} ms"


def own_delays(path: Path, raters: int, answers: int, pause: float) -> list[float]:
    study, delays = pabbo.Study(SPACE_FILE, path=path), []
    duels = {f"r{n}": study.ask(rater=f"r{n}") for n in range(raters)}
    for rater in list(duels) * answers:
        time.sleep(pause / raters)
        duel, start = duels[rater], time.perf_counter()
        study.tell(duel, judge(duel.a, duel.b))
        duels[rater] = study.ask(rater=rater)
        delays.append(time.perf_counter() - start)
    return delays


def survive(path: Path, kills: int, raters: int = 4) -> dict[str, int]:
    """Raters answer without a pause while the server is killed at random and started again."""
    server, rng, going = Server(path), random.Random(0), True
    panel = [Rater(f"r{n}", server.port, patient=True) for n in range(raters)]

    def work(rater: Rater) -> None:
        while going:
            rater.answer()

    with ThreadPoolExecutor(raters) as pool:
        running = [pool.submit(work, rater) for rater in panel]
        try:
            for _ in range(kills):
                before = sum(len(rater.acknowledged) for rater in panel)
                while sum(len(rater.acknowledged) for rater in panel) == before:
                    if any(each.done() for each in running):
                        break
                    time.sleep(0.01)
                time.sleep(rng.uniform(0, 0.3))
                server.kill()
                server.start()
        finally:
            going = False
            pool.shutdown()
            server.kill()
    for each in running:
        each.result()
    sent = Counter(answer for rater in panel for answer in rater.acknowledged)
    stored = Counter(json.dumps([x.a, x.b, x.answer]) for x in pabbo.Study.open(path).history)
    return {
        "acknowledged": sent.total(),
        "cut off and sent again": sum(rater.resent for rater in panel),
        "lost": (sent - stored).total(),
        "counted twice": (stored - sent).total(),
    }


def main(folder: Path) -> None:
    parser = argparse.ArgumentParser()
    for name, default in {"raters": 50, "answers": 20, "pause": 10.0, "kills": 20}.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    parser.add_argument("--results-page", action="store_true")
    parser.add_argument("--stored", type=int, default=1000)
    flags = parser.parse_args()
    sizes = flags.raters, flags.answers, flags.pause
    if flags.results_page:
        compare_results_page(folder / "watched.db", flags.stored, *sizes)
        return
    if flags.answers:
        own = own_delays(folder / "own.db", *sizes)
        served = served_delays(folder / "served.db", *sizes)
        for name, delays in {"study alone": own, "over HTTP": served}.items():
            print(summary(name, delays))
        ratio = np.percentile(served, 95) / np.median(own)
        print(f"The 95th percentile over HTTP is {ratio:.1f} times the study's median.")
    if flags.kills:
        print(f"Killed {flags.kills} times: {survive(folder / 'killed.db', flags.kills)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
