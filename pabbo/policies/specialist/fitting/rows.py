"""Departures in a table: a person's own liking for features, and for single rows."""

import numpy as np

from pabbo.policies.specialist.fitting.departures import (
    LEVELS,
    ORDINARY_HEIGHT,
    STRANGER,
    Departure,
    Level,
    clusters,
)
from pabbo.policies.specialist.fitting.factors import Survey, ridge
from pabbo.policies.specialist.model.options import MENU
from pabbo.strategy import Array, Domain

BASIS = 64
FIELD_COMPONENTS, LANDMARKS, SAMPLE = 32, 128, 256
LINEAR_SHARE, QUIRK = 0.6, 0.6
"""The share of the variance by features that is linear in them, and the deviation by row, as a
share of that by features."""
UNLIKELY_ROW = 0.3
"""How much a row counts for the choice of the basis if it is nobody's favourite."""
STRANGERS_TASTE = 0.3
"""The share of the field's mean regrets that a stranger is expected to have."""
AT_ONCE = 8192


def rows(survey: Survey, domain: Domain, rng: np.random.Generator) -> tuple[Array, list[Departure]]:
    """The basis, (rows, basis), and the departures.

    Regrets vary as they do in the field, with the features, and from row to row. The basis has the
    directions of the most variance among the rows that might win.
    """
    regrets = _regrets(survey.prototypes, survey.features[:MENU])
    count = regrets.shape[1]
    field, smooth = _field_components(survey, regrets), _smooth_functions(survey, domain, rng)
    quirk = QUIRK if smooth.any() else 1.0
    typical = LEVELS[1].regret
    everywhere = np.hstack([field, typical * smooth])
    contending = np.exp(-4 * regrets).mean(axis=0)
    weights = UNLIKELY_ROW + np.sqrt(contending / contending.max())
    on_menu = np.hstack([everywhere[:count], typical * quirk * np.eye(count)])
    axes = np.linalg.svd(on_menu * weights[:, None], full_matrices=False)[2][:BASIS]
    of_shared, of_rows = np.split(axes, [everywhere.shape[1]], axis=1)
    basis = everywhere @ of_shared.T
    basis[:count] += typical * quirk * of_rows.T

    centred = regrets - regrets.mean(axis=1, keepdims=True)
    own = ridge(basis[:count] * weights[:, None], (centred * weights).T, 1e-6).T
    widening = np.hstack([of_shared[:, field.shape[1] :], of_rows]) / typical

    def departure(level: Level, members: np.ndarray, weights: Array) -> Departure:
        noise = float(np.median(survey.noise[members]))
        return Departure(level, members, weights, level.regret * widening, ORDINARY_HEIGHT, noise)

    found = [
        departure(level, members, own[members])
        for members in clusters(own @ np.linalg.qr(basis[:count]).R.T, len(axes), rng)
        for level in LEVELS
    ]
    faint = np.broadcast_to(STRANGERS_TASTE * own.mean(axis=0), own.shape)
    return basis, [*found, departure(STRANGER, np.arange(len(own)), faint)]


def _regrets(prototypes: Array, features: Array) -> Array:
    return np.expm1((prototypes @ features.T).clip(min=0) / ORDINARY_HEIGHT)


def _field_components(survey: Survey, regrets: Array) -> Array:
    """(rows, components): a root of the second moments of the prototypes' centred regrets."""
    some = regrets[:SAMPLE]
    means = some.mean(axis=1, keepdims=True)
    people = np.linalg.svd(some - means, full_matrices=False)[0][:, :FIELD_COMPONENTS]
    parts = np.array_split(survey.features, len(survey.features) // AT_ONCE + 1)
    sample = survey.prototypes[:SAMPLE]
    components = np.vstack([(_regrets(sample, part) - means).T @ people for part in parts])
    return components / np.sqrt(len(some))


def _smooth_functions(survey: Survey, domain: Domain, rng: np.random.Generator) -> Array:
    """(rows, functions): a root of a kernel on the features, with a mean variance of 1."""
    points = np.delete(survey.points, domain.identifiers, axis=1)
    points = points - points[:MENU].mean(axis=0)
    if not (spread := np.square(points[:MENU]).sum(axis=1).mean()):
        return np.zeros((len(points), 1))
    points = points / np.sqrt(spread)
    landmarks = points[rng.permutation(min(len(points), MENU))[:LANDMARKS]]

    def kernel(some: Array) -> Array:
        lengths = np.square(some).sum(axis=1)[:, None] + np.square(landmarks).sum(axis=1)
        return np.exp(2 * some @ landmarks.T - lengths)

    sizes, axes = np.linalg.eigh(kernel(landmarks))
    curved = kernel(points) @ (axes / np.sqrt(sizes.clip(min=1e-3)))
    curved -= curved[:MENU].mean(axis=0)
    curved /= np.sqrt(np.square(curved[:MENU]).sum(axis=1).mean())
    return np.hstack([np.sqrt(LINEAR_SHARE) * points, np.sqrt(1 - LINEAR_SHARE) * curved])
