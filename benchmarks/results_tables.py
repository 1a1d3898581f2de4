"""The tables of the docs: those of a report, and two that are put together from their cells."""

from dataclasses import replace
from functools import cache

import numpy as np

from pabbo.evaluation.results import Results
from pabbo.evaluation.tables import Cell, ReportTable, problem_tables, summary_tables, words

POLICY = "pabbo"
METRIC = "recommended_regret"


@cache
def report_tables(results: Results, *baselines: str) -> dict[str, ReportTable]:
    tables = *summary_tables(results, [*baselines]), *problem_tables(results, [*baselines])
    return {table.title: table for table in tables}


def find_table(results: Results, title: str) -> ReportTable:
    if title == "Losses":
        return losses(results)
    if title == "Scores by group":
        return scores_by_group(results)
    named = [method for method in results.methods if method in title.replace(":", "").split()]
    if title not in (tables := report_tables(results, *named)):
        raise SystemExit(f"There is no table called {title!r}, only {', '.join(tables)}.")
    return tables[title]


def losses(results: Results) -> ReportTable:
    """Each problem on which other methods end with a lower mean regret, and the best of those."""
    tables = report_tables(results, POLICY)
    means = tables[f"Mean {words(METRIC)} after the last step"]
    differences = tables[f"Paired difference from {POLICY} in {words(METRIC)}"]
    rows = {}
    for problem in results.problems:
        leads = {
            method: -np.diff(results.paired(problem, POLICY, method, METRIC)).mean()
            for method in results.traces[problem]
        }
        best = max(leads, key=leads.__getitem__)
        if ahead := sum(lead > 0 for lead in leads.values()):
            ours, theirs = (_cell(means, problem, method).text for method in (POLICY, best))
            difference = _cell(differences, problem, best)
            rows[problem] = [Cell(ours), Cell(str(ahead)), Cell(best), Cell(theirs), difference]
    header = ["problem", POLICY, "methods ahead", "the best", "its regret", "its paired difference"]
    return ReportTable("Losses", "", header, rows)


def scores_by_group(results: Results) -> ReportTable:
    """Each method's score against the policy in the mean, on each group and on the real data."""
    groups = results.settings.groups
    rest = [one for one in results.problems if not any(one in group for group in groups.values())]
    groups = groups | {"real data": rest}
    tables = report_tables(Results(replace(results.settings, groups=groups), results.runs), POLICY)
    columns = [tables[f"Score against {POLICY}: {name}"] for name in [*groups, "all duel problems"]]
    rows = {
        method: [_cell(column, method, f"{words(METRIC)}, mean") for column in columns]
        for method in columns[-1].rows
    }
    return ReportTable("Scores by group", "", ["method", *groups, "all"], rows)


def _cell(table: ReportTable, row: str, column: str) -> Cell:
    return table.rows[row][table.header.index(column) - 1]
