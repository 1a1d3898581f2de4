"""Sending a comparison to Weights & Biases. Nothing imports this unless the user asks for it."""

import os
import re
from dataclasses import asdict
from pathlib import Path

import wandb

from pabbo.errors import PabboError
from pabbo.evaluation.report import Report


def log_report(report: Report, folder: Path) -> None:
    """One run with every table, and the folder's files as an artifact."""
    try:
        with wandb.init(
            project=os.environ.get("WANDB_PROJECT", "pabbo"),
            name=os.environ.get("WANDB_NAME", folder.resolve().name),
            job_type="evaluate",
            dir=folder,
            config=asdict(report.results.settings),
        ) as run:
            tables = {
                re.sub(r"\W+", "_", table.title.lower())[:80]: wandb.Table(
                    columns=[*table.header],
                    data=[[name, *map(str, cells)] for name, cells in table.rows.items()],
                )
                for table in report.summaries + report.details
            }
            run.log(tables)
            artifact = wandb.Artifact(f"comparison-{run.id}", type="results")
            for name in ("results.csv", "settings.json", "report.html", "tables.md"):
                artifact.add_file(str(folder / name))
            run.log_artifact(artifact)
    except wandb.Error as error:
        raise PabboError(f"The results are in {folder}, but wandb failed: {error}") from error
