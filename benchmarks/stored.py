"""Figures from the published runs. A set of conditions is named by its person and budget."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from pabbo.evaluation.published import read_published
from pabbo.evaluation.results import Results
from pabbo.evaluation.statistics import FELT_FLOOR, Average, Estimate, estimate, score
from pabbo.evaluation.tables import number

FELT = "felt_regret"


@cache
def results(conditions: str) -> Results:
    return Results(*read_published(conditions))


def members(conditions: str, names: str) -> list[str]:
    """The problems of these groups, or these problems themselves."""
    groups = results(conditions).settings.groups
    return [problem for name in names.split() for problem in groups.get(name, [name])]


def ratio(
    ours: str,
    theirs: str,
    problems: str,
    conditions: str = "ordinary-30",
    metric: str = FELT,
    their_metric: str | None = None,
    their_conditions: str | None = None,
    average: Average = np.mean,
) -> Estimate:
    """Our score against theirs, on the seeds that both have."""
    own, other = results(conditions), results(their_conditions or conditions)
    pairs, floors = [], []
    for problem in members(conditions, problems):
        mine = own.finals(problem, ours, metric)
        rival = other.finals(problem, theirs, their_metric or metric)
        pairs.append(np.array([(mine[seed], rival[seed]) for seed in mine if seed in rival]))
        floors.append(FELT_FLOOR if "felt" in metric else own.regret_floor(problem))
    return score(pairs, floors, average)


def mean(method: str, problem: str, conditions: str, metric: str, step: int = -1) -> Estimate:
    curves = results(conditions).curves(problem, method, metric).values()
    return estimate(np.array([curve[step] for curve in curves]))


def scored(found: Estimate) -> str:
    """Bold where the interval excludes 1."""
    value = f"{found.value:.2f}"
    shown = f"**{value}**" if found.high < 1 or found.low > 1 else value
    return f"{shown} [{found.low:.2f}, {found.high:.2f}]"


def measured(found: Estimate) -> str:
    return f"{number(found.value)} [{number(found.low)}, {number(found.high)}]"


def table(header: Sequence[str], rows: Sequence[Sequence[str]], texts: int = 1) -> str:
    """Markdown, in which the first `texts` columns are text and the others numbers."""
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * texts + "--:|" * (len(header) - texts), *lines[1:]])
