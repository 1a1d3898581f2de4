"""Writing a folder's results.csv, tables, plots and self-contained report.html."""

import base64
import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape
from matplotlib import rc_context
from tqdm import tqdm

from pabbo.evaluation.figures import progress_figure
from pabbo.evaluation.folder import ResultsFolder
from pabbo.evaluation.results import Results
from pabbo.evaluation.tables import ReportTable, problem_tables, summary_tables
from pabbo.storage import atomic_path


class Report(NamedTuple):
    results: Results
    summaries: list[ReportTable]
    details: list[ReportTable]


def write_report(folder: ResultsFolder, baselines: list[str], plots: bool = True) -> Report:
    """Cover every run in the folder, whichever command added it."""
    runs = folder.runs()
    results = Results(folder.settings(), runs)
    folder.write_csv(runs)
    baselines = baselines or results.settings.baselines
    summaries = list(summary_tables(results, baselines))
    details = list(problem_tables(results, baselines))
    warnings: Counter[tuple[str, str]] = Counter()
    for run in runs:
        warnings.update({(run.method, text): count for text, count in run.warnings.items()})
    drawn = [problem for problem in results.problems if plots and results.metrics(problem)]
    content = {
        "settings": results.settings,
        "runs": runs,
        "failures": [run for run in runs if run.error],
        "warnings": warnings.most_common(20),
        "remarks": list(_remarks(results)),
        "summaries": summaries,
        "details": details,
        "figures": {
            problem: list(_plots(results, problem, folder.path / "plots"))
            for problem in tqdm(drawn, "plots", leave=False, disable=None)
        },
    }
    templates = Environment(
        loader=PackageLoader("pabbo.evaluation"),
        autoescape=select_autoescape(["html.jinja"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["json"] = json.dumps
    for name in ("report.html", "tables.md", "tables.tex"):
        with atomic_path(folder.path / name) as path:
            path.write_text(templates.get_template(f"{name}.jinja").render(content), "utf-8")
    return Report(results, summaries, details)


def _remarks(results: Results) -> Iterator[str]:
    """List the ways in which the methods were not compared on an equal footing."""
    for label in results.methods:
        definition = results.settings.methods[label]
        if size := definition.get("gallery"):
            yield f"{label} shows {size} options in each step, where a duel shows 2."
        if count := definition.get("earlier"):
            yield f"{label} starts from the studies of {count} earlier people."
    if taken := {run.method for run in results.runs if run.trace.details.get("published")}:
        names = ", ".join(label for label in results.methods if label in taken)
        yield f"Runs of {names} are published ones, so their times are another machine's."


def _plots(results: Results, problem: str, folder: Path) -> Iterator[tuple[str, str]]:
    """Save a problem's figures, and yield each caption with its image in base 64."""
    traces = results.traces[problem]
    figures = [
        ("Means over seeds, with 95% intervals.", progress_figure(results, problem)),
        *results.kind(problem).figures({m: traces[m] for m in results.methods if m in traces}),
    ]
    for index, (caption, figure) in enumerate(figures):
        file = folder / (f"{problem}~{index}.png" if index else f"{problem}.png")
        with atomic_path(file) as path:
            figure.savefig(path, dpi=110)
        figure.set_layout_engine("none")  # The layout is the slow part, and is done.
        # Publishers refuse matplotlib's usual Type 3 fonts.
        with atomic_path(file.with_suffix(".pdf")) as path, rc_context({"pdf.fonttype": 42}):
            figure.savefig(path, metadata={"CreationDate": None})
        yield caption, base64.b64encode(file.read_bytes()).decode()
