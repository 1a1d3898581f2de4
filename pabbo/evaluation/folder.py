"""A results folder: its settings, one file for each run, and the table of them all."""

import json
import shutil
from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock

from pabbo.errors import PabboError
from pabbo.evaluation.trial import Conditions, Trace, Trial
from pabbo.space import write_table
from pabbo.storage import atomic_path

FORMAT = 1
_OTHER_WORK = ("results.csv", "report.html", "tables.md", "runs", "plots", "last.ckpt")


@dataclass
class Settings:
    """What the runs in a folder mean. Problems and methods are described by label."""

    conditions: dict[str, Any]
    problems: dict[str, dict[str, Any]] = field(default_factory=dict)
    methods: dict[str, dict[str, Any]] = field(default_factory=dict)
    groups: dict[str, list[str]] = field(default_factory=dict)
    baselines: list[str] = field(default_factory=list)
    """The last references named for the report."""
    versions: list[dict[str, str]] = field(default_factory=list)
    """Each set of library versions that has written to the folder."""
    format: int = FORMAT


@dataclass
class Run:
    """A trial that has ended, with its trace or with an error."""

    problem: str
    method: str
    seed: int
    trace: Trace = field(default_factory=Trace)
    error: str | None = None
    warnings: dict[str, int] = field(default_factory=dict)


class ResultsFolder:
    """Several processes may fill one folder at once: no two trials share a file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._settings = path / "settings.json"

    def settings(self) -> Settings:
        if not self._settings.is_file():
            raise PabboError(f"{self.path} holds no comparison. Name --problems and --methods.")
        try:
            stored = json.loads(self._settings.read_bytes())
            if stored["format"] <= FORMAT:
                # A condition that came after the folder was written had its default.
                conditions = asdict(Conditions()) | stored["conditions"]
                return Settings(**stored | {"conditions": conditions})
        except (KeyError, OSError, TypeError, ValueError):
            raise PabboError(
                f"{self._settings} is damaged or not a comparison's. Choose another --out."
            ) from None
        raise PabboError(f"{self.path} was written by a newer pabbo. Upgrade to open it.")

    def check_methods(self, labels: list[str], planned: Collection[str]) -> None:
        """Refuse labels that are neither in the folder nor about to be."""
        known = [*planned, *(self.settings().methods if self._settings.exists() else ())]
        for label in set(labels) - set(known):
            raise PabboError(f"{label!r} is not among the methods: {', '.join(known)}.")

    def claim(self, wanted: Settings, release: str) -> None:
        """Add these problems and methods to the folder's, unless that would mix unlike results."""
        if not self._settings.exists() and any((self.path / name).exists() for name in _OTHER_WORK):
            raise PabboError(f"{self.path} holds other work. Choose another --out.")
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            with FileLock(self.path / ".lock"):
                settings = self._merged(wanted) if self._settings.exists() else wanted
                libraries = ("torch", "botorch", "gpytorch", "numpy", "scipy")
                versions = {"pabbo": release} | {name: version(name) for name in libraries}
                for used in [*wanted.versions, versions]:
                    if used not in settings.versions:
                        settings.versions.append(used)
                _write_json(self._settings, asdict(settings), indent=2)
        except OSError as error:
            raise PabboError(f"Cannot write to {self.path}: {error.strerror}.") from None

    def _merged(self, wanted: Settings) -> Settings:
        settings = self.settings()
        old, new = dict(settings.conditions), dict(wanted.conditions)
        problems = (settings.problems | wanted.problems).values()
        if all(problem["kind"] == "duel" for problem in problems):
            # Duel problems have no noise of their own, so none given is the same as zero.
            old["noise"], new["noise"] = old["noise"] or 0.0, new["noise"] or 0.0
        if old != new:
            raise PabboError(
                f"{self.path} holds results of other settings: {differences(old, new)}. "
                "Use the same settings, or another --out."
            )
        stale: list[Path] = []
        for known, asked, pattern in (
            (settings.problems, wanted.problems, "runs/{}/*"),
            (settings.methods, wanted.methods, "runs/*/{}"),
        ):
            for label, definition in asked.items():
                if known.get(label, definition) == definition:
                    continue
                # A label that has only ever failed is free, so that a bug can be fixed.
                stale += self.path.glob(pattern.format(label))
                if any(run.error is None for run in self._read(pattern.format(label))):
                    raise PabboError(
                        f"{self.path} holds results of a different {label}: "
                        f"{differences(known[label], definition)}. Give the new one another "
                        "label, as in LABEL=SOURCE, or choose another --out."
                    )
            known |= asked
        for failures in set(stale):
            shutil.rmtree(failures)
        settings.groups |= wanted.groups
        settings.baselines = wanted.baselines or settings.baselines
        return settings

    def _file(self, problem: str, method: str, seed: int) -> Path:
        return self.path / "runs" / problem / method / f"{seed}.json"

    def finished(self, trial: Trial) -> bool:
        """Whether a trial has its result. One that failed is to be tried again."""
        return self._holds(trial.problem, trial.method.label, trial.seed)

    def _holds(self, problem: str, method: str, seed: int) -> bool:
        file = self._file(problem, method, seed)
        return file.exists() and _read_run(file).error is None

    def adopt(self, runs: list[Run]) -> None:
        """Save those of these runs, made elsewhere, that the folder has no result for."""
        for run in runs:
            if not self._holds(run.problem, run.method, run.seed):
                self.save(run)

    def save(self, run: Run) -> None:
        _write_json(self._file(run.problem, run.method, run.seed), asdict(run))

    def runs(self) -> list[Run]:
        return sorted(self._read("runs/*/*"), key=lambda run: (run.problem, run.method, run.seed))

    def _read(self, folders: str) -> list[Run]:
        return [_read_run(file) for file in self.path.glob(f"{folders}/[0-9]*.json")]

    def write_csv(self, runs: list[Run]) -> None:
        rows = (
            [run.problem, run.method, run.seed, step, metric, value]
            for run in runs
            for metric, values in ({"failed": [1.0]} if run.error else run.trace.metrics).items()
            for step, value in enumerate(values)
        )
        columns = ["problem", "method", "seed", "step", "metric", "value"]
        write_table(self.path / "results.csv", columns, rows)


def differences(old: dict[str, Any], new: dict[str, Any]) -> str:
    names = [name for name in old | new if old.get(name) != new.get(name)]
    return "; ".join(f"{name} was {old.get(name)} and is now {new.get(name)}" for name in names)


def _read_run(file: Path) -> Run:
    try:
        stored = json.loads(file.read_bytes())
        return Run(**stored | {"trace": Trace(**stored["trace"])})
    except (KeyError, OSError, TypeError, ValueError):
        raise PabboError(f"{file} is damaged. Delete it, and that run will be repeated.") from None


def _write_json(file: Path, content: dict[str, Any], indent: int | None = None) -> None:
    with atomic_path(file) as path:
        path.write_text(json.dumps(content, indent=indent) + "\n")
