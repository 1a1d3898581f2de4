"""What a Study adds to its strategy's time, and how soon `pabbo ask` puts its first question.

python -m benchmarks.study
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np

import pabbo
from pabbo.baselines.random_search import RandomSearch
from pabbo.space import SpaceLike

SPACE_FILE = Path(__file__).parents[1] / "examples" / "space.yaml"


def overhead(space: SpaceLike, answers: int, path: Path | None = None) -> float:
    """Median milliseconds for tell plus ask after `answers` answers, less the strategy's own."""
    study, inside, propose = pabbo.Study(space, "random", path=path), [], RandomSearch.propose

    def timed(*arguments: Any) -> Any:
        start = time.perf_counter()
        proposal = propose(*arguments)
        inside.append(time.perf_counter() - start)
        return proposal

    duel, rounds = study.ask(), []
    with patch.object(RandomSearch, "propose", timed):
        for _ in range(answers + 50):
            inside.clear()
            start = time.perf_counter()
            study.tell(duel, "a")
            duel = study.ask()
            rounds.append(time.perf_counter() - start - sum(inside))
    return 1000 * median(rounds[answers:])


def seconds_until(text: bytes, *arguments: str | Path) -> float:
    """From the start of a Python process until it prints `text`."""
    start = time.perf_counter()
    command = [sys.executable, "-u", *arguments]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as process:
        next(line for line in process.stdout or () if text in line)
        return time.perf_counter() - start


def main(folder: Path) -> None:
    box = {f"x{n}": pabbo.Float(0, 1) for n in range(6)}
    features = np.random.default_rng(0).random((100_000, 6)).tolist()
    rows = [{"id": n, **dict(zip(box, row, strict=True))} for n, row in enumerate(features)]
    cases: dict[str, tuple] = {
        "6 floats": (box, 30),
        "6 floats, 1,900 answers": (box, 1900),
        "100,000 items": (pabbo.Items(rows, id="id"), 30),
        "6 floats, on disk": (box, 30, folder / "timed.db"),
    }
    for name, arguments in cases.items():
        print(f"tell + ask, {name:24} {overhead(*arguments):6.3f} ms")
    torch, question = [], []
    for run in range(3):
        torch.append(seconds_until(b"ready", "-c", "import torch; print('ready')"))
        ask: list[str | Path] = ["-m", "pabbo", "ask", folder / f"{run}.db", "--space", SPACE_FILE]
        question.append(seconds_until(b"[q] quit", *ask))
    print(f"{'import torch':36} {median(torch):6.3f} s")
    print(f"{'first question of pabbo ask':36} {median(question):6.3f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
