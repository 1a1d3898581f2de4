"""How far a study has come: whether to go on, and how well its answers agree."""

from dataclasses import dataclass

import numpy as np

from pabbo.population.answers import evenly
from pabbo.population.basis import basis_for
from pabbo.population.certainty import reliability
from pabbo.population.chance import shows_taste
from pabbo.population.strategy import FittedStrategy
from pabbo.strategy import TIE, Array
from pabbo.study.choice import POPULATION
from pabbo.study.evidence import Evidence
from pabbo.study.ledger import Whose
from pabbo.study.posterior import Posterior
from pabbo.study.search import Search
from pabbo.study.settling import status_of

MOST_JUDGED = 4_096
"""The reliability of a larger table's ranking is judged on so many of its items."""


@dataclass(frozen=True)
class Progress:
    settled: bool
    """Whether more answers are unlikely to help."""
    answers: int
    """The number of answers. A gallery counts as one, and a skip does not count."""
    consistency: float | None
    """The share of the wins that agree with the learned utility. It is None for as long as a coin
    could have given such answers."""
    beats_start: float | None = None
    """The probability that `best()` is preferred to the start, if the study has one.

    It is 0.5 while the start is still the best option.
    """
    reliability: float | None = None
    """The share of the variance between a table's utilities that the ranking is expected to catch.
    It is None in a box, and where the ranking is the strategy's and not the population model's."""
    handover: str | None = None
    """A sentence on why the default policy has taken over from the study's own, if it has."""
    in_field: float | None = None
    """The probability that this person is like those of a specialist's prior, if one is in use."""
    asking_model: str = "pabbo"
    """What chooses the questions: a strategy's name, "specialist" or "population"."""
    answering_model: str = "pabbo"
    """What gives `best`, `prob` and `ranking`."""
    unseen: int = 0
    """How many of a table's items no answered question has held."""
    needs_raters: bool = False
    """Whether further raters may still change a panel's result."""


def progress_of(search: Search, evidence: Evidence, whose: Whose, start: Array | None) -> Progress:
    """`start` is the option that was in use, even if it has been dropped since."""
    posterior, models = search.posterior(evidence, whose), search.models(evidence, whose)
    return Progress(
        **status_of(search, evidence, whose)._asdict(),
        consistency=_consistency(search, evidence, whose),
        beats_start=None if start is None else _beats(posterior, start),
        reliability=_reliability(search, posterior, whose),
        in_field=_in_field(search, evidence, whose),
        asking_model=models.asking,
        answering_model=models.answering,
    )


def _beats(posterior: Posterior, start: Array) -> float:
    if not posterior.evidence.answers() or np.array_equal(posterior.best, start):
        return 0.5
    return posterior.probability(posterior.best, start)


def _reliability(search: Search, posterior: Posterior, whose: Whose) -> float | None:
    """The model takes for granted that there is an order to find, so that is weighed apart."""
    strategy, pool = posterior.strategy.wrapped, posterior.strategy.domain.pool
    if not isinstance(strategy, FittedStrategy) or pool is None:
        return None
    real = search.panel(posterior.evidence, by_name=whose is not ...).chance_of_taste(whose)
    return real * reliability(strategy.taste, pool[evenly(len(pool), MOST_JUDGED)])


def _in_field(search: Search, evidence: Evidence, whose: Whose) -> float | None:
    """It is one person's figure, so a panel as a whole has none."""
    if whose is ... and evidence.is_panel:
        return None
    history = evidence.history if whose is ... else evidence.of_rater(whose)
    return search.strategy.in_field(search.recent(history))


def _consistency(search: Search, evidence: Evidence, whose: Whose) -> float | None:
    """Each rater's wins are held against their own utility, since to differ is no fault."""
    if search.models(evidence, whose).answering == POPULATION:
        return search.panel(evidence, by_name=whose is not ...).conformity(whose)
    own = search.posterior(evidence, whose)
    if not shows_taste(basis_for(own.strategy.domain, own.history.indexed()[0], 1), own.history):
        return None
    wins = own.history.take(np.flatnonzero(own.history.outcome != TIE))
    chances = own.strategy.probability(own.history, wins.first, wins.second)
    return float(np.mean(np.sign((chances - 0.5).round(9)) * np.sign(wins.outcome - TIE)) + 1) / 2
