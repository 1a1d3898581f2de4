"""`pabbo answers`: judge methods by real people's answers."""

import argparse
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from pabbo.baselines.logistic import Logistic
from pabbo.cli.terminal import open_console
from pabbo.errors import PabboError
from pabbo.evaluation.config import ComparisonConfig
from pabbo.evaluation.kinds.duel import stored_method
from pabbo.evaluation.plan import named_methods
from pabbo.evaluation.real_answers import Forecasts, forecast, reliability_figure, replay
from pabbo.evaluation.statistics import estimate
from pabbo.evaluation.tables import Cell, ReportTable, estimate_cell
from pabbo.evaluation.trial import Method
from pabbo.files.text import as_path, printable
from pabbo.methods import DUEL_METHODS
from pabbo.options import require_count
from pabbo.problems.data import data_root
from pabbo.problems.recorded import Recording, listed_names, read_recording
from pabbo.storage import atomic_path
from pabbo.strategy import Setting

RIVAL = "logistic"


def main(arguments: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(prog="pabbo answers", description=__doc__)
    parser.add_argument(
        "folders", nargs="*", help="each has items.csv and answers.csv (the public sets)"
    )
    parser.add_argument("--methods", default="pabbo", help="as for pabbo evaluate (pabbo)")
    parser.add_argument("--replay", type=int, metavar="N", help="replay studies of N duels instead")
    parser.add_argument("--people", type=int, default=60, metavar="N", help="of each set (60)")
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    parser.add_argument("--out", default="results/answers", metavar="FOLDER")
    flags = parser.parse_args(arguments)
    require_count(people=flags.people, replay=1 if flags.replay is None else flags.replay)
    require_count(least=0, seed=flags.seed)
    with open_console() as console, threadpool_limits(1):
        folders = flags.folders or [data_root() / "answers" / x for x in listed_names("answers")]
        recordings = [read_recording(as_path(folder)) for folder in folders]
        if len({recording.name for recording in recordings}) < len(recordings):
            raise PabboError("The folders need different names.")
        methods = named_methods(ComparisonConfig(methods=flags.methods))
        makers = {method.label: partial(_make, method) for method in methods}
        out = as_path(flags.out)
        if flags.replay:
            file, tables = out / "replay.md", [_replays(makers, recordings, flags)]
        else:
            file, tables = out / "forecasts.md", _forecasts(makers, recordings, flags, out)
        text = "\n".join(f"### {t.title}\n\n{t.markdown()}\n\n{t.note}\n" for t in tables)
        with atomic_path(file) as scratch:
            scratch.write_text(text, "utf-8")
        console.print(f"{text}\nWrote {printable(file)}", soft_wrap=True)


def _make(method: Method, setting: Setting) -> Any:
    if method.name not in DUEL_METHODS and ":" not in method.name:
        raise PabboError(f"Unknown method {method.name!r}. Choose from {', '.join(DUEL_METHODS)}.")
    return stored_method(method, {}).build(setting).wrapped


def _forecasts(
    makers: dict[str, Any], recordings: list[Recording], flags: argparse.Namespace, out: Path
) -> list[ReportTable]:
    makers = makers | {RIVAL: Logistic}
    found: dict[str, dict[str, Forecasts]] = {}
    for each in recordings:
        for label, make in makers.items():
            if not hasattr(make(Setting(each.domain)), "probability"):
                raise PabboError(f"{label} foretells no answers: it has no `probability`.")
        sets = {label: forecast(m, each, flags.people, flags.seed) for label, m in makers.items()}
        if not len(sets[RIVAL].chances):
            raise PabboError(f"Nobody in {each.name} gave enough answers to hold one out.")
        found[printable(each.name)] = sets
    with atomic_path(out / "reliability.png") as scratch:
        reliability_figure(found).savefig(scratch, dpi=110)
    losses, claims = {}, {}
    for label in makers:
        means = [sets[label].log_losses().mean() for sets in found.values()]
        losses[label] = [Cell(f"{mean:.3f}") for mean in [*means, np.mean(means)]]
        excesses = (sets[label].overclaim() for sets in found.values())
        claims[label] = [Cell("-" if x != x else f"{100 * x:+.1f}", f"({n})") for x, n in excesses]
    note = "In points, over the forecasts above 90%, whose number is in brackets."
    return [
        ReportTable("Log loss", "A coin scores 0.693.", ["method", *found, "mean"], losses),
        ReportTable("Claimed too much", note, ["method", *found], claims),
    ]


def _replays(
    makers: dict[str, Any], recordings: list[Recording], flags: argparse.Namespace
) -> ReportTable:
    rows: dict[str, list[Cell]] = {label: [] for label in makers}
    header = ["method"]
    for each in recordings:
        for label, make in makers.items():
            if len(regrets := replay(make, each, flags.people, flags.seed, flags.replay)):
                rows[label].append(estimate_cell(estimate(regrets)))
        header += [printable(each.name)] * bool(len(regrets))
    if len(header) == 1:
        raise PabboError("A replay needs a person who answered every pair of four or more items.")
    note = "The share of duels that the person's best item won, less that of the one recommended."
    return ReportTable(
        f"Mean regret after one random duel and {flags.replay} more", note, header, rows
    )
