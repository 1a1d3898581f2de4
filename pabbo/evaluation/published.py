"""The runs behind the published figures, which ship so that nobody has to repeat them.

Each set of conditions has a folder with the `settings.json` of a results folder, and one compressed
file of runs for each method.
"""

import json
import lzma
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from pabbo.errors import PabboError
from pabbo.evaluation.folder import ResultsFolder, Run, Settings, differences
from pabbo.evaluation.plan import Plan
from pabbo.evaluation.trial import Trace
from pabbo.storage import atomic_path

STORE = Path(__file__).parent / "published_runs"


class Field(NamedTuple):
    """The published runs that belong in a comparison."""

    settings: Settings
    """The comparison's own, with the published methods added."""
    runs: list[Run]
    remarks: list[str]
    """What was left out, and why."""


def find_field(plan: Plan) -> Field:
    """The published runs on the plan's problems and seeds, where their settings agree."""
    wanted = plan.settings
    folder = _folder_for(wanted)
    known, remarks = folder.settings(), []
    for ours, theirs in ((wanted.problems, known.problems), (wanted.methods, known.methods)):
        for label in [label for label in theirs if ours.get(label, theirs[label]) != theirs[label]]:
            unlike = differences(theirs.pop(label), ours[label])
            remarks.append(f"The published runs of {label} are left out: {unlike}.")
    seeds = {trial.seed for trial in plan.trials}
    stored = [run for method in known.methods for run in _read(folder, method)]
    problems = wanted.problems.keys() & known.problems.keys()
    runs = [run for run in stored if run.problem in problems and run.seed in seeds]
    if not runs:
        offered = [run.seed for run in stored] or [0]
        raise PabboError(
            " ".join(remarks or ["No published run has these problems and seeds."])
            + f" There are runs on {', '.join(known.groups or known.problems)}, "
            f"with seeds {min(offered)} to {max(offered)} (see --first_seed)."
        )
    methods = {run.method: known.methods[run.method] for run in runs}
    settings = replace(wanted, methods=wanted.methods | methods, versions=known.versions)
    return Field(settings, runs, remarks)


def read_published(name: str) -> tuple[Settings, list[Run]]:
    """All that the store has under one set of conditions."""
    folder = ResultsFolder(STORE / name)
    settings = folder.settings()
    return settings, [run for method in settings.methods for run in _read(folder, method)]


def publish(source: ResultsFolder, methods: Collection[str], release: str) -> Path:
    """Add to the store what these methods did in `source`. Returns the folder that holds it."""
    settings, runs = source.settings(), source.runs()
    source.check_methods(list(methods), ())
    if failed := [run for run in runs if run.error and run.method in methods]:
        raise PabboError(f"{len(failed)} runs failed, and leaving them out would flatter a method.")
    conditions = settings.conditions
    given = {name: conditions[name] for name in ("initial", "noise", "flip")}
    others = (f"{name}{x}" for name, x in given.items() if x or (name == "noise" and x == 0))
    target = ResultsFolder(
        STORE / "-".join([conditions["person"], str(conditions["budget"]), *others])
    )
    definitions = {method: settings.methods[method] for method in methods}
    target.claim(replace(settings, methods=definitions, baselines=[]), release)
    for method in methods:
        own = [*_read(target, method), *(run for run in runs if run.method == method)]
        rows = {(run.problem, run.seed): _row(run) for run in own}
        text = json.dumps([rows[key] for key in sorted(rows)], separators=(",", ":"))
        with atomic_path(_file(target, method)) as path:
            path.write_bytes(lzma.compress(text.encode()))
    return target.path


def _folder_for(wanted: Settings) -> ResultsFolder:
    def plain(settings: Settings) -> dict[str, object]:
        return settings.conditions | {"noise": settings.conditions["noise"] or 0.0}

    folders = [ResultsFolder(file.parent) for file in sorted(STORE.glob("*/settings.json"))]
    unlike = {folder: differences(plain(folder.settings()), plain(wanted)) for folder in folders}
    if not unlike:
        raise PabboError("This installation has no published runs. Install pabbo again.")
    nearest = min(unlike, key=lambda folder: unlike[folder].count(";") + bool(unlike[folder]))
    if unlike[nearest]:
        raise PabboError(
            f"No published runs have these settings. In the nearest, {unlike[nearest]}. "
            f"By person and budget there are {', '.join(folder.path.name for folder in folders)}."
        )
    return nearest


def _file(folder: ResultsFolder, method: str) -> Path:
    return folder.path / f"{method}.json.xz"


def _row(run: Run) -> list[object]:
    """Compress a run into the row that is stored.

    A curve is rounded to two digits, but its last value stays exact so that equal results still
    tie. Each step is given the run's mean time, since the noise of a clock does not compress.
    """
    metrics = {
        name: [float(f"{value:.2g}") for value in curve[:-1]] + curve[-1:]
        for name, curve in run.trace.metrics.items()
    }
    first, *later = run.trace.metrics["seconds"]
    metrics["seconds"] = [float(f"{x:.3g}") for x in [first, *[fmean(later)] * len(later)]]
    return [run.problem, run.seed, metrics, run.trace.higher_is_better, run.warnings]


def _read(folder: ResultsFolder, method: str) -> list[Run]:
    file = _file(folder, method)
    try:
        rows = json.loads(lzma.decompress(file.read_bytes())) if file.exists() else []
    except (OSError, ValueError, lzma.LZMAError):
        raise PabboError(f"{file} is damaged. Install pabbo again.") from None
    return [
        Run(problem, method, seed, Trace(metrics, higher, {"published": True}), warnings=warnings)
        for problem, seed, metrics, higher, warnings in rows
    ]
