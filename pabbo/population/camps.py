"""Groups of people with different tastes, where the answers show them.

People always differ, so a difference is no camp. Each person is placed, by their own answers, on
the line along which tastes differ most. There are camps if those places fall into clumps, which one
bell curve does not explain, and if the clumps order the options differently.
"""

from typing import NamedTuple

import numpy as np

from pabbo.population.answers import Indices
from pabbo.population.carefulness import CARELESS
from pabbo.population.likelihood import sigmoid
from pabbo.population.model import Population
from pabbo.strategy import Array

FEWEST_ANSWERS = 5
"""Someone who has given fewer is in no camp."""
SMALLEST_CAMP = 2
EVIDENCE = 3.0
"""The log of how much likelier each further clump must make the places."""
SEPARATION = 2.5
"""The least distance between two clumps, in deviations of one. Below 2 they have a single peak."""
MOST_ALIKE = 0.4
"""The tastes of two camps have a lower correlation than this."""
LEAST_PROMINENCE = 2.5
"""Camps must divide people so many times as much as any other difference among them does."""
SURE = 0.8
"""A person is put in a camp only if they belong to it with this probability."""
PROBES = 512
"""Tastes are compared on so many of the options that were shown most."""
ANSWER_VARIANCE = 0.15
"""Of an outcome about its forecast, which is right about four times in five."""
SWEEPS = 30


class _Clumps(NamedTuple):
    log_likelihood: float
    centres: Array
    """Rising."""
    deviation: float
    belonging: Array
    """(people, clumps)."""


def find_camps(population: Population) -> list[Indices]:
    """The people of each camp, the largest first. It is empty if the panel is not divided."""
    answers = population.answers
    counts = answers.by_person(answers.weight)
    placed = np.flatnonzero((counts >= FEWEST_ANSWERS) & (population.voices > 1 - CARELESS))
    shown = np.bincount(answers.pairs.ravel())
    tastes = population.tastes(np.argsort(-shown, kind="stable")[:PROBES])
    camps, waiting = [], [placed]
    while waiting:
        parts = _split(population, tastes, people := waiting.pop())
        waiting += parts
        camps += [] if parts else [people]
    if len(camps) < 2 or _prominence(tastes, camps) < LEAST_PROMINENCE:
        return []
    return sorted(camps, key=lambda camp: (-len(camp), camp[0]))


def _prominence(tastes: Array, camps: list[Indices]) -> float:
    """The scatter between the camps, over the most that is left within them in one direction."""
    within = np.vstack([tastes[camp] - tastes[camp].mean(axis=0) for camp in camps])
    between = len(within) * tastes[np.concatenate(camps)].var(axis=0).sum() - (within**2).sum()
    return float(between / (np.linalg.norm(within, 2) ** 2 + 1e-12))


def _split(population: Population, tastes: Array, people: Indices) -> list[Indices]:
    """Two groups of these people, or none."""
    if len(people) < 2 * SMALLEST_CAMP:
        return []
    places, noise = _places(population, tastes, people)
    fits = [_clumps(places, noise, count) for count in (1, 2, 3)]
    best = max(fits, key=lambda fit: fit.log_likelihood - EVIDENCE * len(fit.centres))
    distances = np.diff(best.centres)
    if distances.max(initial=0) <= SEPARATION * best.deviation:
        return []
    lower = best.belonging[:, : distances.argmax() + 1].sum(axis=1)
    parts = [people[lower > SURE], people[lower < 1 - SURE]]
    if min(map(len, parts)) < SMALLEST_CAMP:
        return []
    one, other = (tastes[part].mean(axis=0) for part in parts)
    alike = one @ other >= MOST_ALIKE * np.linalg.norm(one) * np.linalg.norm(other)
    return [] if alike else parts


def _places(population: Population, tastes: Array, people: Indices) -> tuple[Array, Array]:
    """Each person's place along the first principal component, and the variance of its error."""
    answers, departures = population.answers, tastes[people] - tastes[people].mean(axis=0)
    component = np.linalg.eigh(departures.T @ departures)[1][:, -1]
    members, loadings = np.zeros((2, answers.people))
    members[people], loadings[people] = 1, departures @ component
    line = answers.gaps(population.utilities(population.blend(loadings / population.spreads)))
    centre = answers.gaps(population.utilities(population.group(members)))
    surprise = answers.outcome - sigmoid(centre)
    line /= np.sqrt(np.mean(line**2)) or 1.0
    support = answers.by_person(answers.weight * line**2)[people] + 1e-9
    places = answers.by_person(answers.weight * surprise * line)[people] / support
    return places, ANSWER_VARIANCE / support


def _clumps(places: Array, noise: Array, count: int) -> _Clumps:
    """Gaussians of one width by expectation maximization, each place having its own error too."""
    low, high = np.quantile(places, [0.05, 0.95])
    centres = np.linspace(low, high, count)
    shares, width = np.full(count, 1 / count), float(places.var()) / count**4
    for _ in range(SWEEPS):
        variance = (width + noise)[:, None]
        logs = np.log(shares) - ((places[:, None] - centres) ** 2 / variance + np.log(variance)) / 2
        evidence = np.logaddexp.reduce(logs, axis=1)
        belonging = np.exp(logs - evidence[:, None]) + 1e-12
        shares, trust = belonging.mean(axis=0), belonging / variance
        centres = places @ trust / trust.sum(axis=0)
        excess = (places[:, None] - centres) ** 2 - noise[:, None]
        width = max(float(np.average(excess, weights=trust / variance)), 0.0)
    order = np.argsort(centres)
    return _Clumps(float(evidence.sum()), centres[order], width**0.5, belonging[:, order])
