"""Judging methods on finished studies, by predicting each answer before it is told."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from pabbo.errors import PabboError
from pabbo.evaluation.forecasters import Forecaster, common_space
from pabbo.evaluation.real_answers import Forecasts
from pabbo.evaluation.statistics import estimate
from pabbo.evaluation.tables import Cell, ReportTable, estimate_cell
from pabbo.seeding import named_stream
from pabbo.space import Space
from pabbo.strategy import TIE, Array, History, Strategy
from pabbo.study.past import PastPerson, opened, people_in, widest_space

MOST_QUESTIONS = 100
"""Of one person's, only so many first ones are predicted."""
EARLY = 3
"""The first questions, which show what a policy knows of people beforehand."""


def forecast_studies(
    forecasters: Sequence[Forecaster], studies: Iterable[Any], most_people: int | None, seed: int
) -> dict[str, Forecasts]:
    """Each method's forecasts of the same answers. A specialist makes them in its own space."""
    sources = opened(studies)
    shared = common_space(forecasters) or widest_space(sources)
    people_of = cache(lambda space: people_in(sources, space, beyond=False))
    sizes = [(person.name, len(person.history)) for person in people_of(shared)]
    sample = np.sort(named_stream(seed, "studies").permutation(len(sizes))[:most_people])
    found = {}
    for forecaster in forecasters:
        people = people_of(space := forecaster.space or shared)
        if [(person.name, len(person.history)) for person in people] != sizes:
            raise PabboError(
                f"{forecaster.label} has another space than the other specialists, which holds "
                "other answers of these studies. Score each on its own."
            )
        parts = [_person(forecaster, space, people[number], number, seed) for number in sample]
        found[forecaster.label] = Forecasts(*map(np.concatenate, zip(*parts, strict=True)))
    if not len(found[forecasters[0].label].chances):
        raise PabboError("These studies hold nothing but ties, so there is no winner to predict.")
    return found


def forecast_in_turn(strategy: Strategy, history: History) -> tuple[Array, Array]:
    """The chance that each winner was given by the earlier questions, and its question's number."""
    questions, chances, numbers = history.questions(), [], []
    for number in range(min(questions[-1] + 1, MOST_QUESTIONS)):
        if len(rows := np.flatnonzero((questions == number) & (history.outcome != TIE))):
            told = history.take(np.flatnonzero(questions < number))
            chance = strategy.probability(told, history.first[rows], history.second[rows])
            chances += np.where(history.outcome[rows] > TIE, chance, 1 - chance).tolist()
            numbers += [number] * len(rows)
    return np.array(chances), np.array(numbers)


def studies_table(found: Mapping[str, Forecasts]) -> ReportTable:
    """Each method's log loss, and how it differs from the first method's for the same people."""
    reference, first = next(iter(found.items()))
    rows = {}
    for label, forecasts in found.items():
        losses, early = forecasts.log_losses(), forecasts.before(EARLY).log_losses()
        gap = estimate(losses - first.log_losses())
        rows[label] = [
            estimate_cell(estimate(losses)),
            Cell() if label == reference else estimate_cell(gap, gap.low > 0 or gap.high < 0),
            estimate_cell(estimate(early)) if len(early) else Cell(),
            Cell(f"{forecasts.claims()[1].mean():.0%}"),
        ]
    people = len(first.log_losses())
    return ReportTable(
        f"{len(first.chances):,} answers of {people:,} {'person' if people == 1 else 'people'}, "
        "each predicted before it was told",
        "Lower is better, and a coin has a log loss of 0.693. The 95% intervals are over people, "
        "and need three. A bold difference is beyond chance. Studies that a policy learned from "
        "flatter it.",
        ["method", "log loss", f"minus {reference}", f"in the first {EARLY}", "right"],
        rows,
    )


def _person(
    forecaster: Forecaster, space: Space, person: PastPerson, number: int, seed: int
) -> Forecasts:
    try:
        strategy = forecaster.predictor(replace(forecaster.setting(space, person), seed=seed))
        chances, questions = forecast_in_turn(strategy, person.history)
    except PabboError as error:
        raise PabboError(f"{forecaster.label} cannot predict {person.name}. {error}") from None
    return Forecasts(chances, np.full(len(chances), number), questions)
