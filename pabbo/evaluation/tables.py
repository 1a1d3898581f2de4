"""The tables of a comparison, for the report, Markdown, LaTeX, the terminal and wandb alike."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pabbo.evaluation.results import Results
from pabbo.evaluation.statistics import FELT_FLOOR, Average, Estimate, estimate, mean_ranks, score

AVERAGES: dict[str, Average] = {"median": np.median, "mean": np.mean}
SOLVED = 0.01
FELT = ("felt_regret", "untried_felt_regret")
_LATEX_ESCAPES = {symbol: f"\\{symbol}" for symbol in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def latex_text(text: str) -> str:
    """The text as LaTeX prints it, with true minus signs and quotation marks."""
    text = re.sub(r'"(.*?)"', r"``\1''", text.translate(str.maketrans(_LATEX_ESCAPES)))
    return re.sub(r"(?<![\w-])-(?=\d)", "$-$", text)


class Cell(NamedTuple):
    text: str = "-"
    detail: str = ""
    strong: bool = False

    def __str__(self) -> str:
        return f"{self.text} {self.detail.strip()}".strip()

    def markdown(self) -> str:
        return str(self._replace(text=f"**{self.text}**") if self.strong else self)

    def latex(self) -> str:
        text, detail = latex_text(self.text), latex_text(self.detail.strip())
        text = rf"\textbf{{{text}}}" if self.strong else text
        return rf"{text} {{\scriptsize {detail}}}" if detail else text


class ReportTable(NamedTuple):
    title: str
    note: str
    header: list[str]
    rows: dict[str, list[Cell]]
    """The cells of each row, after its name."""

    def markdown(self) -> str:
        rows = [[name, *map(Cell.markdown, cells)] for name, cells in self.rows.items()]
        header, *body = (f"| {' | '.join(row)} |" for row in [self.header, *rows])
        return "\n".join([header, "|---|" + "--:|" * (len(self.header) - 1), *body])

    def latex(self) -> str:
        """A float, which needs the packages booktabs and adjustbox."""
        # A bare name that began with [ or * would be read as a part of the line break before it.
        rows = [
            [f"{{{latex_text(name)}}}", *map(Cell.latex, cells)]
            for name, cells in self.rows.items()
        ]
        header, *body = (" & ".join(row) + r" \\" for row in [map(latex_text, self.header), *rows])
        lines = [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{latex_text(f'{self.title}. {self.note}')}}}",
            r"\begin{adjustbox}{max width=\linewidth}",
            rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}",
            *(r"\toprule", header, r"\midrule", *body, r"\bottomrule"),
            r"\end{tabular}",
            r"\end{adjustbox}",
            r"\end{table}",
        ]
        return "\n".join(lines)


def words(metric: str) -> str:
    return metric.replace("_", " ")


def number(value: float) -> str:
    """Three significant digits, with no exponent on large numbers."""
    return f"{float(f'{value:.3g}'):,.0f}" if abs(value) >= 100 else f"{value + 0.0:.3g}"


def estimate_cell(found: Estimate, strong: bool = False) -> Cell:
    bounds = f"[{number(found.low)}, {number(found.high)}]" if np.isfinite(found.low) else ""
    return Cell(number(found.value), bounds, strong)


def summary_tables(results: Results, baselines: list[str]) -> Iterator[ReportTable]:
    """Scores and ranks over all the problems of a kind, and over each group that was named."""
    for kind, problems in results.by_kind().items():
        groups = {f"all {kind} problems": problems}
        for name, members in results.settings.groups.items():
            if set(members) < set(problems):
                groups[name] = members
        for method in results.methods_on(problems):
            own = [one for one in problems if results.tried(one, method)]
            if own not in groups.values():
                groups[f"the problems of {method}"] = own
        for name, members in groups.items():
            for baseline in _baselines(results, members, baselines):
                yield from _scores(results, name, members, baseline)
            yield from _ranks(results, name, members)


def problem_tables(results: Results, baselines: list[str]) -> Iterator[ReportTable]:
    """Tables with a row for each problem and a column for each method."""
    for kind, problems in results.by_kind().items():
        suffix = f" ({kind} problems)" if len(results.by_kind()) > 1 else ""
        metrics = {name: more for one in problems for name, more in results.metrics(one).items()}
        tables = [
            _finals(results, problems, metric, more, average)
            for metric, more in metrics.items()
            for average in AVERAGES
        ]
        tables += [
            _paired(results, problems, metric, metrics[metric], baseline)
            for baseline in _baselines(results, problems, baselines)
            for metric in results.kind(problems[0]).metrics
            if metric in metrics
        ]
        tables += [_steps(results, problems)] if kind == "outcome" else []
        tables += [_times(results, problems), _counts(results, problems)]
        yield from (table._replace(title=table.title + suffix) for table in tables if table.rows)


def _baselines(results: Results, problems: list[str], asked: list[str]) -> list[str]:
    methods = results.methods_on(problems)
    for choice in (asked, ["qeubo", "fixed-rule"], ["random"], methods[-1:]):
        if found := [method for method in choice if method in methods]:
            return found if len(methods) > 1 else []
    return []


def _scores(
    results: Results, group: str, problems: list[str], baseline: str
) -> Iterator[ReportTable]:
    """The scores in felt regret and in the problems' own units, the one that matters more first."""
    regrets = [name for name in results.kind(problems[0]).metrics if name.endswith("regret")]
    note = (
        f"The geometric mean over problems of (regret + e) / ({baseline}'s regret + e), on the "
        "seeds that both finished. Below 1 is better; bold where the interval excludes 1. "
    )
    plain = _score_table(
        results,
        baseline,
        {
            f"{words(metric)}, {name}": (metric, metric, average)
            for metric in regrets
            if metric not in FELT
            for name, average in AVERAGES.items()
        },
        {problem: results.regret_floor(problem) for problem in problems},
    )._replace(
        title=f"Score against {baseline}: {group}",
        note=f"{note}e is 1% of random search's median simple regret, and at least 0.0001"
        + ("." if results.labels_of("random") else "; random search was not run, so e is 0.0001."),
    )
    shown, untried = FELT
    felt = _score_table(
        results,
        baseline,
        {
            "shown, mean": (shown, shown, np.mean),
            "shown, median": (shown, shown, np.median),
            "untried, mean": (untried, untried, np.mean),
            "shown against untried": (shown, untried, np.mean),
            "untried against shown": (untried, shown, np.mean),
        },
        dict.fromkeys(problems, FELT_FLOOR),
    )._replace(
        title=f"Felt score against {baseline}: {group}",
        note=f"{note}Regrets are felt ones, and e is {FELT_FLOOR}. A method recommends one of the "
        'options shown, and also an untried one. "Shown against untried" sets the mean of its '
        f"first against that of {baseline}'s second, and the next column does the reverse.",
    )
    exact = results.settings.conditions.get("person", "exact") == "exact"
    yield from (table for table in ([plain, felt] if exact else [felt, plain]) if table.rows)


