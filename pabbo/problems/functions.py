"""The classic test functions, negated and moved to the unit cube."""

from collections.abc import Callable

import numpy as np
import torch
from botorch import test_functions
from botorch.test_functions.base import BaseTestProblem
from botorch.test_functions.synthetic import SyntheticTestFunction
from torch import Tensor

from pabbo.problems.duel import DuelProblem
from pabbo.seeding import named_stream
from pabbo.strategy import Array, Domain


def in_bounds(function: BaseTestProblem, designs: Tensor) -> Tensor:
    """Designs of the unit cube in a test function's own units."""
    low, high = function.get_buffer("bounds")
    # BoTorch refuses inputs that are a rounding error out of bounds.
    return torch.clamp(low + designs * (high - low), low, high)


def negated(function: SyntheticTestFunction) -> DuelProblem:
    """A function that BoTorch minimises, as a utility on its default bounds."""

    def utility(points: Array) -> Array:
        return -function.evaluate_true(in_bounds(function, torch.tensor(points))).numpy()

    return DuelProblem(Domain(function.dim), utility, -function.optimal_value)


def forrester(seed: int) -> DuelProblem:
    def utility(points: Array) -> Array:
        return -((6 * points[:, 0] - 2) ** 2) * np.sin(12 * points[:, 0] - 4)

    return DuelProblem(Domain(1), utility, 6.020740055767083)


def corner6(seed: int) -> DuelProblem:
    """A tilted bowl whose best point is a corner. The seed picks the corner and the weights."""
    rng = named_stream(seed, "corner6")
    corner, weights = rng.integers(2, size=6), rng.uniform(0.5, 1.5, size=6)

    def utility(points: Array) -> Array:
        distance = np.abs(points - corner)
        return -(distance + distance**2) @ weights / (2 * weights.sum())

    return DuelProblem(Domain(6), utility, 0.0)


def sparse16(seed: int) -> DuelProblem:
    """Hartmann-3 on three of 16 inputs, which the seed picks."""
    active = named_stream(seed, "sparse16").choice(16, 3, replace=False)
    hartmann = negated(test_functions.Hartmann(3))
    return DuelProblem(
        Domain(16), lambda points: hartmann.utility(points[:, active]), hartmann.optimum
    )


STANDARD: dict[str, Callable[[int], DuelProblem]] = {
    "forrester": forrester,
    "branin": lambda seed: negated(test_functions.Branin()),
    "beale": lambda seed: negated(test_functions.Beale()),
    "hartmann3": lambda seed: negated(test_functions.Hartmann(3)),
    "styblinski4": lambda seed: negated(test_functions.StyblinskiTang(4)),
    "hartmann6": lambda seed: negated(test_functions.Hartmann(6)),
    "levy6": lambda seed: negated(test_functions.Levy(6)),
    "rosenbrock10": lambda seed: negated(test_functions.Rosenbrock(10)),
}
PROBLEMS = STANDARD | {
    "ackley6": lambda seed: negated(test_functions.Ackley(6)),
    "corner6": corner6,
    "sparse16": sparse16,
}
GROUPS = {"standard": list(STANDARD)}
