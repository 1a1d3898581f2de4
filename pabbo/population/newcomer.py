"""Earlier people's studies as the prior of a new person."""

from dataclasses import replace

import numpy as np

from pabbo.population.model import STRANGERS, Population
from pabbo.population.strategy import BeliefStrategy
from pabbo.population.taste import Belief, Marginals
from pabbo.strategy import TIE, Domain, History, Knowledge, Setting

BOLDER = 1.5
"""The prior's utilities are stretched by this. Short searches ask close pairs, which make people
look noisier than they are, and a narrow prior would keep the new person's answers from prevailing.
"""
IMAGINED_DUELS = 12
"""A belief about directions counts as one more person, who answered so many duels by it."""


def newcomer_strategy(setting: Setting) -> BeliefStrategy:
    """Return the population model of one new person, whose prior the earlier studies give."""
    people = [*setting.earlier, *believer(setting.domain, setting.knowledge)]
    population = Population(setting.domain, people, members=0)
    usual = population.newcomer
    bolder = replace(
        usual,
        weights=BOLDER * usual.weights,
        doubt=BOLDER**2 * usual.doubt,
        effects=Marginals(BOLDER * usual.effects.mean, BOLDER**2 * usual.effects.variance),
    )
    priors: dict[Belief, float] = {bolder: 1 - STRANGERS, population.stranger: STRANGERS}
    return BeliefStrategy(setting.domain, priors, population.leaders(usual), wants_rematches=True)


def believer(domain: Domain, knowledge: Knowledge) -> list[History]:
    """The answers of someone who holds the user's beliefs about directions, if there are any."""
    if knowledge.directions is None:
        return []
    rng = np.random.default_rng(0)
    first, second = (domain.sample(IMAGINED_DUELS, rng) for _ in range(2))
    history = History(first, second, TIE + np.sign((first - second) @ knowledge.directions) / 2)
    decided = np.flatnonzero(history.outcome != TIE)
    return [history.take(decided)] if len(decided) else []
