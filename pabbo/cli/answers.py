"""`pabbo answers`: judge methods by real people's answers."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from pabbo.baselines.logistic import Logistic
from pabbo.cli.terminal import open_console
from pabbo.errors import PabboError
from pabbo.evaluation.config import ComparisonConfig
from pabbo.evaluation.forecasters import Forecaster, common_space, in_space
from pabbo.evaluation.plan import named_methods
from pabbo.evaluation.real_answers import Forecasts, forecast, reliability_figure, replay
from pabbo.evaluation.statistics import estimate
from pabbo.evaluation.study_answers import forecast_studies, studies_table
from pabbo.evaluation.tables import Cell, ReportTable, estimate_cell
from pabbo.files.text import as_path, printable
from pabbo.options import require_count
from pabbo.problems.data import data_root
from pabbo.problems.recorded import Recording, listed_names, read_items, read_recording
from pabbo.storage import atomic_path

RIVAL = "logistic"
PEOPLE_OF_A_FOLDER = 60

Found = dict[str, dict[str, Forecasts]]
"""By set of answers, and then by method."""


def main(arguments: Sequence[str]) -> None:
    flags = _parse(arguments)
    out, paths = as_path(flags.out), [as_path(each) for each in flags.sources]
    with open_console() as console, threadpool_limits(1):
        forecasters = [*map(Forecaster, named_methods(ComparisonConfig(methods=flags.methods)))]
        if not all(path.is_dir() for path in paths):
            if flags.replay or any(path.is_dir() for path in paths):
                raise PabboError("Studies and logs go neither with folders nor with --replay.")
            found = {"studies": forecast_studies(forecasters, paths, flags.people, flags.seed)}
            tables = [studies_table(found["studies"])]
        elif flags.replay:
            found, tables = {}, [_replays(forecasters, _recordings(paths, forecasters), flags)]
        else:
            found = _forecasts(forecasters, _recordings(paths, forecasters), flags)
            tables = _forecast_tables(found)
        if found:
            with atomic_path(out / "reliability.png") as scratch:
                reliability_figure(found).savefig(scratch, dpi=110)
        text = "\n".join(f"### {t.title}\n\n{t.markdown()}\n\n{t.note}\n" for t in tables)
        with atomic_path(
            file := out / ("replay.md" if flags.replay else "forecasts.md")
        ) as scratch:
            scratch.write_text(text, "utf-8")
        console.print(f"{text}\nWrote {printable(file)}", soft_wrap=True)


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="pabbo answers", description=__doc__)
    parser.add_argument(
        "sources",
        nargs="*",
        metavar="SOURCE",
        help="studies and logs, or folders with items.csv and answers.csv (the public sets)",
    )
    parser.add_argument("--methods", default="pabbo", help="as for pabbo evaluate (pabbo)")
    parser.add_argument("--replay", type=int, metavar="N", help="replay studies of N duels instead")
    parser.add_argument(
        "--people", type=int, metavar="N", help=f"a sample (all, or {PEOPLE_OF_A_FOLDER} a folder)"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    parser.add_argument("--out", default="results/answers", metavar="FOLDER")
    flags = parser.parse_intermixed_args(arguments)
    require_count(**{n: x for n in ("people", "replay") if (x := getattr(flags, n)) is not None})
    require_count(least=0, seed=flags.seed)
    return flags


def _recordings(
    folders: list[Path], forecasters: list[Forecaster]
) -> dict[str, dict[str, Recording]]:
    """Each folder's answers, in the space of each method and of the rival."""
    folders = folders or [data_root() / "answers" / name for name in listed_names("answers")]
    shared = common_space(forecasters)
    spaces = {each.label: each.space or shared for each in forecasters} | {RIVAL: shared}
    found = {}
    for folder in folders:
        if not (folder / "items.csv").exists():
            raise PabboError(f"{folder} has no items.csv. For its studies, give {folder / '*.db'}.")
        recording, items = read_recording(folder), read_items(folder)
        if (name := printable(recording.name)) in found:
            raise PabboError("The folders need different names.")
        found[name] = {label: in_space(recording, items, space) for label, space in spaces.items()}
    return found


def _forecasts(
    forecasters: list[Forecaster],
    recordings: dict[str, dict[str, Recording]],
    flags: argparse.Namespace,
) -> Found:
    sample = flags.people or PEOPLE_OF_A_FOLDER, flags.seed
    found: Found = {}
    for name, each in recordings.items():
        table = each[RIVAL]._replace(domain=replace(each[RIVAL].domain, pool=each[RIVAL].pool))
        if not len((rival := forecast(Logistic, table, *sample)).chances):
            raise PabboError(f"Nobody in {name} gave enough answers to hold one out.")
        found[name] = {x.label: forecast(x.predictor, each[x.label], *sample) for x in forecasters}
        found[name][RIVAL] = rival
    return found


def _forecast_tables(found: Found) -> list[ReportTable]:
    losses, claims = {}, {}
    for label in next(iter(found.values())):
        means = [estimate(sets[label].log_losses()) for sets in found.values()]
        overall = np.mean([mean.value for mean in means])
        losses[label] = [*map(estimate_cell, means), Cell(f"{overall:.3f}")]
        excesses = (sets[label].overclaim() for sets in found.values())
        claims[label] = [Cell("-" if x != x else f"{100 * x:+.1f}", f"({n})") for x, n in excesses]
    intervals = "A coin scores 0.693. The 95% intervals are over people."
    note = "In points, over the forecasts above 90%, whose number is in brackets."
    return [
        ReportTable("Log loss", intervals, ["method", *found, "mean"], losses),
        ReportTable("Claimed too much", note, ["method", *found], claims),
    ]


def _replays(
    forecasters: list[Forecaster],
    recordings: dict[str, dict[str, Recording]],
    flags: argparse.Namespace,
) -> ReportTable:
    rows: dict[str, list[Cell]] = {each.label: [] for each in forecasters}
    header, people = ["method"], flags.people or PEOPLE_OF_A_FOLDER
    for name, each in recordings.items():
        for method in forecasters:
            regrets = replay(method.make, each[method.label], people, flags.seed, flags.replay)
            rows[method.label] += [estimate_cell(estimate(regrets))] if len(regrets) else []
        header += [name] * bool(len(regrets))
    if len(header) == 1:
        raise PabboError("A replay needs a person who answered every pair of four or more items.")
    note = "The share of duels that the person's best item won, less that of the one recommended."
    return ReportTable(
        f"Mean regret after one random duel and {flags.replay} more", note, header, rows
    )
