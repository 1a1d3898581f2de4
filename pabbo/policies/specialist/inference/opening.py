"""A specialist's belief before the first answer, given all that the user knows."""

from collections.abc import Sequence

import numpy as np

from pabbo.policies.specialist.inference.fit import Translation
from pabbo.policies.specialist.model.arrays import floats
from pabbo.policies.specialist.model.belief import Belief, Likelihood
from pabbo.policies.specialist.model.specialist import Specialist
from pabbo.strategy import FIRST_WINS, Array, History, Setting

ROUNDS, PRIOR_PEOPLE = 3, 3.0
"""Rounds of expectation maximization over earlier studies, and how many of those the prior is
worth."""
LATEST_PAIRS = 60
"""So many pairs of each earlier study are read."""
BELIEF_LAPSE, BELIEF_STRIDES = 0.2, (0.15, 0.4)
"""A stated direction counts as duels that are won by so much more of that input, at this lapse."""
INDEPENDENT_PAIRS = 3
"""The pairs of a gallery share their options' noise, so n of them count as √(3 n) at most."""


def opening(specialist: Specialist, translation: Translation, setting: Setting) -> Belief:
    belief, knowledge, domain = specialist.field.prior(), setting.knowledge, setting.domain
    if earlier := [history for history in setting.earlier if len(history)]:
        belief = _like(earlier, specialist, translation)
    start = np.full(domain.dimensions, np.nan) if knowledge.start is None else knowledge.start
    known = np.concatenate([specialist.facts.encode(knowledge.facts), start])
    if not np.isnan(known).all():
        belief = specialist.field.inform(belief, floats(known[None]))
    if knowledge.directions is not None:
        outlook = specialist.outlook(belief, np.zeros((1, 1), np.float32), translation.limits)
        best = translation.points(outlook.options[0, :1])
        won = Likelihood.of(FIRST_WINS, BELIEF_LAPSE, float)
        for duel in _believed(best, knowledge.directions, setting):
            belief = specialist.update(belief, translation.options(duel[None]), won)
    return belief


def lapses(specialist: Specialist, history: History) -> Array:
    """For each pair, the share of its answer that is put down to chance."""
    lapse = specialist.field.habits.lapse
    if history.question is None:
        return np.full(len(history), lapse)
    questions = history.questions()
    return 1 - (1 - lapse) * np.sqrt(INDEPENDENT_PAIRS / np.bincount(questions)[questions]).clip(
        max=1
    )


def _believed(best: Array, directions: Array, setting: Setting) -> list[Array]:
    """Duels about the best guess, whose first options win if the stated directions are right."""
    duels = []
    for column in np.flatnonzero(directions):
        for stride in BELIEF_STRIDES:
            step = stride * np.sign(directions[column]) * np.eye(len(directions))[column]
            step = step / stride if np.isin(best[0, column], (0, 1)) else step
            duels.append(setting.domain.snap(np.vstack([best + step, best - step])))
    return duels


def _like(earlier: Sequence[History], specialist: Specialist, translation: Translation) -> Belief:
    """The prior, with its chances and its departures' means moved towards the earlier people."""
    longest = min(max(map(len, earlier)), LATEST_PAIRS)
    duels, outcomes, doubts = [], [], []
    for history in earlier:
        rows = np.arange(len(history) - longest, len(history))
        padding, rows = rows < 0, rows.clip(min=0)
        duels.append(translation.options(np.stack([history.first[rows], history.second[rows]], 1)))
        outcomes.append(history.outcome[rows])
        doubts.append(np.where(padding, 1, lapses(specialist, history)[rows]))

    steps = [*zip(*(floats(np.stack(x, 1)) for x in (duels, outcomes, doubts)), strict=True)]
    prior = belief = specialist.field.prior()
    for _ in range(ROUNDS):
        people = Belief(*(part.repeat(len(earlier), 0) for part in belief))
        for duel, outcome, doubt in steps:
            people = specialist.update(
                people, duel, Likelihood.of(outcome[:, None], doubt[:, None])
            )
        total, shares = PRIOR_PEOPLE + len(earlier), people.departures[..., None]
        belief = Belief(
            (PRIOR_PEOPLE * prior.prototypes + people.prototypes.sum(0)) / total,
            (PRIOR_PEOPLE * prior.departures + people.departures.sum(0)) / total,
            (prior.mean + (shares * people.mean).sum(0)) / (1 + shares.sum(0)),
            prior.root,
        )
    return belief
