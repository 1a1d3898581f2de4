"""A survey of a field, as the tensors of a specialist's policy file."""

import numpy as np
from numpy.typing import NDArray

from pabbo.policies.specialist.fitting import departures
from pabbo.policies.specialist.fitting.bowls import bowls
from pabbo.policies.specialist.fitting.factors import Survey, smoother
from pabbo.policies.specialist.fitting.known import readings
from pabbo.policies.specialist.fitting.rows import rows
from pabbo.policies.specialist.model.config import BLOCKS
from pabbo.policies.specialist.model.options import Box, Table, kernel_weights, nearness
from pabbo.space import Space
from pabbo.strategy import Array, Domain

CELLS_AT_ONCE = 2**22


def memory(
    survey: Survey, space: Space, domain: Domain, rng: np.random.Generator
) -> dict[str, NDArray]:
    """`domain` has the legal options. If it is a pool, the survey has all of them."""
    kept = slice(len(survey.prototypes) // BLOCKS * BLOCKS)
    survey = survey._replace(**{n: getattr(survey, n)[kept] for n in survey._fields[:3]})
    stored = slice(survey.stored if domain.pool is None else None)
    ideals = survey.points[_favourites(survey.prototypes, survey.features[stored])]
    found = {
        "prototypes": np.pad(survey.prototypes, [(0, 0), (0, 1)]),
        "prototype_noise": survey.noise,
        "option_features": np.column_stack([survey.features, survey.forbidden])[stored],
    }
    if domain.pool is None:
        found |= {"options": survey.points[stored], "prototype_ideals": ideals}
        found |= smoother(survey, rng)
        kernel = kernel_weights(found["centres"], found["widths"])

        def felt_at(points: Array, who: NDArray[np.int64]) -> Array:
            return (nearness(points, kernel) @ found["smoother"] * found["prototypes"][who]).sum(1)

        found["input_scales"], parts = bowls(ideals, survey.noise, felt_at, domain, rng)
        ideal_of = Box(found, domain.categories).ideals
    else:
        found["option_basis"], parts = rows(survey, domain, rng)
        found["option_rows"] = rows_of(survey.points, space)
        table = Table(found)

        def ideal_of(weights: Array) -> Array:
            return survey.points[table.ideals(weights)[:, 0].astype(int)]

    found |= departures.tensors(parts, len(ideals)) | readings(survey, ideals, parts, ideal_of, rng)
    kinds = {"f": np.float32, "i": np.int64}
    return {name: np.ascontiguousarray(x, kinds[x.dtype.kind]) for name, x in found.items()}


def rows_of(points: Array, space: Space) -> NDArray[np.int64]:
    """Where some options are in a finite space. That outlasts a change in how it is encoded."""
    assert space.domain.pool is not None
    row = {point.tobytes(): row for row, point in enumerate(space.domain.pool + 0.0)}
    return np.array([row[point.tobytes()] for point in points + 0.0])


def _favourites(prototypes: Array, features: Array) -> NDArray[np.int64]:
    parts = np.array_split(prototypes, len(prototypes) * len(features) // CELLS_AT_ONCE + 1)
    return np.concatenate([(part @ features.T).argmin(axis=1) for part in parts])
