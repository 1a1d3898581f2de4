"""New people's weights as a smoothed bootstrap of past people's, tuned by cross-validation.

In the principal components of a departure, each scaled to a variance of 1, a new person is

    z = likeness * (a past person's z) + sqrt(1 - likeness^2) * noise

along the first few, and pure noise along the rest. That keeps the Gaussian's covariance, and also
any camps or curves in which past people lie.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from pabbo.population.answers import Indices
from pabbo.population.past.hierarchy import Gaussian, Hierarchy, square_root
from pabbo.population.past.observations import Batch
from pabbo.strategy import Array

FOLDS = 5
SHRINKAGES = (243.0, 81.0, 27.0, 9.0, 3.0, 1.0)
"""How many people the kernels count for. Each fit carries on from the one before."""
STEP_COST = 0.5
"""The log likelihood that each of those steps must gain, since few people can agree by luck."""
COMPONENTS = (1, 2, 3, 5, 8)
LIKENESSES = (0.7, 0.85, 0.93, 0.97, 0.99)
FEWEST_TUNING, MOST_TUNING, TUNING_NUMBERS = 40, 300, 10**6
"""The cross-validation takes as many people, between these counts, as fill so many numbers."""


class Smoothing(NamedTuple):
    components: int = 0
    likeness: float = 0.0


class Places(NamedTuple):
    """Each person's posterior along the leading components."""

    means: Array
    covariances: Array

    def first(self, count: int) -> "Places":
        return Places(self.means[:, :count], self.covariances[:, :count, :count])


class Fold(NamedTuple):
    """What was learned from some `past` people, and the `new` ones who test it."""

    gaussian: Gaussian
    past: Batch
    new: Batch


class WeightDraws:
    """`scatter` is the covariance of the features over the options, which ranks the components."""

    def __init__(self, model: Gaussian, past: Batch, scatter: Array, folds: Sequence[Fold]) -> None:
        self.smoothing, self._mean = _best_smoothing(folds, scatter), model.mean
        self.axes, self._doubt = _principal_axes(model, scatter), square_root(model.doubt)
        count, likeness = self.smoothing
        means, covariances = places_of(model, self.axes[:, :count], past)
        self._centres = likeness * means
        self._widths = square_root(_smoothed(covariances, likeness))

    def __call__(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """A new person's weights, and their place along all the `axes`."""
        own, shared = rng.standard_normal((2, len(self._mean)))
        person, count = rng.integers(len(self._centres)), self.smoothing.components
        own[:count] = self._centres[person] + self._widths[person] @ own[:count]
        return self._mean + self.axes @ own + self._doubt @ shared, own


def splits(batch: Batch, rng: np.random.Generator) -> list[tuple[Indices, Indices]]:
    """For each fold, the people to learn from and those to test on. Two people are too few."""
    count = np.clip(TUNING_NUMBERS // (batch.design[0].size or 1), FEWEST_TUNING, MOST_TUNING)
    people = rng.permutation(batch.people)[:count]
    parts = np.array_split(people, min(FOLDS, len(people))) if len(people) > 2 else []
    return [(np.setdiff1d(people, part), part) for part in parts]


def freed_best(
    model: Hierarchy,
    everybody: Batch,
    noise_is_known: bool,
    rng: np.random.Generator,
    tick: Callable[[], object],
) -> tuple[Hierarchy, list[Fold]]:
    """The model with the shrinkage under which people who were left out are likeliest.

    Only the last step fits `everybody`, of whom `model` may have a sample. `tick` counts the work.
    """
    parts = [[model.batch.take(side) for side in split] for split in splits(model.batch, rng)]
    fits, best, steps, chosen = [replace(model, batch=past) for past, _ in parts], -np.inf, 0, []
    for step in range(len(SHRINKAGES) + 1):
        if step:
            fits = [fit.freed(SHRINKAGES[step - 1], noise_is_known) for fit in fits]
        tick()
        folds = [Fold(fit.gaussian, *part) for fit, part in zip(fits, parts, strict=True)]
        score = sum(fold.gaussian.log_likelihoods(fold.new).sum() for fold in folds)
        if score - STEP_COST * step > best:
            best, steps, chosen = score - STEP_COST * step, step, folds
        elif step > steps + 2:
            break
    for shrinkage in SHRINKAGES[: max(steps - 1, 0)]:
        model = model.freed(shrinkage, noise_is_known)
        tick()
    model = replace(model, batch=everybody)
    return model.freed(SHRINKAGES[steps - 1], noise_is_known) if steps else model, chosen


def _best_smoothing(folds: Sequence[Fold], scatter: Array) -> Smoothing:
    """One of many gains by luck, so each pays its standard error and the log of their number."""
    pairs = []
    for model, *batches in folds:
        axes = _principal_axes(model, scatter)
        pairs.append([places_of(model, axes[:, : max(COMPONENTS)], batch) for batch in batches])
    merits = {Smoothing(): np.log(len(COMPONENTS) * len(LIKENESSES))}
    for count, likeness in product(COMPONENTS, LIKENESSES):
        if pairs and count <= len(scatter):
            gains = np.concatenate(
                [log_gains(past.first(count), new.first(count), likeness) for past, new in pairs]
            )
            merits[Smoothing(count, likeness)] = gains.sum() - gains.std() * len(gains) ** 0.5
    return max(merits, key=merits.__getitem__)


def log_gains(past: Places, new: Places, likeness: float) -> Array:
    """How much likelier each new person's values are near the past people than under N(0, I).

    The past people's posteriors are all given their mean covariance.
    """
    identity = np.eye(new.means.shape[1])
    inverses = np.linalg.inv(new.covariances)
    # As a function of z, a new person's likelihood is exp(pull z - z precision z / 2).
    precision, pull = inverses - identity, (inverses @ new.means[..., None]).mT

    def log_integrals(centres: Array, width: Array) -> Array:
        """(new people, centres): of that likelihood over N(centre, width)."""
        widened, held = identity + width @ precision, centres @ precision
        left = pull - held
        moved = left @ np.linalg.solve(widened, np.broadcast_to(width, widened.shape))
        squares = ((2 * pull - held) * centres + moved * left).sum(axis=2)
        return (squares - np.linalg.slogdet(widened)[1][:, None]) / 2

    near = log_integrals(likeness * past.means, _smoothed(past.covariances.mean(axis=0), likeness))
    plain = log_integrals(np.zeros((1, len(identity))), identity)[:, 0]
    return logsumexp(near, axis=1) - np.log(len(past.means)) - plain


def _smoothed(covariances: Array, likeness: float) -> Array:
    return likeness**2 * covariances + (1 - likeness**2) * np.eye(covariances.shape[-1])


def _principal_axes(model: Gaussian, scatter: Array) -> Array:
    """A square root of D whose columns are utilities of falling variance over the options."""
    root = square_root(model.departure)
    return root @ np.linalg.eigh(root.T @ scatter @ root)[1][:, ::-1]


def places_of(model: Gaussian, axes: Array, batch: Batch) -> Places:
    surprise, covariances = model.forecast(batch)
    loadings = batch.design @ axes
    gains = np.linalg.solve(covariances, loadings).mT
    return Places((gains @ surprise[..., None])[..., 0], np.eye(gains.shape[1]) - gains @ loadings)
