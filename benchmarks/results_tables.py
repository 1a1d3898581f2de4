"""The tables about the shipped policy. Each cell is its felt score against something else."""

from collections.abc import Callable
from itertools import product

import numpy as np

from benchmarks.stored import FELT, mean, members, ratio, results, scored, table
from pabbo.evaluation.statistics import FELT_FLOOR, estimate, score
from pabbo.problems.forms import DIMENSIONS

POLICY = "pabbo"
RIVALS = ["pabbo-1", "qeubo", "gp-bank", "random"]
"""These ran on the functions and on the tables."""
GROUPS = {
    "Functions": "people",
    "One peak": "people-one-peak",
    "Several peaks": "people-several-peaks",
    "Tables": "tables",
    "Human": "tables-human",
    "Laboratory": "tables-lab",
}
FORMS = {
    "A box": "forms-box",
    "Dials with steps": "forms-steps",
    "Smooth tables": "forms-smooth",
    "Noisy tables": "forms-noisy",
    "All": "forms",
}


def headline() -> str:
    names = {
        "random": "Random duels",
        "qeubo": "qEUBO on BoTorch",
        "gp-bank": "An untrained bank of Gaussian processes",
    }
    groups = {"18 functions": "people", "24 real tables": "tables"}
    rows = [
        [name, *(f"{ratio(POLICY, rival, group).value:.2f}" for group in groups.values())]
        for rival, name in names.items()
    ]
    return table(["Regret, as a share of that of", *groups], rows)


def field() -> str:
    rows = [
        [f"`{rival}`", *(scored(ratio(POLICY, rival, group)) for group in GROUPS.values())]
        for rival in RIVALS
    ]
    return table(["Against", *GROUPS], rows)


def forms() -> str:
    cases = [("ordinary-10", "pabbo-1"), ("ordinary-15", "pabbo-1")]
    cases += [
        (f"{person}-30", r) for person in ("ordinary", "exact") for r in RIVALS if r != "qeubo"
    ]
    rows = [
        [
            "`{}`, {}".format(*key.split("-")),
            f"`{rival}`",
            *(scored(ratio(POLICY, rival, group, key)) for group in FORMS.values()),
        ]
        for key, rival in cases
    ]
    return table(["Person, duels", "Against", *FORMS], rows, texts=2)


def against_the_box() -> str:
    """The policy on other forms of a taste, against itself on the box of the same seed."""
    names = {
        "Six levels": "coarse",
        "Forty levels": "fine",
        "Forty levels and a choice": "choices",
        "A smooth table of 100 rows": "smooth100",
        "A smooth table of 1,000 or 5,000": "smooth1000 smooth5000",
    }

    def cell(kinds: str, duels: int) -> str:
        found, pairs = results(f"ordinary-{duels}"), []
        for kind, size in product(kinds.split(), DIMENSIONS):
            own, box = (found.finals(f"{x}-{size}d", POLICY, FELT) for x in (kind, "box"))
            pairs.append(np.array([(own[seed], box[seed]) for seed in own]))
        return scored(score(pairs, [FELT_FLOOR] * len(pairs), np.mean))

    rows = [
        [name, *(cell(kinds, duels) for duels in (10, 15, 30))] for name, kinds in names.items()
    ]
    return table(["Against the box", "10 duels", "15", "30"], rows)


def conditions() -> str:
    names = {
        "exact-30": "`exact`, 30 duels",
        "ordinary-10": "`ordinary`, 10 duels",
        "ordinary-100": "`ordinary`, 100 duels",
    }
    rows = [[name, scored(ratio(POLICY, "pabbo-1", "people", key))] for key, name in names.items()]
    return table(["Person and budget", "Against `pabbo-1`"], rows)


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
    return table(["The policy with", "Against", "On the functions"], rows, texts=2)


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


TABLES: dict[str, Callable[[], str]] = {
    each.__name__: each
    for each in (headline, field, forms, against_the_box, conditions, losses, galleries, crowds)
}
