"""How far a study has come: whether to go on, and how well its answers agree."""

from dataclasses import dataclass

import numpy as np

from pabbo.population.answers import evenly
from pabbo.population.certainty import reliability
from pabbo.strategy import TIE, HandsOver, KnowsItsField
from pabbo.study.advice import Advice
from pabbo.study.ledger import Whose
from pabbo.study.panel import Panel
from pabbo.study.reading import Reading
from pabbo.study.settling import is_settled

MOST_JUDGED = 4_096
"""The reliability of a larger table's ranking is judged on so many of its items."""


@dataclass(frozen=True)
class Progress:
    settled: bool
    """Whether more answers are unlikely to help."""
    answers: int
    """The number of answers. A gallery counts as one, and a skip does not count."""
    consistency: float
    """The share of the wins that agree with the learned utility. It is 1 before the first win."""
    beats_start: float | None = None
    """The probability that `best()` is preferred to the start, if the study has one.

    It is 0.5 while the start is still the best option.
    """
    reliability: float | None = None
    """The share of the variance between a table's utilities that the ranking is expected to catch.
    It is None in a box, and where the ranking is the strategy's and not the population model's."""
    handover: str | None = None
    """A sentence on why the general policy has taken over from a specialist, if it has."""
    in_field: float | None = None
    """The probability that this person is like those of a specialist's prior, if one is in use."""


def progress_of(panel: Panel, advice: Advice, rater: Whose = ...) -> Progress:
    evidence, reading, pool = (
        advice.evidence,
        panel.reading(advice, rater),
        advice.region.domain.pool,
    )
    reliable = None
    if isinstance(reading.strategy, Reading) and pool is not None:
        reliable = reliability(reading.strategy.taste, pool[evenly(len(pool), MOST_JUDGED)])
    return Progress(
        is_settled(panel, advice, rater),
        len(evidence.answered) if rater is ... else evidence.raters.get(rater, 0),
        _consistency(panel, advice, rater),
        _beats_start(reading),
        reliable,
        handover_of(panel, advice, rater),
        _in_field(advice, rater),
    )


def _in_field(advice: Advice, rater: Whose) -> float | None:
    if not isinstance(advice.strategy, KnowsItsField):
        return None
    history = advice.history if rater is ... else advice.evidence.of_rater(rater)
    return float(advice.strategy.in_field(history))


def handover_of(panel: Panel, advice: Advice, rater: Whose = ...) -> str | None:
    if not isinstance(advice.strategy, HandsOver):
        return None
    if panel.goal == "personal" and rater is not ...:
        advice = panel.own_search(advice, rater)
    return advice.strategy.handover(advice.history)  # type: ignore[attr-defined]


def _beats_start(advice: Advice) -> float | None:
    if (start := advice.to_beat) is None:
        return None
    if not advice.evidence.answered or advice.best.option == start:
        return 0.5
    return advice.probability(advice.best.option, start)


def _consistency(panel: Panel, advice: Advice, rater: Whose) -> float:
    """Each rater's wins are held against their own utility, since to differ is no fault."""
    judged = advice.everything if rater is ... else advice.evidence.of_rater(rater)
    wins = judged.take(np.flatnonzero(judged.outcome != TIE))
    if not len(wins):
        return 1.0
    if not panel.is_plain(advice):
        return panel.census(advice).conformity(rater)
    chances = advice.strategy.probability(advice.history, wins.first, wins.second)
    return float(np.mean(np.sign((chances - 0.5).round(9)) * np.sign(wins.outcome - TIE)) + 1) / 2
