"""Sending a comparison to Weights & Biases. Nothing imports this unless the user asks for it."""

import re
from dataclasses import asdict
from pathlib import Path

import wandb

from pabbo.errors import PabboError
from pabbo.evaluation.report import Report
from pabbo.tracking import log_files, staging_within, start_run


def log_report(report: Report, folder: Path) -> None:
    """One run with every table, and the folder's files as an artifact."""
    try:
        with (
            start_run("evaluate", folder, asdict(report.results.settings)) as run,
            staging_within(run),
        ):
            tables = {
                re.sub(r"\W+", "_", table.title.lower())[:80]: wandb.Table(
                    columns=[*table.header],
                    data=[[name, *map(str, cells)] for name, cells in table.rows.items()],
                )
                for table in report.summaries + report.details
            }
            run.log(tables)
            names = "results.csv", "settings.json", "report.html", "tables.md", "tables.tex"
            log_files(run, "comparison", "results", map(folder.joinpath, names))
    except wandb.Error as error:
        raise PabboError(f"The results are in {folder}, but wandb failed: {error}") from error
