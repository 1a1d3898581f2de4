"""What a specialist that learned from half of a real panel is worth to the other half.

python -m benchmarks.past_people OUT [PANEL ...] [--duels 20]

Each half is learned from in turn, so everybody is tested. The prior comes from their ratings, or
with `--duels` from that many random duels with each of them. The policies and runs are kept in OUT.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import pabbo
from benchmarks.specialist import POLICY, SHOWN, UNTRIED, ratios, row, store
from pabbo.evaluation.answers import Respondent
from pabbo.evaluation.trial import Conditions, Method, Trial
from pabbo.problems import DuelProblem
from pabbo.problems.data import data_file
from pabbo.problems.recorded import item_rows, listed_names, read_items
from pabbo.seeding import named_stream
from pabbo.space import read_table
from pabbo.strategy import Array
from pabbo.study.duels import OUTCOMES

STOPS = (3, 15)
RUNS = 200
"""On each half. Its people are repeated, with other openings and other noise."""
MINUTES = 0.5
"""A table of a dozen items trains several times as fast as a box."""


def read_panel(name: str) -> tuple[pabbo.Items, list[Array]]:
    """The items, and the ratings of two random halves of the people who told any apart."""
    folder = data_file("panels", f"{name}/items.csv").parent
    items, table = read_items(folder), read_table(folder / "ratings.csv")
    people, person = np.unique(table.text("person"), return_inverse=True)
    ratings = np.full((len(people), len(items)), np.nan)
    ratings[person, item_rows(items, table, "item")] = table.numbers("rating")
    ratings = named_stream(0, name, "halves").permutation(ratings[np.ptp(ratings, axis=1) > 0])
    return items, np.array_split(ratings, 2)


def as_problem(items: pabbo.Items, ratings: Array) -> DuelProblem:
    assert items.domain.pool is not None
    problem = DuelProblem.from_pool(items.domain.pool, ratings)
    return replace(problem, domain=items.domain, space=items)


def learned(items: pabbo.Items, people: Array, duels: int) -> pabbo.TaskPrior:
    ids, rng = [item[items.id] for item in items], np.random.default_rng(0)
    if not duels:
        rows = [
            {"person": person, items.id: ids[item], "rating": rating}
            for (person, item), rating in np.ndenumerate(people)
        ]
        return pabbo.TaskPrior.from_table(rows, items, "person", "rating", hold_out=0)
    study, words = pabbo.Study(items, "random"), {x: word for word, x in OUTCOMES.items()}
    for number, ratings in enumerate(people):
        trial = Trial("past", Method("", ""), number, Conditions(person="ordinary"))
        person = Respondent(as_problem(items, ratings), trial)
        for a, b in (rng.choice(len(ids), 2, replace=False) for _ in range(duels)):
            answer: Any = words[person.answer(ratings[a], ratings[b])]
            study.add(ids[a], ids[b], answer, rater=str(number))
    return pabbo.TaskPrior.from_studies([study])


def play(out: Path, name: str, duels: int) -> None:
    items, halves = read_panel(name)
    for number, (past, new) in enumerate((halves, halves[::-1])):
        if not (policy := out / f"{name}-{number}" / POLICY).exists():
            prior, no_report = learned(items, past, duels), {"report_tasks": 0}
            pabbo.train(prior=prior, out=policy.parent, minutes=MINUTES, specialist=no_report)
        methods = [Method("specialist", "pabbo", checkpoint=policy), Method("general", "pabbo")]
        problems = [as_problem(items, new[seed % len(new)]) for seed in range(RUNS)]
        for stop in STOPS:
            store(out, f"{name}-{number}-{stop}", methods, problems.__getitem__, RUNS, stop)


def report(out: Path, names: list[str]) -> None:
    row("As a share of a cold start's regret", *names, "All")
    row(*["---"] * (len(names) + 2))
    for stop in STOPS:
        runs = [f"{name}-[01]-{stop}" for name in names]
        row(f"after {stop} duels", *ratios(out, runs, "general", SHOWN, stop))
        row("the same, untried", *ratios(out, runs, "general", UNTRIED, stop))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--duels", type=int, default=0)
    flags = parser.parse_args()
    for panel in (chosen := flags.names or listed_names("panels")):
        play(flags.out, panel, flags.duels)
    report(flags.out, list(chosen))
