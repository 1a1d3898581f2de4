"""From utilities in any unit to regrets in one, where a penalty means no more than "never this"."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pabbo.strategy import Array
from pabbo.tasks.person import felt_regret

NEVER = -1e30
"""It stands for a utility of minus infinity."""
LEAST_JUMP, CHANCE_DIGITS = 10, 6
"""Among random options, a penalty's regret is `LEAST_JUMP` times the next lower one or more. With
few options below it, the jump must be one that chance gives once in 10 ** `CHANCE_DIGITS` draws."""
UNSEEN_JUMP = 100
"""If no random option has a penalty, one elsewhere has so many times the highest regret."""
PENALTY = 1.5
"""A penalty counts as this many times the highest ordinary regret."""
NOISE_PAIRS = 1024
LEAST_NOISE = 0.01
"""Nobody is taken to tell felt regrets apart more finely than this."""


class RegretScale(NamedTuple):
    """How to read the utilities of some draws. Each field is (draws, 1)."""

    best: Array
    limit: Array
    """Regrets above it are penalties."""
    penalty: Array
    """The regret that those count as."""
    unit: Array
    """As in `felt_unit`."""

    @classmethod
    def of(cls, utilities: Array, random: int) -> Self:
        """From (draws, options), of which the first so many are `random` ones."""
        best = utilities.max(axis=1, keepdims=True)
        regrets = best - utilities
        limit = _penalty_limit(np.sort(regrets[:, :random], axis=1))
        ordinary = np.where(regrets > limit, 0, regrets).max(axis=1, keepdims=True)
        penalty = PENALTY * np.where(ordinary > 0, ordinary, 1)
        sample = np.where(regrets > limit, penalty, regrets)[:, :random]
        unit = np.maximum(np.median(sample, axis=1), sample.mean(axis=1) / 4)[:, None]
        # On a plateau only the chosen options differ.
        unit = np.where(unit > 0, unit, penalty / PENALTY / 4)
        return cls(best, limit, penalty, unit)

    def take(self, draws: slice) -> Self:
        return type(self)(*(part[draws] for part in self))

    def penalised(self, utilities: Array) -> NDArray[np.bool_]:
        return self.best - utilities > self.limit

    def softened(self, utilities: Array) -> Array:
        """The utilities, with a moderate one for each penalty."""
        return np.where(self.penalised(utilities), self.best - self.penalty, utilities)

    def regrets(self, utilities: Array) -> Array:
        return (self.best - self.softened(utilities)) / self.unit

    def felt(self, utilities: Array) -> Array:
        return felt_regret(self.regrets(utilities), 1.0)


def _penalty_limit(rising: Array) -> Array:
    lower, higher = rising[:, :-1], rising[:, 1:]
    below = np.cumsum(lower > 0, axis=1).clip(min=1)
    jumps = (lower > 0) & (higher >= lower * (10 ** (CHANCE_DIGITS / below)).clip(min=LEAST_JUMP))
    highest = np.where(rising[:, -1:] > 0, UNSEEN_JUMP * rising[:, -1:], np.inf)
    limits = np.where(jumps, LEAST_JUMP / 2 * lower, np.inf)
    return np.hstack([limits, highest]).min(axis=1, keepdims=True).clip(max=-NEVER / 2)


def typical_noise(felt: NDArray, confusion: float, rng: np.random.Generator) -> NDArray:
    """(draws,): the noise with which each would confuse this share of its unequal random pairs.

    It is `solve_noise` for many draws at once, from fewer pairs.
    """
    first, second = rng.integers(felt.shape[1], size=(2, NOISE_PAIRS))
    ratios = np.abs((felt[:, first] - felt[:, second]) / rng.standard_normal(len(first)))
    equal = (ratios == 0).sum(axis=1)
    ranks = (equal + 2 * confusion * (len(first) - equal)).astype(int).clip(max=len(first) - 1)
    return np.sort(ratios, axis=1)[np.arange(len(felt)), ranks].clip(min=LEAST_NOISE)
