"""Follows a page of the manual as a reader would, in this process and at small sizes."""

import io
import re
import runpy
import shlex
import socket
import subprocess
import sys
from concurrent.futures import Future
from contextlib import contextmanager, redirect_stdout
from itertools import filterfalse
from pathlib import Path

import httpx

import pabbo
from pabbo import cli
from pabbo.training.call import train
from pabbo.web import server

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
PRINTED = re.compile(r"\n\n```text\n(.*?)^```", re.DOTALL | re.MULTILINE)
"""A block of text that stands right below a block of Python is what that prints."""
SAVED_AS = re.compile(r"# (\w+\.py)\n")
"""A block that opens with a file's name is to be saved under that name."""
PIPED = re.compile(r"printf '(.*)' \| (.*)")

FEW_STEPS = {"steps": 2, "validation.batches": 1, "validation.tasks": 2}
SMALL_RECIPES = {
    "specialise": {
        **FEW_STEPS,
        "specialist.prototypes": 64,
        "specialist.options": 64,
        "specialist.report_tasks": 2,
    },
    "demo": {
        **FEW_STEPS,
        "tasks.warm_up_batch": 2,
        "tasks.batch": 2,
        "rollout.min_duels": 4,
        "rollout.duels": 4,
        "validation.duels": 4,
    },
}


def blocks(page, *languages):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [code for language, code in found if language in languages]


def lines(script):
    return [line for line in script.replace("\\\n", "").splitlines() if line.strip()]


def smaller(command, flags):
    """The flags that are laid over a command to make it quick."""
    if command == "evaluate":
        # The published runs have one budget, so it has to stay.
        budget = [] if "--published" in flags else ["--budget=2"]
        return ["--seeds=1", "--jobs=1", "--quick", *budget]
    if command == "train" and "--config" in flags:
        sizes = SMALL_RECIPES.get(flags[flags.index("--config") + 1], {})
        return ["--minutes=null", *(f"--{name}={size}" for name, size in sizes.items())]
    return []


class Reader:
    """Answers "a" at the terminal. A server gets one answer over loopback, and then stops."""

    def __init__(self, monkeypatch):
        self.names, self._patch = {}, monkeypatch
        monkeypatch.setattr("builtins.input", lambda prompt: "a")
        monkeypatch.setattr(pabbo, "train", self._train, raising=False)
        monkeypatch.setattr("pabbo.tasks.priors.calibration.DRAWS", 128)
        monkeypatch.setattr("pabbo.exporting.website.runtime", dict)  # which would download
        monkeypatch.setattr(server, "running", self._visit)
        monkeypatch.setattr(socket, "create_server", self._on_a_free_port)

    def follow(self, page, too_slow=lambda line: False):
        """Run the page's Python and its commands in order, and check what it says they print."""
        text = page.read_text(encoding="utf-8")
        for block in BLOCK.finditer(text):
            language, code = block.groups()
            if language == "python":
                printed = self.python(code)
                if promised := PRINTED.match(text, block.end()):
                    assert printed.split() == promised[1].split()
            elif language in ("sh", "bash"):
                for line in filterfalse(too_slow, lines(code)):
                    self.shell(line)

    def python(self, code):
        """Returns what the code prints."""
        if name := SAVED_AS.match(code):
            Path(name[1]).write_text(code, encoding="utf-8")
        with redirect_stdout(io.StringIO()) as output:
            exec(code, self.names)
        return output.getvalue()

    def shell(self, line):
        typed, line = piped.groups() if (piped := PIPED.fullmatch(line)) else (None, line)
        match shlex.split(line, comments=True):
            case ["pabbo", command, *flags]:
                typed = typed or ("1" if "--gallery" in flags else "a")
                keys = io.BytesIO(typed.replace(r"\n", "\n").encode())
                self._patch.setattr(sys, "stdin", io.TextIOWrapper(keys))
                assert cli.main([command, *flags, *smaller(command, flags)]) == 0, line
            case ["python", script, *flags] if script.startswith("examples/"):
                self._patch.setattr(sys, "argv", [script, *flags])
                runpy.run_path(script, run_name="__main__")
            case ["make", "test"]:  # which is what runs this
                assert "pytest" in make_would_run("test")
            case ["make", target]:
                for command in lines(make_would_run(target)):
                    self.shell(command.removeprefix(".venv/bin/"))
            case _:
                done = subprocess.run(line, shell=True, input="", capture_output=True, text=True)
                assert done.returncode == 0, f"{line}\n{done.stderr}"

    @staticmethod
    def _train(recipe="specialise", minutes=None, **settings):
        return train(recipe, **settings, **SMALL_RECIPES.get(recipe, {}))

    @staticmethod
    def _on_a_free_port(address, create=socket.create_server, **options):
        return create(("127.0.0.1", 0), **options)

    @staticmethod
    @contextmanager
    def _visit(panel, listener, *rest, running=server.running):
        with running(panel, listener, *rest):
            address = f"http://127.0.0.1:{listener.getsockname()[1]}"
            with httpx.Client(base_url=address, trust_env=False, timeout=60) as browser:
                question = browser.get("/api/question").raise_for_status().json()
                for url in filter(None, question.get("media", ())):
                    browser.get(url).raise_for_status()
                answer = {"id": question["id"], "answer": "a"}
                browser.post("/api/answer", json=answer).raise_for_status()
            stopped = Future()
            stopped.set_result(None)
            yield stopped


def make_would_run(target):
    """The target's own commands, without the installation that it depends on."""
    flags = ["--dry-run", "--no-print-directory", "--old-file=install", "VENV=.venv"]
    done = subprocess.run(["make", *flags, target], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout
