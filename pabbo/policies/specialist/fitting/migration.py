"""A stored specialist whose network had an option encoder and a pointer head, in today's form.

Its prototypes and features carry over. The departures are fitted to them, and the head starts as
an untrained one does.
"""

from collections.abc import Mapping
from itertools import count, takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pabbo.policies.policy_file import checksum
from pabbo.policies.specialist.fitting.factors import Survey
from pabbo.policies.specialist.fitting.memory import memory
from pabbo.policies.specialist.model.acquisition import first_weights
from pabbo.policies.specialist.model.config import SpecialistSettings
from pabbo.space import Float, Items, Space, restore_space
from pabbo.space.region import Region
from pabbo.space.scales import ColumnScale
from pabbo.strategy import Array

EXAMPLES = 1024
"""Random points of a box, at which the stored encoder is asked."""
WITNESSES = 128
"""So many prototypes' regrets are checked, at each option that the encoder is asked about."""
STORED_LOG_RATIO = 1_000
"""Such a file has a table's column on a log scale if its ends are this far apart."""

_LATEST: dict[str, dict[str, NDArray]] = {}
"""The last result, by the checksum of the stored weights, since every study reads its file anew."""


def migrate(
    description: dict[str, Any], weights: dict[str, NDArray]
) -> tuple[dict[str, Any], dict[str, NDArray]]:
    if "option_encoder.0.weight" not in weights:
        return description, weights
    stored = description["network"]
    network = {name: stored[name] for name in ("duels", "random", "space", "constraints")}
    network["width"] = SpecialistSettings.width
    if (key := checksum(weights)) not in _LATEST:
        _LATEST.clear()
        _LATEST[key] = _refitted(weights, restore_space(stored["space"]), stored["constraints"])
    return description | {"network": network}, _LATEST[key]


def _refitted(
    weights: Mapping[str, NDArray], space: Space, constraints: list[str]
) -> dict[str, NDArray]:
    domain, rng = Region(space, constraints).domain, np.random.default_rng(0)
    options, features = weights["options"].astype(float), weights["option_features"]
    if domain.pool is None:
        others = domain.sample(EXAMPLES, rng)
    else:
        pool = _as_stored(domain.pool, space)
        lengths = np.square(pool).sum(axis=1)
        rows = np.array([(lengths - 2 * pool @ option).argmin() for option in options])
        options, others = domain.pool[rows], np.delete(domain.pool, rows, axis=0)
    points, prototypes = np.vstack([options, others]), weights["prototypes"].astype(float)
    encoded = _encoded(weights, _as_stored(others, space))
    # Far from its options the encoder can give regrets below 0. The last feature adds to them all.
    encoded[:, -1] -= (encoded @ prototypes[:WITNESSES].T).min(axis=1, initial=0)
    survey = Survey(
        prototypes,
        np.exp(weights["log_noise"] - weights["temperament"]),
        np.full((len(prototypes), domain.dimensions), np.nan),
        points,
        np.vstack([features, encoded]),
        np.zeros(len(points), bool),
        len(options),
    )
    return memory(survey, space, domain, rng) | first_weights(SpecialistSettings.width, rng)


def _as_stored(points: Array, space: Space) -> Array:
    """A table's numbers went from their least to their greatest, whatever lay between."""
    points = points.copy()
    for name, scale in space.parameters.items():
        if isinstance(space, Items) and isinstance(scale, ColumnScale):
            log = bool(0 < scale.low * STORED_LOG_RATIO <= scale.high)
            values = scale.from_unit(points[:, space.columns[name]])
            points[:, space.columns[name]] = Float(scale.low, scale.high, log).to_unit(values)
    return points


def _encoded(weights: Mapping[str, NDArray], points: Array) -> Array:
    """The stored perceptron, with SiLU between its layers."""
    layers = (f"option_encoder.{depth}." for depth in count())
    hidden = 4 * points - 2
    for depth, name in enumerate(takewhile(lambda name: f"{name}bias" in weights, layers)):
        hidden = hidden * (1 + np.tanh(hidden / 2)) / 2 if depth else hidden
        hidden = hidden @ weights[f"{name}weight"].T + weights[f"{name}bias"]
    return hidden * weights["feature_scales"]
