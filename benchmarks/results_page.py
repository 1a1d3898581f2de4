"""Fill docs/results.md and draw docs/headline.png from finished comparisons.

python -m benchmarks.results_page results

A block of the page that starts with `<!-- FOLDER: TITLE -->` and ends with `<!-- end -->` becomes
the table of that title in FOLDER/tables.md. A folder that is absent leaves its blocks alone.
"""

import re
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pabbo.evaluation.folder import ResultsFolder
from pabbo.evaluation.results import Results
from pabbo.evaluation.statistics import regret_floor

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r"(<!-- ([\w-]+): ([^\n]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def fill(page: Path, root: Path) -> None:
    def table(block: re.Match[str]) -> str:
        start, folder, title, end = block.groups()
        if not (source := root / folder / "tables.md").is_file():
            return block[0]
        sections = source.read_text("utf-8").split(f"### {title}\n\n")
        if len(sections) != 2:
            sys.exit(f"{source} has no table called {title!r}.")
        rows = sections[1].split("\n\n")[0]
        return f"{start}\n{rows}\n\n{end}"

    page.write_text(BLOCK.sub(table, page.read_text("utf-8")), "utf-8")


def headline(results: Results) -> Figure:
    """Median recommended regret, as a geometric mean over problems, against duels and time."""
    figure = Figure(figsize=(8.5, 3.2), layout="constrained")
    by_duel, by_time = figure.subplots(1, 2, sharey=True)
    for method in results.methods:
        regrets, seconds = [], []
        for problem in results.problems:
            random = list(results.finals(problem, "random", "simple_regret").values())
            curves = results.curves(problem, method, "recommended_regret").values()
            regret = np.median(list(curves), axis=0) + regret_floor(random)
            regrets.append(regret / np.median(random))
            seconds += results.curves(problem, method, "seconds").values()
        regret = np.exp(np.log(regrets).mean(0))
        by_duel.plot(regret, label=method)
        by_time.plot(np.mean(seconds, axis=0)[1:].cumsum(), regret[1:])
    by_duel.set(xlabel="Duels", ylabel="Regret / best of 62 random points", yscale="log")
    by_time.set(xlabel="Seconds spent waiting for the method", xscale="log")
    by_duel.legend(frameon=False)
    for axes in (by_duel, by_time):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    return figure


def main(root: Path) -> None:
    fill(DOCS / "results.md", root)
    folder = ResultsFolder(root / "standard")
    headline(Results(folder.settings(), folder.runs())).savefig(DOCS / "headline.png", dpi=110)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