def _score_table(
    results: Results,
    baseline: str,
    columns: dict[str, tuple[str, str, Average]],
    floors: dict[str, float],
) -> ReportTable:
    """Each column has the method's metric, the baseline's, and their average over seeds."""
    rows = {}
    # A score over other problems than its neighbours' could not be compared with them.
    for method in (m for m in results.methods if all(results.tried(one, m) for one in floors)):
        cells, counts = [], []
        for ours, theirs, average in columns.values() if method != baseline else ():
            paired = {one: results.paired(one, method, baseline, ours, theirs) for one in floors}
            if pairs := {problem: pair for problem, pair in paired.items() if len(pair)}:
                found = score(list(pairs.values()), [floors[one] for one in pairs], average)
                counts = [len(pairs), sum(map(len, pairs.values()))]
            cells.append(estimate_cell(found, found.high < 1 or found.low > 1) if pairs else Cell())
        if counts:
            rows[method] = [*cells, *(Cell(str(count)) for count in counts)]
    return ReportTable("", "", ["method", *columns, "problems", "runs"], rows)


def _ranks(results: Results, group: str, problems: list[str]) -> Iterator[ReportTable]:
    methods = [m for m in results.methods if all(results.tried(one, m) for one in problems)]
    columns = {}
    for metric, more in results.kind(problems[0]).metrics.items():
        losses = [_losses(results, problem, methods, metric, more) for problem in problems]
        if len(methods) > 1 and all(map(len, losses)):
            ranks = mean_ranks(losses)
            best = min(rank.value for rank in ranks)
            columns[words(metric)] = [estimate_cell(rank, rank.value == best) for rank in ranks]
    note = (
        "1 is best. Methods are ranked on each problem and seed that all of them ran, and a failed "
        "run ranks last. Only methods that ran on every problem take part."
    )
    if columns:
        rows = {
            name: [cells[row] for cells in columns.values()] for row, name in enumerate(methods)
        }
        yield ReportTable(f"Mean rank: {group}", note, ["method", *columns], rows)


