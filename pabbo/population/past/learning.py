"""From past people's scores or answers to a draw of new people."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pabbo.errors import PabboError
from pabbo.population.answers import totals
from pabbo.population.model import Population
from pabbo.population.past.bases import basis_of_scores
from pabbo.population.past.hierarchy import LEAST_NOISE, Gaussian, Hierarchy
from pabbo.population.past.newcomers import Effects, Features, Located, Newcomers, Person
from pabbo.population.past.observations import Batch, Observed, from_answers, from_scores
from pabbo.population.past.smoothing import Fold, WeightDraws, freed_best, splits
from pabbo.population.past.tables import Scores
from pabbo.seeding import named_stream
from pabbo.space import Items
from pabbo.space.region import Region
from pabbo.strategy import Array, History

MOST_NUMBERS = 10**7
"""People times values times features. Past this the fit takes a sample of the people."""
FEW_PEOPLE = 5

ENOUGH_JUDGES, HELD_SHARE, MOST_HELD = 20, 5, 30
"""Of at least 20 people whose scores can serve as a truth, one in 5 is held out, and 30 at most."""
FEWEST_SCORES, SCORES_PER_DIMENSION = 20, 5
"""So many make a truth over parameters. Scores of half of all options do anywhere."""


def learn_scores(
    region: Region, people: Sequence[Scores], hold_out: int | None, seed: int
) -> tuple[Newcomers, list[Person]]:
    """The draw, and the people who were kept out of its fit."""
    rng = named_stream(seed, "past people")
    held = _held_out(region, people, hold_out, rng)
    rest = [each for number, each in enumerate(people) if number not in held]
    _warn_if_few(len(rest))
    fit = _ScoreFit(region, from_scores(rest), rng)
    observed = from_scores(people) if held else []
    return fit.newcomers, [fit.stand_in(observed[number], rng) for number in held]


def learn_answers(region: Region, people: Sequence[History]) -> Newcomers:
    """The Gaussian is that of the population model, and only the smoothing is added."""
    _warn_if_few(len(people))
    population, pool = Population(region.domain, people), region.space.domain.pool
    basis, weights, newcomer = population.basis, population.fit.weights, population.newcomer
    model = Gaussian(newcomer.weights, weights.doubt, weights.departure, noise=1.0)
    batch, effects = Batch.of(from_answers(population), basis), None
    parts = splits(batch, named_stream(0, "past people"))
    folds = [Fold(model, batch.take(past), batch.take(new)) for past, new in parts]
    if pool is not None and not basis.complete:
        mean, variance = (part[newcomer.find(pool)] for part in newcomer.effects)
        effects = Effects(mean, np.sqrt(variance))
    draws = WeightDraws(model, batch, basis.scatter, folds)
    return Newcomers(Features(region.space, basis), draws, effects)


class _ScoreFit:
    def __init__(self, region: Region, people: list[Observed], rng: np.random.Generator) -> None:
        self._space, self._basis = (
            region.space,
            basis_of_scores(region, np.vstack([each.shown for each in people])),
        )
        self._features, basis = Features(region.space, self._basis), self._basis
        people, effects = _affordable(people, len(basis.scatter), rng), None
        model = Hierarchy.of_kernels(Batch.of(people, basis), basis.kernels, basis.complete)
        if isinstance(region.space, Items) and not basis.complete:
            effects = self._shared_effects(people, model.mean, len(region.space))
            people = [self._without(each, effects.mean) for each in people]
            model = Hierarchy.of_kernels(Batch.of(people, basis), basis.kernels, basis.complete)
        model, folds = freed_best(model, basis.complete, rng)
        if effects:  # the noise is each person's liking for just that item
            effects = Effects(effects.mean, np.sqrt(effects.deviation**2 + model.noise))
        self._model = model.gaussian
        weights = WeightDraws(self._model, model.batch, basis.scatter, folds)
        self.newcomers = Newcomers(self._features, weights, effects)

    def stand_in(self, scores: Observed, rng: np.random.Generator) -> Person:
        """Someone's own scores, and elsewhere a draw from their posterior, by Matheron's rule.

        The posterior mean would be nearer to the past people's than real people are.
        """
        model, person, effects = self._model, self.newcomers(rng), self.newcomers.effects
        batch = Batch.of([self._without(scores, effects.mean) if effects else scores], self._basis)
        design, values = batch.design[0], batch.values[0]
        missed = values - design @ person.weights - rng.normal(0, model.noise**0.5, len(values))
        pull = design.T @ np.linalg.solve(model.forecast(batch)[1][0], missed)
        person = replace(person, weights=person.weights + (model.departure + model.doubt) @ pull)
        if (pool := self._space.domain.pool) is None:
            return person
        rows = self._features.find(scores.shown)
        level = person.at(Located(self._basis(scores.shown), rows)).mean()
        counts = np.bincount(rows, minlength=len(pool))
        means = totals(rows, scores.values, len(pool)) / np.where(counts, counts, np.nan)
        return replace(person, scores=means + level)

    def _shared_effects(self, people: list[Observed], mean: Array, items: int) -> Effects:
        """Each item's mean residual, shrunk by how much such means are seen to differ."""
        residuals = np.concatenate([e.values - e.measure(self._basis) @ mean for e in people])
        rows = np.concatenate([self._features.find(each.shown) for each in people])
        pull, weight = totals(rows, residuals, items), np.bincount(rows, minlength=items)
        # Products of two residuals of one item have the effects' variance as their mean.
        products, pairs = pull @ pull - residuals @ residuals, weight @ (weight - 1)
        total = float(np.mean(residuals**2))
        variance = float(np.clip(products / (pairs or 1), 0, total))
        noise = max(total - variance, LEAST_NOISE)
        doubt = variance * noise / (noise + variance * weight)
        return Effects(doubt * pull / noise, np.sqrt(doubt))

    def _without(self, person: Observed, effects: Array) -> Observed:
        measured = person.measure(lambda points: effects[self._features.find(points)])
        return replace(person, values=person.values - measured)


