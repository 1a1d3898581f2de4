"""One real person's ranking of ten sushi as a problem. The seed picks the person."""

from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.stats import kendalltau, rankdata

from pabbo.problems.data import data_root
from pabbo.problems.duel import DuelProblem, ExtraMetric
from pabbo.problems.sushi import read_items, read_people, read_rankings
from pabbo.seeding import named_stream
from pabbo.strategy import Array, Domain, History, Strategy

TOP = 3
EARLIER_PEOPLE = 900
"""These are set aside for warm starts, and no seed picks one of them."""


def rho_regret(believed: Array) -> float:
    """Appendix E of Leenders and others, from the believed utilities of items listed best first.

    Each item that wrongly leaves or enters the top three costs the value of its true position.
    Equal beliefs share the best of their ranks, so more than three items can be on top.
    """
    others = len(believed) - TOP
    values = np.concatenate([np.arange(TOP, 0, -1) / TOP, np.arange(1, others + 1) / others])
    on_top = rankdata(-believed, method="min") <= TOP
    return float(values[on_top != (np.arange(len(believed)) < TOP)].sum())


def kendall_tau(believed: Array) -> float:
    """Tau-b against the order of listing. Believing all items equal scores 0."""
    if np.ptp(believed) == 0:
        return 0.0
    return float(kendalltau(believed, -np.arange(len(believed))).statistic)


def encode(table: Array, categorical: set[int]) -> tuple[Array, Domain]:
    """The rows on the unit cube: the `categorical` columns one-hot, and the others scaled."""
    blocks, groups, width = [], [], 0
    for position, column in enumerate(table.T):
        if position in categorical:
            blocks.append(1.0 * (column[:, None] == np.unique(column)))
            groups.append(tuple(range(width, width + blocks[-1].shape[1])))
        else:
            blocks.append((column[:, None] - column.min()) / np.ptp(column))
        width += blocks[-1].shape[1]
    return np.hstack(blocks), Domain(width, categories=tuple(groups))


@dataclass(frozen=True, eq=False)
class SushiSurvey:
    """Some people's features, and the duels that follow from their rankings."""

    people: Array
    histories: list[History]
    people_domain: Domain
    item_domain: Domain


@cache
def _read_survey(item_set: Literal["a", "b"], root: Path) -> tuple[SushiSurvey, Array, Array]:
    """The earlier people, then the others' features and sushi. `root` only keys the cache."""
    items, item_domain = encode(read_items()[:, :6], categorical={2})
    people, people_domain = encode(read_people(), categorical={1, 3, 4, 6, 7})
    ranked = items[read_rankings(item_set)]
    earlier, later = np.split(named_stream(0, "people").permutation(len(people)), [EARLIER_PEOPLE])
    better, worse = np.triu_indices(ranked.shape[1], 1)
    histories = [History(own[better], own[worse], np.ones(len(better))) for own in ranked[earlier]]
    survey = SushiSurvey(people[earlier], histories, people_domain, item_domain)
    return survey, people[later], ranked[later]


def sushi_person(item_set: Literal["a", "b"], seed: int) -> DuelProblem:
    """The utility is minus the rank, so a simple regret of 2 stands for the third favourite."""
    survey, people, rankings = _read_survey(item_set, data_root())
    person, ranked = people[seed % len(people)], rankings[seed % len(people)]

    def taster(ranking: Array) -> DuelProblem:
        problem = DuelProblem.from_pool(ranking, -np.arange(len(ranking), dtype=float))
        domain = replace(problem.domain, categories=survey.item_domain.categories)
        return replace(problem, domain=domain)

    def crowd(count: int) -> list[DuelProblem]:
        others = np.delete(rankings, seed % len(people), axis=0)
        return [*map(taster, named_stream(seed, "earlier").permutation(others)[:count])]

    def beliefs(strategy: Strategy, history: History) -> Array:
        return strategy.predict(history, ranked).mean.round(12)  # rounding errors break no ties

    return replace(
        taster(ranked),
        crowd=crowd if item_set == "a" else None,  # In set B each person had other sushi.
        metrics={
            "rho_regret": ExtraMetric(lambda *state: rho_regret(beliefs(*state)), False),
            "kendall_tau": ExtraMetric(lambda *state: kendall_tau(beliefs(*state)), True),
        },
        hints={"peers": (survey, person)},
    )


PROBLEMS = {"sushi-a": partial(sushi_person, "a"), "sushi-b": partial(sushi_person, "b")}
GROUPS = {"sushi-people": list(PROBLEMS)}
