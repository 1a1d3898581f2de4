"""Judging methods on real people's answers, by predicting them and by replaying studies."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from pabbo.baselines.random_search import random_duel
from pabbo.problems.recorded import RecordedDuels, Recording
from pabbo.seeding import named_stream
from pabbo.strategy import TIE, Array, History, Setting, Strategy

MOST_TOLD, MOST_FORETOLD = 30, 40
SURE = 0.9
FEWEST_SURE = 20
"""The fewest confident forecasts from which their accuracy is estimated."""
BINS = 10
FEWEST_REPLAYED = 4
"""The fewest items on which a study is replayed."""


class Predictor(Protocol):
    def probability(self, history: History, first: Array, second: Array) -> Array: ...


class Forecasts(NamedTuple):
    """For each decided answer that was held out, the chance that was given to what happened."""

    chances: Array
    people: Array
    questions: Array
    """How many questions had been told."""

    def before(self, questions: int) -> "Forecasts":
        return Forecasts(*(part[self.questions < questions] for part in self))

    def log_losses(self) -> Array:
        """Return each person's mean log loss."""
        losses, people = -np.log(self.chances.clip(1e-6)), np.unique(self.people, False, True)[1]
        return np.bincount(people, losses) / np.bincount(people)

    def claims(self) -> tuple[Array, Array]:
        """How sure each forecast was, and whether it was right."""
        return np.maximum(self.chances, 1 - self.chances), (np.sign(self.chances - 0.5) + 1) / 2

    def overclaim(self) -> tuple[float, int]:
        """Return the overconfidence of the confident forecasts, and how many there are."""
        claimed, right = self.claims()
        count = int((sure := claimed > SURE).sum())
        return (claimed - right)[sure].mean() if count >= FEWEST_SURE else np.nan, count


def forecast(
    make: Callable[[Setting], Predictor], recording: Recording, people: int, seed: int
) -> Forecasts:
    """Tell a method a random two thirds of a person's answers, and have it predict the rest."""
    strategy, pool = make(Setting(recording.domain, seed=seed)), recording.pool
    chances, owners, counts = [], [], []
    for number, person, rng in _sampled(recording, people, seed):
        rows = rng.permutation(len(person.outcomes))
        told, held = np.split(rows, [min(2 * len(rows) // 3, MOST_TOLD)])
        held = held[person.outcomes[held] != TIE][:MOST_FORETOLD]
        if len(told) and len(held):
            first, second = pool[person.pairs[told].T]
            history = History(first, second, person.outcomes[told])
            chance = strategy.probability(history, *pool[person.pairs[held].T])
            chances += np.where(person.outcomes[held] > TIE, chance, 1 - chance).tolist()
            owners += [number] * len(held)
            counts += [len(told)] * len(held)
    return Forecasts(np.array(chances), np.array(owners), np.array(counts))


def replay(
    make: Callable[[Setting], Strategy], recording: Recording, people: int, seed: int, budget: int
) -> Array:
    """The regret of a study on each set of items of which a person answered every pair.

    A duel gets the person's answers to it in turn. Regret is the share of their duels that their
    most successful item won, less that of the item recommended.
    """
    regrets = []
    for _, person, rng in _sampled(recording, people, seed):
        for items, said in _round_robins(person, rng):
            domain = replace(recording.domain, pool=(pool := recording.pool[items]))
            strategy, history = (
                make(Setting(domain, budget + 1, seed)),
                History.empty(pool.shape[1]),
            )
            rows = {point.tobytes(): row for row, point in enumerate(pool)}
            shares = np.zeros(len(items))
            for (row, _), outcomes in said.items():
                shares[row] += np.mean(outcomes) / (len(items) - 1)
            own = np.random.default_rng(rng.integers(2**32))
            for step in range(budget + 1):
                duel = strategy.propose(history, own) if step else random_duel(domain, own)
                one, other = (rows[point.tobytes()] for point in duel)
                history = history.plus(*duel, said[one, other][0])
                for outcomes in said[one, other], said[other, one]:
                    outcomes.append(outcomes.pop(0))
            regrets.append(shares.max() - shares[rows[strategy.recommend(history).tobytes()]])
    return np.array(regrets)


def reliability_figure(forecasts: dict[str, dict[str, Forecasts]]) -> Figure:
    """`forecasts` is by set and then by method."""
    columns = min(len(forecasts), 3)
    rows = -(-len(forecasts) // columns)
    figure = Figure((0.8 + 2.6 * columns, 0.7 + 2.5 * rows), layout="constrained")
    for place, (name, methods) in enumerate(forecasts.items(), start=1):
        axes = figure.add_subplot(rows, columns, place, xlim=(0.5, 1), ylim=(0.4, 1))
        axes.set_title(name, parse_math=False)
        axes.plot([0.5, 1], [0.5, 1], color="0.7", linewidth=1)
        for method, found in methods.items():
            claimed, right = found.claims()
            bins = ((claimed - 0.5) * 2 * BINS).astype(int).clip(0, BINS - 1)
            counts, *totals = (np.bincount(bins, weights) for weights in (None, claimed, right))
            full = counts >= FEWEST_SURE
            axes.plot(*(total[full] / counts[full] for total in totals), ".-", label=method)
    figure.supxlabel("Probability claimed", fontsize="medium")
    figure.supylabel("Share that was right", fontsize="medium")
    figure.legend(handles=axes.lines[1:], loc="outside upper center", ncols=5, frameon=False)
    return figure


def _sampled(
    recording: Recording, most: int, seed: int
) -> Iterator[tuple[int, RecordedDuels, np.random.Generator]]:
    """The same people, with the same random numbers, for every method."""
    order = named_stream(seed, recording.name).permutation(len(recording.people))
    for number in order[:most].tolist():
        yield number, recording.people[number], named_stream(seed, recording.name, str(number))


def _round_robins(
    person: RecordedDuels, rng: np.random.Generator
) -> Iterator[tuple[NDArray[np.intp], dict[tuple[int, int], list[float]]]]:
    """Yield the sets of items among which this person answered every pair.

    Each comes as its rows of the pool, and the outcomes for each ordered pair of positions in it.
    """
    items, pairs = np.unique(person.pairs, return_inverse=True)
    met = np.eye(len(items), dtype=bool)
    met[tuple(pairs.T)] = met[tuple(pairs.T[::-1])] = True
    count, groups = connected_components(met)
    for members in (np.flatnonzero(groups == group) for group in range(count)):
        if len(members) >= FEWEST_REPLAYED and met[np.ix_(members, members)].all():
            said: dict[tuple[int, int], list[float]] = defaultdict(list)
            for row in rng.permutation(np.flatnonzero(np.isin(pairs[:, 0], members))):
                one, other = np.searchsorted(members, pairs[row]).tolist()
                said[one, other].append(outcome := float(person.outcomes[row]))
                said[other, one].append(1 - outcome)
            yield items[members], said
