"""The eight functions of Leenders and others, from smooth to spiky.

The paper names seven. Holder Table is our eighth, and De Jong is taken to be his fifth function.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from botorch import test_functions

from pabbo.problems.duel import DuelProblem
from pabbo.problems.functions import negated
from pabbo.strategy import Array, Domain


def de_jong5(seed: int) -> DuelProblem:
    """Shekel's foxholes: 25 narrow holes in a plateau on [-65.536, 65.536]^2."""
    grid = np.arange(-32, 33, 16)
    holes = np.column_stack([np.tile(grid, 5), np.repeat(grid, 5)])

    def utility(points: Array) -> Array:
        distances = ((131.072 * (points[:, None] - 0.5) - holes) ** 6).sum(axis=2)
        return -1 / (0.002 + (1 / (np.arange(1, 26) + distances)).sum(axis=1))

    return DuelProblem(Domain(2), utility, -0.99800383779445)


def schwefel5(seed: int) -> DuelProblem:
    def utility(points: Array) -> Array:
        inputs = 1000 * (points - 0.5)
        return (inputs * np.sin(np.sqrt(np.abs(inputs))) - 418.9828872724338).sum(axis=1)

    return DuelProblem(Domain(5), utility, 0.0)


PROBLEMS: dict[str, Callable[[int], DuelProblem]] = {
    "levy2": lambda seed: negated(test_functions.Levy(2)),
    "rosenbrock4": lambda seed: negated(test_functions.Rosenbrock(4)),
    "michalewicz5": lambda seed: negated(test_functions.Michalewicz(5)),
    "schwefel5": schwefel5,
    # BoTorch rounds this minimum to four decimals.
    "holder": lambda seed: replace(
        negated(test_functions.HolderTable()), optimum=19.20850256788675
    ),
    "dejong5": de_jong5,
}
GROUPS = {
    "smooth": ["branin", "levy2", "rosenbrock4", "hartmann6"],
    "spiky": ["michalewicz5", "schwefel5", "holder", "dejong5"],
}
