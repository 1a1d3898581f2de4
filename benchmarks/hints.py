"""What a start, reuse, directions and an exact judge gain, as the table of docs/using.md.

python -m benchmarks.hints results/hints [SEEDS]

It runs only what is not published, and carries on from the runs in that folder.
"""

import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.stored import FELT, members, results, scored, table
from pabbo import __version__
from pabbo.evaluation.config import ComparisonConfig, Variant
from pabbo.evaluation.folder import ResultsFolder
from pabbo.evaluation.plan import make_plan
from pabbo.evaluation.results import Results
from pabbo.evaluation.runner import run_trials
from pabbo.evaluation.statistics import FELT_FLOOR, score
from pabbo.evaluation.trial import Trace
from pabbo.strategy import History

FIRST_SEED = 100
OPTIONS = 30
"""How many options may be made. With reuse, the first duel and 28 more make at most that many."""
SUITES = {"Functions": "people", "Tables": "tables", "Both": "people tables"}
RUNS = {
    "ordinary-5": {
        "right": Variant("pabbo", prefer="right", problems="tables"),
        "cold": Variant("pabbo", problems="tables"),
    },
    "ordinary-10": {
        "good": Variant("pabbo", start="good"),
        "random": Variant("pabbo", start="random"),
        "wrong": Variant("pabbo", prefer="wrong", problems="tables"),
    },
    "ordinary-28": {
        "reuse": Variant("pabbo", reuse=True, problems="people", seeds=10),
        "cold": Variant("pabbo", problems="people", seeds=10),
    },
    "exact-30": {"exact": Variant("pabbo", exact=True, problems="people")},
}
"""For each person and budget, the methods whose runs are not published, or not in full."""

Regrets = dict[str, dict[int, float]]
"""By problem and seed."""


def run(folder: Path, seeds: int) -> None:
    shared = ComparisonConfig(["people", "tables"], seeds=seeds, first_seed=FIRST_SEED)
    for conditions, variants in RUNS.items():
        person, budget = conditions.split("-")
        comparison = replace(shared, variants=variants, person=person, budget=int(budget))
        plan, own = make_plan(comparison, quick=True), ResultsFolder(folder / conditions)
        own.claim(plan.settings, __version__)
        run_trials(plan.trials, own)


def report(folder: Path) -> str:
    @cache
    def own(conditions: str) -> Results:
        found = ResultsFolder(folder / conditions)
        return Results(found.settings(), found.runs())

    def ours(conditions: str, method: str, step: int = -1, metric: str = FELT) -> Regrets:
        return _at(own(conditions), method, step, metric)

    def published(conditions: str, step: int = -1) -> Regrets:
        return _at(results(conditions), "pabbo", step, FELT)

    stopped = {
        problem: {seed: _when_options_run_out(trace) for seed, trace in runs["cold"].items()}
        for problem, runs in own("ordinary-28").traces.items()
    }
    cold = published("ordinary-10")
    cases = {
        "A start from the best tenth, 10 duels": (ours("ordinary-10", "good"), cold),
        "A random start, 10 duels": (ours("ordinary-10", "random"), cold),
        "`reuse`, against stopping at 30 options": (ours("ordinary-28", "reuse"), stopped),
        "Two right directions, 5 duels": (ours("ordinary-5", "right"), ours("ordinary-5", "cold")),
        "Two wrong directions, 10 duels": (ours("ordinary-10", "wrong"), cold),
        "`exact`, 30 duels of the exact judge": (ours("exact-30", "exact"), published("exact-30")),
        "Stopping after 15 of 30 duels, against a budget of 15": (
            published("ordinary-30", 15),
            published("ordinary-15"),
        ),
    }
    rows = [[name, *_scores(mine, theirs)] for name, (mine, theirs) in cases.items()]
    worse = ours("ordinary-10", "good", metric="worse_than_start")
    shares = (
        f"{name}: {np.mean([[*worse[p].values()] for p in members('ordinary-30', suite)]):.1%}"
        for name, suite in SUITES.items()
    )
    printed = table(["With", *SUITES, "Seeds"], rows)
    return f"{printed}\n\nRuns that end worse than their good start. {', '.join(shares)}."


def _at(found: Results, method: str, step: int, metric: str) -> Regrets:
    curves = {problem: found.curves(problem, method, metric) for problem in found.problems}
    return {
        p: {seed: curve[step] for seed, curve in each.items()} for p, each in curves.items() if each
    }


def _when_options_run_out(trace: Trace) -> float:
    """The felt regret after the last duel that needs no more than `OPTIONS` options in all."""
    history = History(*(np.array(trace.details[part]) for part in ("first", "second", "outcome")))
    made = np.maximum.accumulate(history.indexed()[1].max(axis=1)) + 1
    return trace.metrics[FELT][(made <= OPTIONS).sum() - 1]


def _scores(ours: Regrets, theirs: Regrets) -> list[str]:
    """The felt score on each suite that both have run, and the fewest seeds behind one."""
    pairs = {
        problem: np.array([(mine[s], theirs[problem][s]) for s in mine if s in theirs[problem]])
        for problem, mine in ours.items()
        if problem in theirs
    }
    cells = []
    for suite in SUITES.values():
        wanted = members("ordinary-30", suite)
        found = [pairs[problem] for problem in wanted if problem in pairs]
        complete = len(found) == len(wanted)
        cells.append(scored(score(found, [FELT_FLOOR] * len(found), np.mean)) if complete else "")
    return [*cells, str(min(map(len, pairs.values())))]


if __name__ == "__main__":
    run(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 20)
    print(report(Path(sys.argv[1])))
