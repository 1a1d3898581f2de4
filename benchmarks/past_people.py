"""What a prior learned from half of a real panel is worth to the other half.

    python -m benchmarks.past_people [--panels apples,carrots] [--people 5] [--duels 20]

Exact Bayes over draws of the prior plays against the general policy's cold start, with the
`ordinary` person. Each half is learned from in turn, so everybody is tested.
"""

import argparse
import math
import warnings
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy.special import ndtr

from pabbo import Items, Study, TaskPrior
from pabbo.evaluation.answers import Respondent
from pabbo.evaluation.trial import Conditions, Method, Trial
from pabbo.methods import make_strategy
from pabbo.problems import DuelProblem
from pabbo.problems.data import data_file
from pabbo.problems.recorded import item_rows, listed_names, read_items
from pabbo.simulation.person import PEOPLE, felt_regret, felt_unit, solve_noise
from pabbo.space import read_table
from pabbo.strategy import Array, History, Setting

DRAWS, STOPS, MOST_PEOPLE = 4_000, (3, 15), 150
RUNS = 300
"""On each panel at least. Its people are repeated, with other openings and other noise."""
ORDINARY = PEOPLE["ordinary"]

Ask = Callable[[int, int], float]


class Bayes:
    """Asks the duel after which the best item's expected felt regret is least."""

    def __init__(self, prior: TaskPrior) -> None:
        rng, options = np.random.default_rng(0), prior.columns(prior.domain.pool)
        utilities = np.array([prior.draw(rng)(options) for _ in range(DRAWS)])
        regrets = utilities.max(axis=1, keepdims=True) - utilities
        self.felt = np.array([felt_regret(row, felt_unit(row)) for row in regrets], np.float32)
        noise = np.median([solve_noise(row, ORDINARY.confusion, rng) for row in self.felt[:50]])
        self.pairs = list(zip(*np.triu_indices(utilities.shape[1], 1), strict=True))
        first, second = (self.felt.T[list(side)] for side in zip(*self.pairs, strict=True))
        loses, wins = (ndtr(s * (second - first) / noise - ORDINARY.margin) for s in (-1, 1))
        chances = (1 - ORDINARY.lapse) * np.array([loses, 1 - loses - wins, wins])
        chances[::2] += ORDINARY.lapse / 2
        self.chances, self.better = chances.astype(np.float32), np.minimum(first, second)

    def play(self, ask: Ask, opening: tuple[int, int]) -> list[int]:
        weights, pair, shown, picks = np.ones(DRAWS, np.float32), self.pairs.index(opening), [], []
        for _ in range(max(STOPS) + 1):
            weights *= self.chances[int(2 * ask(*self.pairs[pair])), pair] + 1e-9
            weights = (weights / weights.sum()).clip(1e-15)  # denormal numbers are slow
            shown += self.pairs[pair]
            picks.append(shown[(weights @ self.felt)[shown].argmin()])
            # One answer often changes no pick. The regret of the better side then decides.
            after = (self.chances @ (weights[:, None] * self.felt)).min(axis=2).sum(axis=0)
            pair = (after + 0.1 * self.better @ weights).argmin()
        return picks


def play_cold(items: Items, seed: int, duels: int, ask: Ask, opening: tuple[int, int]) -> list[int]:
    pool, rng = items.domain.pool, np.random.default_rng(seed)
    policy = make_strategy("pabbo", Setting(items.domain, max(STOPS) + 1, seed))
    history, pair, picks = History.empty(pool.shape[1]), list(opening), []
    for _ in range(duels + 1):
        history = history.plus(*pool[pair], ask(*pair))
        points = [policy.recommend(history), *policy.propose(history, rng)]
        pick, *pair = (int(np.abs(pool - point).sum(axis=1).argmin()) for point in points)
        picks.append(pick)
    return picks


