"""Fill the tables of the docs, and draw their plots, from the results.csv of finished comparisons.

python -m benchmarks.results_page results

A block of a page that starts with `<!-- FOLDER: TITLE -->` and ends with `<!-- end -->` becomes
the table of that title: one of the folder's report, or one of `results_tables`. A folder that is
absent leaves its blocks and plots alone.
"""

import csv
import re
import sys
from functools import cache
from pathlib import Path

from benchmarks.results_plots import frontier, headline
from benchmarks.results_tables import find_table
from pabbo.evaluation.folder import ResultsFolder, Run
from pabbo.evaluation.results import Results
from pabbo.space import write_table

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r"(<!-- ([\w-]+): ([^\n]+) -->\n).*?(<!-- end -->)", re.DOTALL)
FULL = ("full", "full-noisy")


@cache
def load(path: Path) -> Results:
    runs: dict[tuple[str, str, int], Run] = {}
    with (path / "results.csv").open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            key = row["problem"], row["method"], int(row["seed"])
            run = runs.setdefault(key, Run(*key))
            if row["metric"] == "failed":
                run.error = "failed"
            else:
                run.trace.metrics.setdefault(row["metric"], []).append(float(row["value"]))
    return Results(ResultsFolder(path).settings(), list(runs.values()))


def fill(page: Path, root: Path) -> None:
    def table(block: re.Match[str]) -> str:
        start, folder, title, end = block.groups()
        if not (root / folder).is_dir():
            return block[0]
        return f"{start}\n{find_table(load(root / folder), title).markdown()}\n\n{end}"

    page.write_text(BLOCK.sub(table, page.read_text("utf-8")), "utf-8")


def write_final_regrets(root: Path, path: Path) -> None:
    """A row for each run of the full comparison, from which a reader can redo its tables."""
    metrics = ["recommended_regret", "simple_regret"]
    rows = (
        [name, run.problem, run.method, run.seed, *(run.trace.metrics[one][-1] for one in metrics)]
        for name in FULL
        for run in load(root / name).runs
        if not run.error
    )
    write_table(path, ["comparison", "problem", "method", "seed", *metrics], rows)


def main(root: Path) -> None:
    for page in DOCS.rglob("*.md"):
        fill(page, root)
    if (root / "standard").is_dir():
        headline(load(root / "standard")).savefig(DOCS / "headline.png", dpi=110)
    if all((root / name).is_dir() for name in FULL):
        frontier(*(load(root / name) for name in FULL)).savefig(DOCS / "frontier.png", dpi=110)
        write_final_regrets(root, DOCS / "final-regrets.csv")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
