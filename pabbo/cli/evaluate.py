"""`pabbo evaluate`: compare methods on problems and write a report."""

import sys
from argparse import ArgumentError
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jsonargparse import ArgumentParser, Namespace
from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from pabbo import __version__
from pabbo.errors import PabboError
from pabbo.evaluation.config import ComparisonConfig, listed
from pabbo.files.settings import read_settings, refuse_unknown
from pabbo.installation import needs_extra
from pabbo.shipped import CONFIGS, find_config

if TYPE_CHECKING:
    from pabbo.evaluation.report import Report

COMPARISONS = CONFIGS / "comparisons"
SWITCHES = {
    "reuse": "Allow one option that was never shown in each question after the initial data.",
    "exact": "Tell the methods that the judge never errs. Whether that is so is up to --person.",
}
"""The settings whose flags need no value, as in `pabbo ask`."""


def main(arguments: Sequence[str]) -> int:
    comparison, flags = parse(arguments)
    if flags.list:
        _print_names()
        return 0
    # Torch and matplotlib are slow to load, and --help does not need them.
    from pabbo.evaluation.folder import ResultsFolder
    from pabbo.evaluation.plan import make_plan
    from pabbo.evaluation.published import Field, find_field
    from pabbo.evaluation.report import write_report
    from pabbo.evaluation.runner import run_trials

    if flags.wandb:
        with needs_extra("wandb"):
            from pabbo.tracking import check_account
        check_account()
    default = Path("results", Path(flags.config or "comparison").stem)
    folder = ResultsFolder(Path(flags.out or default).expanduser())
    only_report = flags.out and not (comparison.problems or comparison.methods or flags.config)
    plan = None if only_report else make_plan(comparison, flags.quick)
    baselines = listed(comparison.baselines)
    if plan is None:
        if flags.published:
            raise PabboError("--published needs --problems and --methods, or --config.")
        folder.check_methods(baselines, ())
    else:
        field = find_field(plan) if flags.published else Field(plan.settings, [], [])
        for remark in field.remarks:
            print(remark, file=sys.stderr)
        if not flags.other_methods:
            folder.check_methods(baselines, field.settings.methods)
        folder.claim(field.settings, __version__)
        try:
            folder.adopt(field.runs)
            run_trials(plan.trials, folder, comparison.jobs, flags.scheduler)
        except KeyboardInterrupt:
            folder.write_csv(folder.runs())
            print("Stopped. Finished runs are saved: the same command resumes.", file=sys.stderr)
            raise
    report = write_report(folder, baselines, plots=not flags.quick)
    _print_summary(report)
    print(f"Report: {folder.path / 'report.html'}")
    if flags.wandb:
        from pabbo.evaluation.tracking import log_report

        log_report(report, folder.path)
    return int(all(run.error for run in report.results.runs))


def parse(arguments: Sequence[str]) -> tuple[ComparisonConfig, Namespace]:
    """The config with the flags laid over it, and the flags that are no part of a comparison."""
    parser = ArgumentParser(
        prog="pabbo evaluate",
        description=ComparisonConfig.__doc__,
        exit_on_error=False,
        allow_abbrev=False,
    )
    parser.add_argument("--config", help="A YAML comparison, or the name of a shipped one.")
    parser.add_argument(
        "--out",
        help="The results folder, which is resumed and added to. Alone, it rewrites the report.",
    )
    parser.add_argument("--list", action="store_true", help="Name the problems and methods.")
    parser.add_argument("--wandb", action="store_true", help="Log the tables to Weights & Biases.")
    parser.add_argument(
        "--published",
        action="store_true",
        help="Add every method's published runs of these settings, instead of running them again.",
    )
    parser.add_argument(
        "--quick",
        action="store_true",
        help="Draw no plots, and seek the untried recommendation only at every tenth step and the "
        "last. The tables stay the same.",
    )
    parser.add_argument("--scheduler", help="Run on the Dask cluster at this address.")
    parser.add_class_arguments(ComparisonConfig, skip=set(SWITCHES))
    for name, summary in SWITCHES.items():
        parser.add_argument(
            f"--{name}", type=bool, nargs="?", const=True, default=False, help=summary
        )
    try:
        flags = parser.parse_args(arguments)
        # A config's references need not be among the methods that replace its own.
        other_methods = bool(flags.methods and not flags.baselines)
        if flags.config:
            config = parser.parse_object(_read_config(find_config(flags.config, COMPARISONS)))
            flags = parser.parse_args(arguments, namespace=config)
        flags = parser.instantiate(flags)
        flags.other_methods = other_methods
    except ArgumentError as error:
        raise PabboError(
            f"{str(error).strip()}\n`pabbo evaluate --help` lists the flags."
        ) from None
    return ComparisonConfig(
        **{field.name: flags[field.name] for field in fields(ComparisonConfig)}
    ), flags


def _read_config(path: Path) -> dict[str, Any]:
    content = read_settings(path, "comparison")
    refuse_unknown(
        content, ["out", *(one.name for one in fields(ComparisonConfig))], path, "comparison"
    )
    return content


def _print_names() -> None:
    from pabbo.evaluation.kinds import find_kind
    from pabbo.problems.catalog import names_by_kind

    table = Table(Column(style="bold"), Column(overflow="fold"), show_header=False, box=None)
    for kind, (problems, groups) in names_by_kind().items():
        rows = {"problems": problems, "groups": groups, "methods": find_kind(kind).methods}
        for title, names in rows.items():
            if names:
                table.add_row(f"{kind} {title}", ", ".join(names))
        table.add_row()
    table.add_row("configs", ", ".join(sorted(path.stem for path in COMPARISONS.glob("*.yaml"))))
    Console().print(table)


def _print_summary(report: "Report") -> None:
    console = Console()
    for summary in report.summaries or report.details[:1]:
        columns = [Column(name.replace(" ", "\n"), overflow="fold") for name in summary.header]
        table = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        for name, cells in summary.rows.items():
            table.add_row(name, *(Text(cell.text, "bold" if cell.strong else "") for cell in cells))
        console.print(Text(summary.title, "bold"), table)
    runs = report.results.runs
    if failures := [run for run in runs if run.error]:
        first = failures[0]
        print(
            f"{len(failures)} of {len(runs)} runs failed; the report has each error. The first, "
            f"{first.method} on {first.problem}: {str(first.error).strip().splitlines()[-1]}",
            file=sys.stderr,
        )
