"""From past people's scores or answers to a draw of new people."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from pabbo.errors import PabboError
from pabbo.population.answers import totals
from pabbo.population.basis import Basis
from pabbo.population.model import Population
from pabbo.population.past.backgrounds import Backgrounds
from pabbo.population.past.bases import basis_of_scores
from pabbo.population.past.facts import Background
from pabbo.population.past.hierarchy import LEAST_NOISE, Gaussian, Hierarchy
from pabbo.population.past.newcomers import Effects, Features, Located, Newcomers, Person
from pabbo.population.past.observations import Batch, Observed, from_answers, from_scores
from pabbo.population.past.sampling import QUIET_SECONDS
from pabbo.population.past.scores import Scores
from pabbo.population.past.smoothing import (
    SHRINKAGES,
    Fold,
    WeightDraws,
    freed_best,
    places_of,
    splits,
)
from pabbo.seeding import named_stream
from pabbo.space import Choice, Float, Items
from pabbo.space.region import Region
from pabbo.strategy import Array, History

MOST_NUMBERS = 10**7
"""People times values times features. Past this the fit takes a sample of the people."""
FIRST_NUMBERS = 2 * 10**6
"""The same for the first stages of the fit, which need only get near."""
STAGES = 2 * len(SHRINKAGES) + 2
"""The most that the progress bar counts."""
FEW_PEOPLE = 5
MOST_REGRESSED = 1_000
"""More people add little to a regression on a few facts."""
COMPONENTS, TRIAL_DRAWS = 16, 1_000
"""Facts may explain so many components, whose spread among new people is seen in so many draws."""

ENOUGH_JUDGES, HELD_SHARE, MOST_HELD = 20, 5, 30
"""Of at least 20 people whose scores can serve as a truth, one in 5 is held out, and 30 at most."""
FEWEST_SCORES, SCORES_PER_DIMENSION = 20, 5
"""So many make a truth over parameters. Scores of half of all options do anywhere."""


class Field(NamedTuple):
    """The legal options, and the facts that may be known of a person."""

    region: Region
    facts: Mapping[str, Float | Choice]


def learn_scores(
    field: Field,
    people: Sequence[Scores],
    backgrounds: Sequence[Background],
    hold_out: int | None,
    seed: int,
) -> tuple[Newcomers, list[Person]]:
    """The draw, and the people who were kept out of its fit."""
    rng = named_stream(seed, "past people")
    held = _held_out(field.region, people, hold_out, rng)
    rest = [number for number in range(len(people)) if number not in held]
    _warn_if_few(len(rest))
    observed = from_scores([people[number] for number in rest])
    with tqdm(desc="Fitting", total=STAGES, disable=None, delay=QUIET_SECONDS, leave=False) as bar:
        fit = _ScoreFit(field, observed, [backgrounds[n] for n in rest], rng, bar.update)
    observed = from_scores(people) if held else []
    stand_ins = (fit.stand_in(observed[n], named_stream(seed, "held out", str(n))) for n in held)
    return fit.newcomers, [
        replace(person, background=backgrounds[number])
        for person, number in zip(stand_ins, held, strict=True)
    ]


def learn_answers(
    field: Field, people: Sequence[History], backgrounds: Sequence[Background]
) -> Newcomers:
    """The Gaussian is that of the population model, and only the smoothing is added."""
    _warn_if_few(len(people))
    space = field.region.space
    population, pool = Population(field.region.domain, people), space.domain.pool
    basis, weights, newcomer = population.basis, population.fit.weights, population.newcomer
    model = Gaussian(newcomer.weights, weights.doubt, weights.departure, noise=1.0)
    batch, effects = Batch.of(from_answers(population), basis), None
    parts = splits(batch, named_stream(0, "past people"))
    folds = [Fold(model, batch.take(past), batch.take(new)) for past, new in parts]
    if pool is not None and not basis.complete:
        mean, variance = (part[newcomer.find(pool)] for part in newcomer.effects)
        effects = Effects(mean, np.sqrt(variance))
    draws = WeightDraws(model, batch, basis.scatter, folds)
    known = _backgrounds(field, backgrounds, model, batch, draws, basis)
    return Newcomers(Features(space, basis), draws, effects, known)


def _backgrounds(
    field: Field,
    past: Sequence[Background],
    model: Gaussian,
    batch: Batch,
    draws: WeightDraws,
    basis: Basis,
) -> Backgrounds | None:
    if not field.facts and all(each.start is None for each in past):
        return None
    rng, axes = named_stream(0, "backgrounds"), draws.axes[:, :COMPONENTS]
    sample = rng.permutation(batch.people)[:MOST_REGRESSED]
    places = places_of(model, axes, batch.take(sample))
    drawn = np.array([draws(rng)[1][:COMPONENTS] for _ in range(TRIAL_DRAWS)])
    past = [past[number] for number in sample]
    return Backgrounds(*field, past, places, drawn, lambda points: basis(points) @ axes, rng)


class _ScoreFit:
    def __init__(
        self,
        field: Field,
        people: list[Observed],
        backgrounds: Sequence[Background],
        rng: np.random.Generator,
        tick: Callable[[], object],
    ) -> None:
        self._space = space = field.region.space
        shown = np.vstack([each.shown for each in people])
        self._basis = basis = basis_of_scores(field.region, shown)
        self._features, effects = Features(space, basis), None
        fitted = _affordable(people, basis, MOST_NUMBERS, rng)
        first = _affordable(people, basis, FIRST_NUMBERS, rng)
        if len(fitted) < len(people):
            sample = f"{len(fitted):,} of {len(people):,} people"
            warnings.warn(f"The prior is fitted to a sample of {sample}.", stacklevel=4)

        def of_kernels() -> Hierarchy:
            batch = Batch.of([people[number] for number in first], basis)
            model = Hierarchy.of_kernels(batch, basis.kernels, basis.complete)
            tick()
            return model

        model = of_kernels()
        if isinstance(space, Items) and not basis.complete:
            effects = self._shared_effects(people, model.mean, len(space))
            people = [self._without(each, effects.mean) for each in people]
            model = of_kernels()
        everybody = Batch.of([people[number] for number in fitted], basis)
        model, folds = freed_best(model, everybody, basis.complete, rng, tick)
        if effects:  # the noise is each person's liking for just that item
            effects = Effects(effects.mean, np.sqrt(effects.deviation**2 + model.noise))
        self._model = model.gaussian
        draws = WeightDraws(self._model, everybody, basis.scatter, folds)
        past = [backgrounds[number] for number in fitted]
        known = _backgrounds(field, past, self._model, everybody, draws, basis)
        self.newcomers = Newcomers(self._features, draws, effects, known)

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
        rows, values = rows[rows >= 0], scores.values[rows >= 0]  # the rest lie between the steps
        counts = np.bincount(rows, minlength=len(pool))
        means = totals(rows, values, len(pool)) / np.where(counts, counts, np.nan)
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


def _affordable(
    people: list[Observed], basis: Basis, numbers: int, rng: np.random.Generator
) -> Sequence[int]:
    """Everybody, or as many people as fill so many numbers."""
    features = len(basis.scatter)
    most = numbers // (features * min(max(len(each.values) for each in people), features))
    if len(people) <= most:
        return range(len(people))
    return rng.permutation(len(people))[:most].tolist()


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
