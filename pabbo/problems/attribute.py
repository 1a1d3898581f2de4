"""Problems whose duels are answered on each of several attributes (Astudillo and others, 2023).

Designs lie in the unit cube, and more of each attribute is better.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import torch
from botorch.test_functions import multi_objective
from botorch.test_functions.base import MultiObjectiveTestProblem

from pabbo.errors import PabboError
from pabbo.maths import matern52
from pabbo.problems.data import data_file
from pabbo.problems.functions import in_bounds
from pabbo.strategy import Array

EXOSKELETON_COLUMNS = [1, 2, 5, 0]
"""The attributes that are used, of which the authors' later work has the first three.

Column 0 is added because a GP predicts it best of the rest.
"""
# Five lengthscales, the variance and the noise of a Matérn-5/2 GP on each standardised attribute.
# They were fitted to all 542 gaits, and are kept so that no optimizer's version can alter the
# problem. A test checks that they are the most probable.
EXOSKELETON_KERNELS = np.array(
    [
        [0.5534, 0.7866, 10.59, 1.742, 2.22, 1.787, 0.1541],
        [0.4166, 1.472, 0.5215, 3.334, 2.177, 0.4147, 0.687],
        [0.459, 1.824, 1.283, 1.161, 1.132, 0.3029, 0.784],
        [0.5086, 0.9183, 5.9218, 1.3019, 1.6257, 0.9494, 0.4751],
    ]
)


@dataclass(frozen=True, eq=False)
class AttributeProblem:
    """Find the Pareto front of `attributes`. The arrays have one entry for each attribute."""

    dimensions: int
    attributes: Callable[[Array], Array]
    """From designs (count, dimensions) to true attributes (count, attributes)."""
    worst: Array
    best: Array
    reference: Array
    """The corner from which hypervolume is measured."""
    noise: Array | float = 0.01
    """The scale of the Gumbel noise on each attribute, as a share of best - worst."""
    front: Array | None = None
    """Points spread over the true Pareto front, where it is known."""


def _negated(
    function: MultiObjectiveTestProblem, highest: list[float], lowest: list[float]
) -> AttributeProblem:
    def attributes(designs: Array) -> Array:
        return -function.evaluate_true(in_bounds(function, torch.tensor(designs))).numpy()

    reference = -function.get_buffer("ref_point").numpy()
    return AttributeProblem(
        function.dim, attributes, -np.array(highest), -np.array(lowest), reference
    )


def dtlz1(seed: int) -> AttributeProblem:
    problem = _negated(multi_objective.DTLZ1(dim=6), [551.2, 551.2], [0.0, 0.0])
    return replace(problem, front=np.linspace([0, -0.5], [-0.5, 0], 101))


def car_side_impact(seed: int) -> AttributeProblem:
    highest, lowest = [42.769, 4.428, 13.092, 14.179], [15.576, 3.585, 10.610, 0.0]
    return _negated(multi_objective.CarSideImpact(), highest, lowest)


def read_gaits() -> tuple[Array, Array]:
    """The simulated gaits (gaits, 5), and the attributes (gaits, 4) that the problems use."""
    tables = []
    for name, columns in (("inputs.txt", 5), ("normalized_attribute_vals.txt", 7)):
        path = data_file("exoskeleton", name)
        try:
            table = np.loadtxt(path, ndmin=2, encoding="utf-8-sig")
        except (OSError, ValueError) as error:
            raise PabboError(f"Cannot read {path}: {error}") from None
        if table.shape != (542, columns) or not np.isfinite(table).all():
            raise PabboError(f"{path} should hold 542 rows of {columns} finite numbers.")
        tables.append(table)
    return tables[0], tables[1][:, EXOSKELETON_COLUMNS]


def _posterior_mean(gaits: Array, values: Array, kernel: Array) -> Callable[[Array], Array]:
    lengthscales, (variance, noise) = kernel[:-2], kernel[-2:]

    def covariance(designs: Array) -> Array:
        return variance * matern52(designs, gaits, lengthscales)

    weights = np.linalg.solve(
        covariance(gaits) + noise * np.eye(len(gaits)), values - values.mean()
    )
    return lambda designs: values.mean() + covariance(designs) @ weights


def exoskeleton(seed: int, count: int = 3) -> AttributeProblem:
    """A GP's mean over simulated gaits, with the attributes and noise that its authors now use."""
    gaits, values = read_gaits()
    means = [
        _posterior_mean(gaits, values[:, place], EXOSKELETON_KERNELS[place])
        for place in range(count)
    ]

    def attributes(designs: Array) -> Array:
        return np.column_stack([mean(designs) for mean in means])

    noise = np.array([0.0169, 0.0082, 0.0028, 0.01])[:count]
    return AttributeProblem(5, attributes, np.zeros(count), np.ones(count), np.zeros(count), noise)


PROBLEMS: dict[str, Callable[[int], AttributeProblem]] = {
    "dtlz1": dtlz1,
    "car-side-impact": car_side_impact,
    "exoskeleton": exoskeleton,
}
GROUPS = {"attribute": list(PROBLEMS)}
PROBLEMS["exoskeleton4"] = partial(exoskeleton, count=4)
