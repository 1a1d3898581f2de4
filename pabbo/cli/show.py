"""`pabbo show`: a study's best option, ranking, history, rules and plots."""

import argparse
import math
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.table import Table

from pabbo.atomic import atomic_path
from pabbo.cli.terminal import cell, label, open_console, plain_table
from pabbo.files.text import as_path
from pabbo.space import Option
from pabbo.study import Ranked, Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pabbo show", description="Show what a study has found, and draw it."
    )
    parser.add_argument("study", metavar="STUDY", help="the study's file")
    parser.add_argument("--top", type=int, default=10, metavar="N", help="rows of the ranking (10)")
    parser.add_argument("--out", metavar="FOLDER", help="for the plots (STUDY-plots, beside it)")
    parser.add_argument("--no-plots", action="store_true", help="print only")
    parser.add_argument("--csv", metavar="FILE", help="also write the history as a table")
    parser.add_argument("--checkpoint", metavar="FILE", help="the study's policy, if it has moved")
    return parser


def main(arguments: list[str]) -> None:
    flags = build_parser().parse_args(arguments)
    with open_console() as console:
        study = Study.open(flags.study, checkpoint=flags.checkpoint)
        progress = f"{len(study.history):,} of {study.budget:,} answers"
        console.print(f"{cell(flags.study)}: {progress}, strategy {cell(study.strategy)}")
        if flags.csv:
            study.export_csv(flags.csv)
            console.print(f"Wrote {cell(flags.csv)}")
        if not study.history:
            console.print("There are no answers yet. Give some with `pabbo ask`.")
            return
        best, ranking, explanation = study.best(), study.ranking(), study.explain()
        _section(console, "History", _history_table(study))
        _section(console, "Ranking", _ranking_table(study, ranking[: max(flags.top, 1)], best))
        _section(console, "What the answers favour", str(explanation))
        _section(console, "Best option", _option_table(best))
        if not flags.no_plots:
            from pabbo.cli.utility_plot import draw_utility  # matplotlib is slow to load

            file = as_path(flags.study)
            folder = as_path(flags.out or file.with_name(f"{file.stem}-plots"))
            console.print()
            _save(console, draw_utility(study, ranking, best), folder / "utility.png")
            _save(console, explanation.figure(), folder / "tree.png")


def _section(console: Console, title: str, content: Table | str) -> None:
    console.print(f"\n{title}", style="bold")
    console.print(content)


def _history_table(study: Study) -> Table:
    table = plain_table("", "A", "B", "better")
    for number, each in enumerate(study.history, start=1):
        verdict = each.answer if each.answer == "tie" else each.answer.upper()
        table.add_row(str(number), label(study.space, each.a), label(study.space, each.b), verdict)
    return table


def _ranking_table(study: Study, ranking: list[Ranked], best: Option) -> Table:
    table = plain_table("", "option", "utility", "beats the best")
    scale = max(abs(row.utility) + row.deviation for row in ranking) or 1.0
    decimals = max(0, 2 - math.floor(math.log10(scale)))
    for place, row in enumerate(ranking, start=1):
        utility = f"{row.utility:+.{decimals}f} +/- {row.deviation:.{decimals}f}"
        chance = "(the best)" if row.option == best else f"{study.prob(row.option, best):.0%}"
        table.add_row(str(place), label(study.space, row.option), utility, chance)
    return table


def _option_table(option: Option) -> Table:
    table = plain_table("", "")
    table.show_header = False
    for name, value in option.items():
        table.add_row(cell(name), cell(value))
    return table


def _save(console: Console, figure: "Figure", path: Path) -> None:
    with atomic_path(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # one for each letter of a label
        figure.savefig(scratch, dpi=150)
    console.print(f"Wrote {cell(path)}")
