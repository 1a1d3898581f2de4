"""Learning how much each kernel contributes to a prior."""

import numpy as np

from pabbo.strategy import Array

SHARED, PERSONAL = 4.0, 1.0
"""The variances expected of the shared taste and of a departure, in squared log odds."""
HABIT = 0.5
"""The degrees of freedom that an expected variance counts for beside the answers."""
LARGEST = 400.0
"""A judge who never errs would drive the variances up without end."""
MOST_MOMENTUM = 3.0


class Variances:
    """One for each of `count` kernels. Each starts at what is `expected` of it."""

    def __init__(self, count: int, expected: float) -> None:
        self.values, self._expected = np.full(count, expected), expected
        self._last_step = np.zeros(count)

    def learn(self, explained: Array, possible: Array) -> None:
        """One step towards MacKay's fixed point, at which the answers are likeliest.

        The log evidence changes with each variance at the rate (explained - possible) / 2. Where
        the answers say little the steps are short and all point one way, so they gather momentum.
        """
        old = self.values
        # The prior has heavy tails both ways, or a noisy judge would be taken for a better one.
        ratio = self._expected / old
        habit = np.where(ratio > 1, 1 + np.log(ratio), ratio)
        step = np.log((old * explained + HABIT * habit) / (old * possible.clip(0) + HABIT))
        limits = np.sort([np.zeros_like(step), MOST_MOMENTUM * step], axis=0)
        self._last_step = (step + self._last_step.clip(*limits)).clip(-1, 1)
        self.values = np.minimum(old * np.exp(self._last_step), LARGEST)