@cache
def read_panel(name: str) -> tuple[Items, Array]:
    """The items, and the ratings of the people who told any apart, in a seeded order."""
    folder = data_file("panels", f"{name}/items.csv").parent
    items, table = read_items(folder), read_table(folder / "ratings.csv")
    people, person = np.unique(table.text("person"), return_inverse=True)
    ratings = np.full((len(people), len(items)), np.nan)
    ratings[person, item_rows(items, table, "item")] = table.numbers("rating")
    ratings = ratings[np.ptp(ratings, axis=1) > 0]
    return items, np.random.default_rng(0).permutation(ratings)[:MOST_PEOPLE]


def respondent(name: str, number: int, purpose: str) -> tuple[Ask, Array]:
    """Someone's answers, and their felt regret of each item."""
    items, ratings = read_panel(name)
    own = ratings[number]
    trial = Trial(f"{name} {purpose}", Method("", ""), number, Conditions(person="ordinary"))
    person = Respondent(DuelProblem.from_pool(items.domain.pool, own), trial)
    return lambda a, b: person.answer(own[a], own[b]), person.felt(own)


def regrets(name: str, number: int, repeat: int, play: Callable[..., list[int]]) -> Array:
    """Of the best item shown, after the shared opening and after each further duel."""
    ask, felt = respondent(name, number, f"test{repeat or ''}")
    opening = np.random.default_rng([number, repeat]).choice(len(felt), 2, replace=False)
    return felt[play(ask, tuple(sorted(opening)))]


def repeats(name: str) -> range:
    return range(math.ceil(RUNS / len(read_panel(name)[1])))


def cold_round(name: str, repeat: int, stops: tuple[int, ...]) -> Array:
    items, ratings = read_panel(name)
    runs = [
        regrets(name, number, repeat, partial(play_cold, items, number, max(stops)))
        for number in range(len(ratings))
    ]
    return np.mean(runs, axis=0)[list(stops)]


@cache
def cold_regrets(name: str) -> Array:
    """The policy is the slower one, so only each person's first run goes to the last stop."""
    early, late = cold_round(name, 0, STOPS)
    others = [cold_round(name, repeat, STOPS[:1])[0] for repeat in repeats(name)[1:]]
    return np.array([np.mean([early, *others]), late])


def learned(name: str, people: Array, duels: int) -> TaskPrior:
    """From their ratings, or from so many random duels with each."""
    items, ratings = read_panel(name)
    ids, rng = [item["item"] for item in items], np.random.default_rng(0)
    if not duels:
        rows = [
            {"person": number, "item": id, "rating": rating}
            for number in people
            for id, rating in zip(ids, ratings[number], strict=True)
        ]
        return TaskPrior.from_table(rows, items, "person", "rating", hold_out=0)
    study = Study(items, "random")
    for number in people:
        ask, _ = respondent(name, number, "past")
        for a, b in (rng.choice(len(ids), 2, replace=False) for _ in range(duels)):
            study.add(ids[a], ids[b], ["b", "tie", "a"][int(2 * ask(a, b))], rater=number)
    return TaskPrior.from_studies([study])


def ratios(name: str, most: int | None, duels: int) -> Array:
    halves, runs = np.array_split(np.arange(len(read_panel(name)[1])), 2), []
    for past, new in (halves, halves[::-1]):
        bayes = Bayes(learned(name, past[:most], duels))
        runs += [
            regrets(name, number, again, bayes.play) for number in new for again in repeats(name)
        ]
    return (np.mean(runs, axis=0)[list(STOPS)] + 0.01) / (cold_regrets(name) + 0.01)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", help="with commas between (all)")
    parser.add_argument("--people", type=int, nargs="+", default=[None], help="at most, of a half")
    parser.add_argument("--duels", type=int, nargs="+", default=[0], help="0 stands for ratings")
    flags = parser.parse_args()
    names = flags.panels.split(",") if flags.panels else listed_names("panels")
    warnings.simplefilter("ignore")
    for duels in flags.duels:
        for most in flags.people:
            found = {name: ratios(name, most, duels) for name in names}
            found["geometric mean"] = np.exp(np.log([*found.values()]).mean(axis=0))
            print(f"people {most}, duels {duels}: felt regret over a cold start's after {STOPS}")
            for name, each in found.items():
                print(f"  {name:15}", *(f"{ratio:.2f}" for ratio in each), flush=True)


if __name__ == "__main__":
    main()
