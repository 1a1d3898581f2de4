"""What a specialist that learned from half of a real panel is worth to the other half.

python -m benchmarks.past_people OUT [PANEL ...] [--steps 20]

Each half is learned from in turn, so no specialist is tested on someone that it saw. The policies
and the regrets are kept in OUT.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import pabbo
from benchmarks.stored import table
from pabbo.evaluation.statistics import estimate
from pabbo.population.answers import Indices
from pabbo.problems.data import data_file
from pabbo.problems.recorded import item_rows, listed_names, read_items
from pabbo.seeding import named_stream
from pabbo.space import read_table
from pabbo.strategy import FIRST_WINS, SECOND_WINS, TIE, Array
from pabbo.study.duels import Answer
from pabbo.tasks import person

SMELLS = "smells"
STOPS = (3, 15)
FAVOURITE = "The crowd's favourite"
METHODS = ("Specialist", "Cold start", "Random duels")
CHOICES = [FAVOURITE, *(f"{name}, after {stop}" for name in METHODS for stop in STOPS)]
MOST_SIMULATED = 50
"""Where answers are simulated, so many people of each half are tested."""
Respondent = Callable[[int, int], Answer]
"""From the rows of a duel's two items to its answer."""
WORDS: dict[float, Answer] = {FIRST_WINS: "a", TIE: "tie", SECOND_WINS: "b"}
RATED = 0.9
"""A person counts if they rated this share of the items, on each visit."""


class Panel(NamedTuple):
    items: pabbo.Items
    answering: Array
    """(people, items): the ratings that are learned from, and that answer the duels."""
    scoring: Array
    """Those that judge the result. Only for the smells are they from another visit."""


def read_panel(name: str) -> Panel:
    """Of the people who rated nearly every item and told some apart, in a random order."""
    if name == SMELLS:
        folder = data_file(SMELLS, "items.csv").parent
        # `intensity` is the mean of these very people, and `name` is no feature.
        items = pabbo.Items.from_csv(folder / "items.csv", "id", exclude=["name", "intensity"])
        rows, columns = read_table(folder / "visits.csv"), ("first", "second")
    else:
        folder = data_file("panels", f"{name}/items.csv").parent
        items = read_items(folder)
        rows, columns = read_table(folder / "ratings.csv"), ("rating", "rating")
    people, owner = np.unique(rows.text("person"), return_inverse=True)
    ratings = np.full((len(people), 2, len(items)), np.nan)
    for visit, column in enumerate(columns):
        ratings[owner, visit, item_rows(items, rows, items.id)] = rows.numbers(column, missing=True)
    usable = ratings[(np.isfinite(ratings).mean(axis=2) >= RATED).all(axis=1)]
    usable = usable[(np.nanstd(usable, axis=2) > 0).all(axis=1)]
    return Panel(items, *named_stream(0, name, "halves").permutation(usable).swapaxes(0, 1))


def trained(panel: Panel, people: Indices, out: Path, steps: int) -> Path:
    if not (out / "policy.safetensors").exists():
        ids = [item[panel.items.id] for item in panel.items]
        rows = [dict(zip(ids, ratings, strict=True)) for ratings in panel.answering[people]]
        prior = pabbo.TaskPrior.from_table(rows, panel.items, hold_out=0)
        pabbo.train(prior=prior, out=out, steps=steps, minutes=None, specialist={"report_tasks": 0})
    return out


def chosen(study: pabbo.Study, items: pabbo.Items, answer: Respondent) -> list[int]:
    """The row of `best()` at each of the stops."""
    rows = {item[items.id]: row for row, item in enumerate(items)}
    found = []
    for stop in STOPS:
        while study.answered < stop:
            duel = study.ask()
            study.tell(duel, answer(rows[duel.a[items.id]], rows[duel.b[items.id]]))
        found.append(rows[study.best()[items.id]])
    return found


def rated_answers(ratings: Array) -> Respondent:
    """The higher rating wins. A duel with an item that was not rated is skipped."""
    return lambda a, b: WORDS.get((np.sign(ratings[a] - ratings[b]) + 1) / 2, "skip")


def simulated_answers(ratings: Array, seed: int) -> Respondent:
    """The `ordinary` person, whose utility is these ratings."""
    rng, (confusion, margin, lapse) = named_stream(seed, "answers"), person.PEOPLE["ordinary"]
    felt = person.felt_regret(gaps := ratings.max() - ratings, person.felt_unit(gaps))
    habits = {"noise": person.solve_noise(felt, confusion, rng), "margin": margin, "lapse": lapse}
    return lambda a, b: WORDS[
        person.answer(felt[b] - felt[a], rng.standard_normal(1), rng.random(1), **habits).item()
    ]


def regrets(name: str, out: Path, steps: int) -> Array:
    """(people, columns): each choice's gap to their top rating, as a share of their range."""
    panel, twice = read_panel(name), name == SMELLS
    halves = np.array_split(np.arange(len(panel.answering)), 2)
    found = []
    for half, (past, new) in enumerate((halves, halves[::-1])):
        policy = trained(panel, past, out / f"{name}-{half}", steps)
        favourite = np.nanmean(panel.answering[past], axis=0).argmax()
        for seed in new[: None if twice else MOST_SIMULATED].tolist():
            ratings, truth, choices = panel.answering[seed], panel.scoring[seed], [favourite]
            for method in ({"checkpoint": policy}, {}, {"strategy": "random"}):
                study = pabbo.Study(panel.items, budget=max(STOPS), seed=seed, **method)
                answer = rated_answers(ratings) if twice else simulated_answers(ratings, seed)
                choices += chosen(study, panel.items, answer)
            truth = np.nan_to_num(truth, nan=np.nanmean(truth))
            found.append((truth.max() - truth[choices]) / np.ptp(truth))
    return np.array(found)


def column(found: Array) -> dict[str, str]:
    """The mean regrets of one panel, and the specialist's last less its rivals' for each person."""
    each = dict(zip(CHOICES, found.T, strict=True))
    cells = {"People": str(len(found))} | {name: f"{x.mean():.3f}" for name, x in each.items()}
    ours, cold = (each[f"{name}, after {STOPS[-1]}"] for name in METHODS[:2])
    for name, rival in (("the favourite", each[FAVOURITE]), ("a cold start", cold)):
        gap = estimate(ours - rival)
        cells[f"Specialist minus {name}"] = "{:+.3f} [{:+.3f}, {:+.3f}]".format(*gap)
    return cells


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--steps", type=int, default=20)
    flags, columns = parser.parse_args(), {}
    for name in flags.names or [SMELLS, *listed_names("panels")]:
        if not (file := flags.out / f"{name}.npy").exists():
            with threadpool_limits(1):
                np.save(file, regrets(name, flags.out, flags.steps))
        columns[name] = column(np.load(file))
    rows = [[row, *(each[row] for each in columns.values())] for row in columns[name]]
    print(table(["", *columns], rows))
