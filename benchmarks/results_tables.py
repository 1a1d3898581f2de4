"""The tables about the shipped policy. Each cell is its felt score against something else."""

from collections.abc import Callable

import numpy as np

from benchmarks.stored import FELT, mean, members, ratio, results, scored, table
from pabbo.evaluation.statistics import estimate

POLICY = "pabbo"
RIVALS = [
    "pabbo-1",
    "qeubo",
    "qeubo-variational",
    "gp-bank",
    "ideal-point",
    "fixed-rule",
    "evolution",
    "random",
]
GROUPS = {
    "`people`": "people",
    "One peak": "people-one-peak",
    "Several peaks": "people-several-peaks",
    "`tables`": "tables",
    "Human": "tables-human",
    "Laboratory": "tables-lab",
}


def headline() -> str:
    names = {
        "qeubo": "qEUBO on BoTorch",
        "gp-bank": "An untrained bank of Gaussian processes",
        "ideal-point": "An untrained ideal-point model",
    }
    rows = [
        [name, *(f"{ratio(POLICY, rival, group).value:.2f}" for group in ("people", "tables"))]
        for rival, name in names.items()
    ]
    return table(["Regret, as a share of that of", "18 functions", "24 real tables"], rows)


def field() -> str:
    rivals = [(f"`{rival}`", rival, FELT) for rival in RIVALS]
    rivals.insert(6, ("`ideal-point`, untried", "ideal-point", "untried_felt_regret"))
    rows = [
        [name, *(scored(ratio(POLICY, rival, g, their_metric=metric)) for g in GROUPS.values())]
        for name, rival, metric in rivals
    ]
    return table(["Against", *GROUPS], rows)


def conditions() -> str:
    names = {
        "exact-30": "`exact`, 30 duels",
        "careful-30": "`careful`, 30 duels",
        "ordinary-10": "`ordinary`, 10 duels",
        "ordinary-100": "`ordinary`, 100 duels",
    }
    columns = [(rival, group) for rival in ("pabbo-1",) for group in ("people", "tables")]
    rows = [
        [name, *(scored(ratio(POLICY, rival, group, key)) for rival, group in columns)]
        for key, name in names.items()
    ]
    return table(["Against", *(f"`{rival}` on `{group}`" for rival, group in columns)], rows)


def losses() -> str:
    """Each problem on which some rival is ahead by more than the interval of the difference."""
    found, rows = results("ordinary-30"), []
    for problem in members("ordinary-30", "people tables"):
        leads = {
            r: estimate(-np.diff(found.paired(problem, POLICY, r, FELT))[:, 0]) for r in RIVALS
        }
        if ahead := [rival for rival, lead in leads.items() if lead.low > 0]:
            ours, *theirs = (mean(m, problem, "ordinary-30", FELT).value for m in (POLICY, *ahead))
            listed = ", ".join(f"`{m}` {x:.3f}" for x, m in sorted(zip(theirs, ahead, strict=True)))
            rows.append([f"`{problem}`", f"{ours:.3f}", listed])
    return table(["Problem", "Mean felt regret of `pabbo`", "Clearly ahead"], rows, texts=3)


def galleries() -> str:
    ours, short = "pabbo-gallery", "ordinary-15"
    rivals = {
        "15 duels": POLICY,
        "15 galleries of `qeubo` with q = 4, on 3 seeds": "qeubo-gallery",
        "15 galleries of `gp-bank`, on 3 seeds": "gp-bank-gallery",
    }
    rows = [
        ["15 galleries of four", name, scored(ratio(ours, rival, "people", short))]
        for name, rival in rivals.items()
    ]
    longer = ratio(ours, ours, "people", their_conditions=short)
    rows.append(["30 galleries of four", "15 of them", scored(longer)])
    return table(["The policy with", "Against", "On `people`"], rows, texts=2)


def crowds() -> str:
    cases = [
        ("Ten of the same simulated crowd, 6-D and 10-D", "warm", "crowds-related", (5, 30)),
        ("Ten of an unrelated crowd", "warm", "crowds-unrelated", (5, 30)),
    ]
    rows = [
        [name, *(f"{scored(ratio(m, 'cold', g, f'ordinary-{n}'))} after {n}" for n in budgets)]
        for name, m, g, budgets in cases
    ]
    return table(["Earlier people", "Against a cold start", "Later"], rows)


def training() -> str:
    groups = {"All": "prior", "1-D and 2-D": "prior-small", "3-D to 8-D": "prior-medium"}
    groups |= {"9-D to 64-D": "prior-large", "Tables": "prior-tables"}
    rows = [
        [f"`{rival}`", *(scored(ratio(POLICY, rival, group)) for group in groups.values())]
        for rival in ("gp-bank", "ideal-point")
    ]
    return table(["Against", *groups], rows)


TABLES: dict[str, Callable[[], str]] = {
    each.__name__: each
    for each in (headline, field, conditions, losses, galleries, crowds, training)
}
