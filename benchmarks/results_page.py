"""Fill the tables of the docs, and draw their plots, from finished comparisons.

python -m benchmarks.results_page results

A block of a page that starts with `<!-- FOLDER: TITLE -->` and ends with `<!-- end -->` becomes
the table of that title in FOLDER/tables.md, or for the title "Losses" the problems on which `pabbo`
is beaten. A folder that is absent leaves its blocks and plots alone.
"""

import re
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pabbo.evaluation.folder import ResultsFolder
from pabbo.evaluation.results import Results
from pabbo.evaluation.statistics import regret_floor
from pabbo.evaluation.tables import number

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r"(<!-- ([\w-]+): ([^\n]+) -->\n).*?(<!-- end -->)", re.DOTALL)
METRIC = "recommended_regret"


def load(path: Path) -> Results:
    folder = ResultsFolder(path)
    return Results(folder.settings(), folder.runs())


def copied(source: Path, title: str) -> str:
    sections = source.read_text("utf-8").split(f"### {title}\n\n")
    if len(sections) != 2:
        sys.exit(f"{source} has no table called {title!r}.")
    return sections[1].split("\n\n")[0]


def losses(results: Results) -> str:
    """Each problem on which other methods end with a lower mean regret, and the best of those."""
    rows = [
        "| problem | pabbo | best method | its regret | pabbo won/tied/lost | methods ahead |",
        "|---|--:|---|--:|--:|--:|",
    ]
    for problem in results.problems:
        methods = results.methods_on([problem])
        pairs = {method: results.paired(problem, "pabbo", method, METRIC) for method in methods}
        leads = {method: np.subtract(*pair.mean(0)) for method, pair in pairs.items() if len(pair)}
        best = max(leads, key=leads.__getitem__)
        if ahead := sum(lead > 0 for lead in leads.values()):
            ours, theirs = pairs[best].T
            record = "/".join(str(sum(x)) for x in (ours < theirs, ours == theirs, ours > theirs))
            cells = [problem, number(ours.mean()), best, number(theirs.mean()), record, str(ahead)]
            rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows)


def fill(page: Path, root: Path) -> None:
    def table(block: re.Match[str]) -> str:
        start, folder, title, end = block.groups()
        if not (source := root / folder / "tables.md").is_file():
            return block[0]
        rows = losses(load(root / folder)) if title == "Losses" else copied(source, title)
        return f"{start}\n{rows}\n\n{end}"

    page.write_text(BLOCK.sub(table, page.read_text("utf-8")), "utf-8")


def course(results: Results, method: str) -> tuple[np.ndarray, np.ndarray]:
    """Step by step: the mean seconds so far, and the geometric mean of relative median regrets."""
    regrets, seconds = [], []
    for problem in results.problems:
        random = list(results.finals(problem, "random", "simple_regret").values())
        floor = regret_floor(random)
        regret = np.median(list(results.curves(problem, method, METRIC).values()), axis=0)
        regrets.append((regret + floor) / (np.median(random) + floor))
        seconds += results.curves(problem, method, "seconds").values()
    return np.mean(seconds, axis=0)[1:].cumsum(), np.exp(np.log(regrets).mean(0))[1:]


def panels(height: float) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(8.5, height), layout="constrained")
    pair = figure.subplots(1, 2, sharey=True)
    pair[0].set(ylabel="Regret / best of 62 random points", yscale="log")
    for axes in pair:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    return figure, pair


def headline(results: Results) -> Figure:
    figure, (by_duel, by_time) = panels(3.2)
    for method in results.methods:
        seconds, regret = course(results, method)
        by_duel.plot(1 + np.arange(len(regret)), regret, label=method)
        by_time.plot(seconds, regret)
    by_duel.set(xlabel="Duels")
    by_time.set(xlabel="Seconds spent waiting for the method", xscale="log")
    by_duel.legend(frameon=False)
    return figure


def frontier(exact: Results, noisy: Results) -> Figure:
    """Where each method that ran on every problem ends."""
    figure, pair = panels(4.2)
    titles = "Exact answers", "One answer in ten wrong"
    for axes, results, title in zip(pair, (exact, noisy), titles, strict=True):
        for method in results.methods:
            if all(method in results.traces[problem] for problem in results.problems):
                end = [values[-1] for values in course(results, method)]
                axes.plot(*end, "o", color="C0" if method == "pabbo" else "0.4")
                axes.annotate(method, end, (5, -3), textcoords="offset points", fontsize=9)
        axes.set(title=title, xlabel="Seconds for a whole run", xscale="log", xmargin=0.15)
    return figure


def main(root: Path) -> None:
    for page in DOCS.rglob("*.md"):
        fill(page, root)
    plots = {"headline": (headline, ["standard"]), "frontier": (frontier, ["full", "full-noisy"])}
    for name, (draw, folders) in plots.items():
        if all((root / folder).is_dir() for folder in folders):
            draw(*(load(root / folder) for folder in folders)).savefig(
                DOCS / f"{name}.png", dpi=110
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
