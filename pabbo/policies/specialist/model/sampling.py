"""Weighted people who stand for a belief. The random numbers are fixed, and come round in turns."""

import numpy as np

from pabbo.policies.specialist.model.arrays import (
    Numbers,
    draw,
    floats,
    one_hot,
    ones_above,
    rows_at,
)
from pabbo.policies.specialist.model.belief import PROBIT_SLOPE, Belief, Field
from pabbo.policies.specialist.model.config import BLOCKS
from pabbo.policies.specialist.model.options import Means, Samples

GAUSSIANS, DRAWS = 6, 8
"""So many departures are picked by their chances, and so many people are drawn from each."""
TURNS = 32


class Sampler:
    def __init__(self, field: Field) -> None:
        self._field, rng = field, np.random.default_rng(0)
        self._count, self._size = field.weights["departure_means"].shape
        # Opposite pairs have the Gaussian's own mean.
        half = rng.standard_normal((TURNS, GAUSSIANS, DRAWS // 2, self._size))
        self._normals = floats(np.concatenate([half, -half], 2))
        self._uniforms = floats(rng.random((TURNS, BLOCKS, 1)))
        self._marks = floats((np.arange(GAUSSIANS) + 0.5) / GAUSSIANS)
        self._in_block = ones_above(len(field.prototypes) // BLOCKS)
        self._block_starts = np.arange(BLOCKS) * len(self._in_block)
        self._in_departures = ones_above(self._count)
        self._traits = np.stack([field.heights, PROBIT_SLOPE / field.noise], 1)
        self._of_draw = np.arange(GAUSSIANS).repeat(DRAWS)
        self._equal = np.full(GAUSSIANS * DRAWS, 1 / (GAUSSIANS * DRAWS), np.float32)

    def means(self, belief: Belief) -> Means:
        chances = belief.departures[:, None]
        departed, top = chances.sum(-1, keepdims=True), one_hot(chances.argmax(-1), self._count)
        weights = np.concatenate([chances / departed, top], 1) @ belief.mean
        return Means((belief.prototypes @ self._field.prototypes)[:, None], departed, weights)

    def samples(self, belief: Belief, turn: Numbers) -> Samples:
        """A prototype stands for its block, and has the chance of all of it."""
        field, size, turn = self._field, self._size, turn[:, 0].astype(np.int64) % TURNS
        blocks = belief.prototypes.reshape(-1, BLOCKS, len(self._in_block)) @ self._in_block
        rows = draw(blocks, rows_at(turn, self._uniforms))[..., 0] + self._block_starts

        totals = belief.departures @ self._in_departures
        chosen = one_hot(draw(totals, self._marks), self._count)
        roots = chosen @ belief.root.reshape(-1, self._count, size * size)
        offsets = rows_at(turn, self._normals) @ roots.reshape(-1, GAUSSIANS, size, size).mT
        weights = (chosen @ belief.mean)[:, :, None] + offsets
        traits = np.take(chosen @ self._traits, self._of_draw, 1)
        return Samples(
            np.concatenate([blocks[..., -1], totals[:, -1:] * self._equal], 1)[:, None],
            np.concatenate([rows_at(rows, field.sharpness[:, None]), traits[..., 1:]], 1),
            rows,
            rows_at(rows, field.prototypes),
            weights.reshape(-1, GAUSSIANS * DRAWS, size),
            traits[..., :1],
        )