def _losses(
    results: Results, problem: str, methods: list[str], metric: str, more: bool
) -> np.ndarray:
    """Return the final values as (seeds, methods), signed so that lower is better."""
    columns = [
        {seed: -x if more else x for seed, x in results.finals(problem, method, metric).items()}
        | dict.fromkeys(results.failures[problem, method], np.inf)
        for method in methods
    ]
    seeds = sorted(set.intersection(*map(set, columns))) if columns else []
    return np.array([[column[seed] for column in columns] for seed in seeds])


def _grid(
    title: str, note: str, problems: list[str], methods: list[str], cell: Callable[[str, str], Cell]
) -> ReportTable:
    rows = {problem: [cell(problem, method) for method in methods] for problem in problems}
    filled = {name: cells for name, cells in rows.items() if any(one != Cell() for one in cells)}
    return ReportTable(title, note, ["problem", *methods], filled)


def _finals(
    results: Results, problems: list[str], metric: str, more: bool, average: str
) -> ReportTable:
    methods = results.methods_on(problems)
    found = {
        problem: {
            method: estimate(np.array([*values.values()]), AVERAGES[average])
            for method in methods
            if (values := results.finals(problem, method, metric))
        }
        for problem in problems
    }

    def cell(problem: str, method: str) -> Cell:
        row = found[problem]
        if method not in row:
            return Cell()
        best = (max if more else min)(one.value for one in row.values())
        shown = estimate_cell(row[method], row[method].value == best)
        failed = len(results.failures[problem, method])
        return shown._replace(detail=f"{shown.detail} {failed} failed") if failed else shown

    title = f"{average.capitalize()} {words(metric)} after the last step"
    note = f"{'Higher' if more else 'Lower'} is better; the best of each row is bold."
    return _grid(title, note, problems, methods, cell)


def _paired(
    results: Results, problems: list[str], metric: str, more: bool, baseline: str
) -> ReportTable:
    def cell(problem: str, method: str) -> Cell:
        if not len(pair := results.paired(problem, method, baseline, metric)):
            return Cell()
        difference = pair[:, 0] - pair[:, 1]
        found, gain = estimate(difference), difference if more else -difference
        shown = estimate_cell(found, strong=found.high < 0 or found.low > 0)
        record = f"{(gain > 0).sum()}/{(gain == 0).sum()}/{(gain < 0).sum()}"
        return shown._replace(detail=f"{shown.detail} {record}".strip())

    note = (
        f"The mean over shared seeds of the method's value minus {baseline}'s, then the seeds "
        f"won/tied/lost. {'Positive' if more else 'Negative'} is better; bold where the interval "
        "excludes 0, with no correction for the number of comparisons."
    )
    methods = [method for method in results.methods_on(problems) if method != baseline]
    title = f"Paired difference from {baseline} in {words(metric)}"
    return _grid(title, note, problems, methods, cell)


def _steps(results: Results, problems: list[str]) -> ReportTable:
    def cell(problem: str, method: str) -> Cell:
        if not (curves := results.curves(problem, method, "simple_regret")):
            return Cell()
        regrets = np.array([*curves.values()])
        solved = regrets <= SOLVED * regrets[:, :1]
        steps = np.median(np.where(solved.any(1), solved.argmax(1), np.inf))
        text = f"{steps:g}" if steps < np.inf else f"over {regrets.shape[1] - 1}"
        return Cell(text, f"({solved.any(1).sum()} of {len(solved)})")

    note = "The median over seeds, and how many got there. It parts methods that all end at zero."
    title = f"Steps to {SOLVED:.0%} of the first simple regret"
    return _grid(title, note, problems, results.methods_on(problems), cell)


def _times(results: Results, problems: list[str]) -> ReportTable:
    def cell(problem: str, method: str) -> Cell:
        seconds = [*results.finals(problem, method, "seconds").values()]
        return Cell(number(1000 * float(np.median(seconds)))) if seconds else Cell()

    note = "The method's own processor time on one thread: a run's mean, and the median over seeds."
    return _grid("Milliseconds a step", note, problems, results.methods_on(problems), cell)


def _counts(results: Results, problems: list[str]) -> ReportTable:
    def cell(problem: str, method: str) -> Cell:
        finished = len(results.traces[problem].get(method, {}))
        failed = len(results.failures[problem, method])
        return Cell(str(finished), f"{failed} failed" if failed else "", strong=failed > 0)

    note = "Failed runs are left out of the averages and scores, which may flatter a method."
    return _grid("Seeds finished", note, problems, results.methods_on(problems), cell)