def _warn_if_few(people: int) -> None:
    if people < FEW_PEOPLE:
        few = "one past person" if people == 1 else f"{people} past people"
        warnings.warn(f"With only {few}, the prior guesses how people differ.", stacklevel=4)


def _affordable(people: list[Observed], features: int, rng: np.random.Generator) -> list[Observed]:
    most = MOST_NUMBERS // (features * min(max(len(each.values) for each in people), features))
    if len(people) <= most:
        return people
    warnings.warn(f"The prior is fitted to {most:,} of the {len(people):,} people.", stacklevel=2)
    return [people[number] for number in rng.permutation(len(people))[:most]]


def _held_out(
    region: Region, people: Sequence[Scores], count: int | None, rng: np.random.Generator
) -> list[int]:
    domain = region.domain
    needed = np.inf if domain.pool is None else len(domain.pool) / 2
    if not isinstance(region.space, Items):
        needed = min(needed, max(FEWEST_SCORES, SCORES_PER_DIMENSION * domain.dimensions))
    legal = None if domain.pool is None else {point.tobytes() for point in domain.pool + 0.0}
    judges = [n for n, each in enumerate(people) if _options_scored(each, legal) >= needed]
    if count is None:
        count = min(len(judges) // HELD_SHARE, MOST_HELD) if len(judges) >= ENOUGH_JUDGES else 0
    if count > min(len(judges), len(people) - 1):
        raise PabboError(
            f"hold_out={count} is too many. Of the {len(people):,} people, {len(judges):,} scored "
            f"the {int(np.ceil(needed))} options that a test needs, and one must be left to fit."
        )
    return rng.permutation(judges)[:count].tolist()


def _options_scored(scores: Scores, legal: set[bytes] | None) -> int:
    """How many legal options someone scored, or 0 if they gave all those one score."""
    keys = [point.tobytes() for point in scores.points]
    kept = [row for row, key in enumerate(keys) if legal is None or key in legal]
    return len({keys[row] for row in kept}) if len(set(scores.values[kept])) > 1 else 0
