"""`pabbo show`: a study's best option, ranking, history, rules and plots."""

import argparse
import math
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.table import Table

from pabbo.cli.interview import advice
from pabbo.cli.terminal import cell, label, open_console, plain_table
from pabbo.files.text import as_path
from pabbo.space import Option
from pabbo.space.features import is_added
from pabbo.storage import atomic_path
from pabbo.study import Ranked, Study
from pabbo.study.reopening import open_to_read

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LATEST = 15
"""Rows of the history, unless all are asked for."""
MOST_RATERS = 30


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pabbo show", description="Show what a study has found, and draw it."
    )
    parser.add_argument("study", metavar="STUDY", help="the study's file")
    parser.add_argument("--top", type=int, default=10, metavar="N", help="rows of the ranking (10)")
    parser.add_argument("--all", action="store_true", help="every answer and every rater")
    parser.add_argument("--out", metavar="FOLDER", help="for the plots (STUDY-plots, beside it)")
    parser.add_argument("--no-plots", action="store_true", help="print only")
    parser.add_argument("--csv", metavar="FILE", help="also write the history as a table")
    parser.add_argument("--scores", metavar="FILE", help="also write the ranking as a table")
    parser.add_argument(
        "--checkpoint", metavar="POLICY", help="reads the answers in place of its own"
    )
    parser.add_argument("--strategy", metavar="FILE.py:NAME", help="your own, to read the answers")
    return parser


def main(arguments: list[str]) -> None:
    flags = build_parser().parse_args(arguments)
    with open_console() as console:
        study = open_to_read(flags.study, flags.checkpoint, flags.strategy)
        if flags.csv:  # First, since it needs no model.
            study.export_csv(flags.csv)
            console.print(f"Wrote {cell(flags.csv)}")
        progress = study.progress()
        answers = f"{progress.answers:,} of {study.budget:,} answers"
        asking, answering = cell(progress.asking_model), cell(progress.answering_model)
        console.print(f"{cell(flags.study)}: {answers}, asked by {asking} and read by {answering}")
        if not study.history:
            console.print("There are no answers yet. Give some with `pabbo ask`.")
            return
        if flags.scores:
            study.export_scores(flags.scores)
            console.print(f"Wrote {cell(flags.scores)}")
        console.print(advice(progress))
        best, ranking, explanation = study.best(), study.ranking(), study.explain()
        hidden = 0 if flags.all else max(len(study.history) - LATEST, 0)
        _section(console, "History", _history_table(study, hidden))
        if hidden:
            console.print(f"{hidden:,} earlier comparisons are left out. --all shows them.")
        if any(study.raters):
            _show_panel(console, study, None if flags.all else MOST_RATERS)
        _section(console, "Ranking", _ranking_table(study, ranking[: max(flags.top, 1)], best))
        if progress.reliability is not None:
            console.print(f"The ranking's reliability is {progress.reliability:.2f}, of at most 1.")
        if not all(map(is_added, study.space.parameters)):  # else no rule names a user's column
            _section(console, "What the answers favour", str(explanation))
        split = len(study.raters) > 1 and any(row.camp for row in study.panel())
        title = "The panel is split. Its best compromise" if split else "Best option"
        _section(console, title, _option_table(best))
        if not flags.no_plots:
            file = as_path(flags.study)
            folder = as_path(flags.out or file.with_name(f"{file.stem}-plots"))
            console.print()
            _draw(console, study, ranking, explanation.figure(), folder)


def _section(console: Console, title: str, content: Table | str) -> None:
    console.print(f"\n{title}", style="bold")
    console.print(content)


def _history_table(study: Study, hidden: int) -> Table:
    space, history = study.space, study.history[hidden:]
    named = any(each.rater for each in history)
    table = plain_table("", "A", "B", "better", *["rater"] * named)
    for number, each in enumerate(history, start=hidden + 1):
        verdict = each.answer if each.answer == "tie" else each.answer.upper()
        sides = label(space, each.a), label(space, each.b)
        table.add_row(str(number), *sides, verdict, *[cell(each.rater)] * named)
    return table


def _show_panel(console: Console, study: Study, most: int | None) -> None:
    """Of a large panel, the raters who gave the most answers."""
    raters = study.panel()
    listed = sorted(raters, key=lambda row: -row.answers)[:most]
    camps, personal = Counter(row.camp for row in raters if row.camp), study.goal == "personal"
    extra = ["camp"] * bool(camps) + ["their best"] * personal
    table = plain_table("rater", "answers", "consistency", "agreement", "lean to A", *extra, "")
    for row in listed:
        shares = ("-" if x is None else f"{x:.0%}" for x in (row.consistency, row.agreement))
        cells = [
            cell(row.rater),
            f"{row.answers:,}",
            *shares,
            f"{row.lean:+.0%}" if row.lean else "-",
        ]
        cells += [str(row.camp or "-")] * bool(camps)
        if personal:
            cells.append(label(study.space, study.best(rater=row.rater)) if row.rater else "-")
        table.add_row(*cells, "careless" * row.careless)
    _section(console, "Raters", table)
    console.print("A figure is shown only where it is beyond chance.")
    if hidden := len(raters) - len(listed):
        console.print(f"{hidden:,} raters are left out. --all shows them.")
    if any(row.careless for row in raters):
        console.print("Careless raters seem to click at random, so their answers hardly count.")
    for camp, size in sorted(camps.items()):
        top = label(study.space, study.ranking(camp=camp)[0].option)
        console.print(f"Camp {camp} has {size:,} raters, and puts first: {top}")


def _ranking_table(study: Study, ranking: list[Ranked], best: Option) -> Table:
    table = plain_table("", "option", "utility", "90% interval", "beats the best")
    scale = max(abs(row.utility) + row.deviation for row in ranking) or 1.0
    decimals = max(0, 2 - math.floor(math.log10(scale)))
    for place, row in enumerate(ranking, start=1):
        utility, low, high = (f"{x:+.{decimals}f}" for x in (row.utility, row.low, row.high))
        chance = "(the best)" if row.option == best else f"{study.prob(row.option, best):.0%}"
        name = label(study.space, row.option) + " (never shown)" * (not row.shown)
        table.add_row(str(place), name, utility, f"{low} to {high}", chance)
    return table


def _option_table(option: Option) -> Table:
    table = plain_table("", "")
    table.show_header = False
    for name, value in option.items():
        table.add_row(cell(name), cell(value))
    return table


def _draw(
    console: Console, study: Study, ranking: list[Ranked], tree: "Figure", folder: Path
) -> None:
    # Matplotlib is slow to load.
    from pabbo.cli.fonts import find_letters
    from pabbo.cli.utility_plot import draw_utility

    figures = {"utility.png": draw_utility(study, ranking, study.best()), "tree.png": tree}
    if not all([*map(find_letters, figures.values())]):
        console.print("No installed font has all the letters, so the plots show some as codes.")
    for name, figure in figures.items():
        with atomic_path(folder / name) as scratch:
            figure.savefig(scratch, dpi=150)
        console.print(f"Wrote {cell(folder / name)}")
