"""A results folder: its settings, and one file for each run."""

import csv
import json
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock

from pabbo import __version__
from pabbo.atomic import atomic_path
from pabbo.errors import PabboError
from pabbo.evaluation.trial import Trace, Trial

FORMAT = 1


@dataclass
class Run:
    """A trial that has ended, with its trace or with an error."""

    problem: str
    method: str
    seed: int
    trace: Trace
    error: str | None = None
    warnings: dict[str, int] = field(default_factory=dict)


class ResultsFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def claim(self, conditions: dict, problems: dict, methods: dict) -> None:
        self.path.mkdir(parents=True, exist_ok=True)
        with FileLock(self.path / ".lock"):
            file = self.path / "settings.json"
            versions = {"pabbo": __version__} | {
                name: version(name) for name in ("torch", "botorch", "gpytorch", "numpy", "scipy")
            }
            settings = {"format": FORMAT, "conditions": conditions, "problems": {}, "methods": {}}
            settings["versions"] = [versions]
            if file.exists():
                settings = json.loads(file.read_text())
            if settings["conditions"] != conditions:
                raise PabboError(f"{self.path} holds results of other settings.")
            settings["problems"] |= problems
            settings["methods"] |= methods
            _write_json(file, settings, indent=2)

    def _file(self, problem: str, method: str, seed: int) -> Path:
        return self.path / "runs" / problem / method / f"{seed}.json"

    def finished(self, trial: Trial) -> bool:
        file = self._file(trial.problem, trial.method.label, trial.seed)
        return file.exists() and _read_run(file).error is None

    def save(self, run: Run) -> None:
        _write_json(self._file(run.problem, run.method, run.seed), asdict(run))

    def runs(self) -> list[Run]:
        runs = map(_read_run, self.path.glob("runs/*/*/[0-9]*.json"))
        return sorted(runs, key=lambda run: (run.problem, run.method, run.seed))

    def write_csv(self, runs: list[Run]) -> None:
        with atomic_path(self.path / "results.csv") as path, path.open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["problem", "method", "seed", "step", "metric", "value"])
            writer.writerows(
                [run.problem, run.method, run.seed, step, metric, value]
                for run in runs
                for metric, values in run.trace.metrics.items()
                for step, value in enumerate(values)
            )


def _read_run(file: Path) -> Run:
    stored = json.loads(file.read_text())
    return Run(**stored | {"trace": Trace(**stored["trace"])})


def _write_json(file: Path, content: Any, indent: int | None = None) -> None:
    with atomic_path(file) as path:
        path.write_text(json.dumps(content, indent=indent) + "\n")
