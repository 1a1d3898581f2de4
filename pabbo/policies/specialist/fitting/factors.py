"""Vectors for people and for options, whose products are felt regrets."""

from typing import NamedTuple

import numpy as np

from pabbo.policies.specialist.model.arrays import Numbers
from pabbo.policies.specialist.model.options import kernel_weights, nearness
from pabbo.strategy import Array

NEGLIGIBLE = 1e-3
"""The least scale of a feature, by which others are divided."""
TABLE_RESIDUAL, BOX_RESIDUAL = 0.004, 0.01
"""Features are added until the felt regrets that they give have this root mean square error. A box
gains nothing from more, since its features are interpolated."""
CENTRES = 384
NEIGHBOUR, BREADTH = 8, 16
"""A kernel's squared width is `BREADTH` times the squared distance to this neighbouring centre."""


class Survey(NamedTuple):
    """What the simulator has said of a field."""

    prototypes: Array
    """(people, features)."""
    noise: Array
    """(people,): the noise of each one's answers, in felt regret."""
    known: Array
    """(people, columns): their facts and then their start on the unit cube, NaN where unknown."""
    points: Array
    """(options, dimensions): random ones, then people's favourites, and then any others."""
    features: Array
    """(options, features)."""
    forbidden: Numbers
    """(options,): whether nearly everybody's utility there is a penalty."""
    stored: int
    """A box keeps so many first options. The others only help to interpolate."""


def factorise(felt: Array, most: int, residual: float) -> tuple[Array, Array]:
    """Vectors for the draws and for the options, whose products are near to `felt`.

    The draws' are its principal components at unit variance, followed by a 1 for the mean regret.
    """
    mean = felt.mean(axis=0)
    variances, axes = np.linalg.eigh((felt - mean).T @ (felt - mean) / len(felt))
    needed = int((variances.cumsum() / len(variances) > residual**2).sum())
    kept = max(min(needed, most), 1)
    spread, axes = np.sqrt(variances[::-1][:kept].clip(min=NEGLIGIBLE**2)), axes[:, ::-1][:, :kept]
    draws = np.column_stack([(felt - mean) @ axes / spread, np.ones(len(felt))])
    return draws, np.column_stack([axes * spread, mean])


def ridge(inputs: Array, targets: Array, strength: float) -> Array:
    """Least squares, with a penalty of `strength` times an input's mean sum of squares."""
    products = inputs.T @ inputs
    penalty = strength * np.trace(products) / len(products) + 1e-12
    return np.linalg.solve(products + penalty * np.eye(len(products)), inputs.T @ targets)


def smoother(survey: Survey, rng: np.random.Generator) -> dict[str, Array]:
    """Kernel regression of a box's features. Its centres are dense where the options are.

    The features skip the forbidden options, whose edge would make them ring. That edge gets a
    feature of its own, the last.
    """
    points, allowed = survey.points, ~survey.forbidden
    centres = points[rng.choice(len(points), min(CENTRES, len(points) // 3), replace=False)]
    distances = np.sort(np.square(centres[:, None] - centres).sum(-1), axis=1)
    widths = BREADTH * distances[:, min(NEIGHBOUR, len(centres) - 1)] + NEGLIGIBLE
    near = nearness(points, kernel_weights(centres, widths).astype(float))
    weights = [
        ridge(near[allowed], survey.features[allowed], 1e-8),
        ridge(near, survey.forbidden.astype(float), 1e-8),
    ]
    return {"centres": centres, "widths": widths, "smoother": np.column_stack(weights)}
