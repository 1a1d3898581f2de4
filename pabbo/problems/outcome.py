"""Problems with measured outcomes and a hidden utility (Wang, Branke and Poloczek, A.5.2).

Designs lie in the unit cube. Every outcome is oriented so that more is better, and every utility
increases over the outcomes that it meets.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import torch
from botorch.test_functions import multi_objective
from torch import Tensor

from pabbo.problems.functions import in_bounds
from pabbo.strategy import Array


@dataclass(frozen=True, eq=False)
class OutcomeProblem:
    """Maximise `utility(outcomes(design))`."""

    outcomes: Callable[[Tensor], Tensor]
    """From designs (count, dimensions) to outcomes (count, outcomes)."""
    utility: Callable[[Tensor], Tensor]
    """From outcomes (..., outcomes) to utilities (...)."""
    best_design: tuple[float, ...]
    evaluations: int = 2
    """Experiments for each comparison. A duel method needs two, so by default all get two."""
    answers: Literal["gaussian", "bradley-terry"] = "gaussian"

    @property
    def dimensions(self) -> int:
        return len(self.best_design)

    @cached_property
    def optimum(self) -> float:
        return float(self.value(self.measure(np.array([self.best_design], dtype=float)))[0])

    def measure(self, designs: Array) -> Array:
        return self.outcomes(torch.tensor(designs)).numpy()

    def value(self, outcomes: Array) -> Array:
        return self.utility(torch.tensor(outcomes)).numpy()


def dtlz2(designs: Tensor) -> Tensor:
    return -multi_objective.DTLZ2(dim=3).evaluate_true(designs)


def zdt1(designs: Tensor) -> Tensor:
    return -multi_objective.ZDT1(dim=10).evaluate_true(designs)


def vlmop3(designs: Tensor) -> Tensor:
    x1, x2 = (6 * designs - 3).unbind(-1)
    radius = x1**2 + x2**2
    costs = [
        radius / 2 + radius.sin(),
        (3 * x1 - 2 * x2 + 4) ** 2 / 8 + (x1 - x2 + 1) ** 2 / 27 + 15,
        1 / (radius + 1) - 1.1 * (-radius).exp(),
    ]
    return -torch.stack(costs, dim=-1)


def osy(designs: Tensor) -> Tensor:
    """Both objectives negated and the six slacks, each less its minimum over the box."""
    function = multi_objective.OSY()
    x = in_bounds(function, designs)
    outcomes = torch.cat([-function.evaluate_true(x), function.evaluate_slack_true(x)], dim=-1)
    return outcomes - outcomes.new_tensor([0, -386, -2, -14, -8, -8, -6, -4])


def vehicle_safety(designs: Tensor) -> Tensor:
    """Mass, acceleration and intrusion, scaled from their worst (0) to their best (1)."""
    function = multi_objective.VehicleSafety()
    worst = designs.new_tensor([1704.5589, 11.7125, 0.2640])
    best = designs.new_tensor([1661.7078, 6.1428, 0.0394])
    return (worst - function.evaluate_true(in_bounds(function, designs))) / (worst - best)


def car_cab(designs: Tensor) -> Tensor:
    """The deterministic car cab design of Lin, Astudillo, Frazier and Bakshy (2022)."""
    x1, x2, x3, x4, x5, x6, x7 = in_bounds(multi_objective.CarSideImpact(), designs).unbind(-1)
    mass = 1.98 + 4.9 * x1 + 6.67 * x2 + 6.98 * x3 + 4.01 * x4 + 1.75 * x5 + 1e-5 * x6 + 2.73 * x7
    chest = 0.00817 * x5 + 0.03099 * x2 * x6 - 0.018 * x2 * x7 - 0.00364 * x5 * x6 - 0.018 * x2**2
    response_limit_low_high = [
        (mass, 0, -42.15, -16.0992),
        (1.16 - 0.3717 * x2 * x4, 1, -0.47829, 0.9511),
        (0.261 - 0.0159 * x1 * x2 - 0.019 * x2 * x7 + 0.0144 * x3 * x5, 0.32, -115.63, 112.7138),
        (0.214 + chest, 0.32, -0.007204, 0.275),
        (0.74 - 0.61 * x2 + 0.227 * x2**2, 0.32, -0.18255, 0.1909),
        ((109.2 - 9.9 * x2 + 6.768 * x3 - 9.257 * x1 * x2) / 3, 32, -10.168, 14.4804),
        (4.72 - 0.5 * x4 - 0.19 * x2 * x3, 32, 27.023, 28.9855),
        (10.58 - 0.674 * x1 * x2, 4, -8.0731, 0.5),
        (16.45 - 0.489 * x3 * x7 - 0.843 * x5 * x6, 9.9, -6.4556, 0.5),
    ]
    slacks = [
        (limit - response - low) / (high - low)
        for response, limit, low, high in response_limit_low_high
    ]
    return torch.stack(slacks, dim=-1)


def linear(outcomes: Tensor) -> Tensor:
    return outcomes @ outcomes.new_tensor([3.5, 6.5])


def exponential(outcomes: Tensor) -> Tensor:
    return (-torch.expm1(-0.35 * outcomes) / 0.35).sum(-1)


def linear_exponential(outcomes: Tensor) -> Tensor:
    first, second = (outcomes + 2).unbind(-1)
    return 5 * first + 5 * second + 2 * torch.exp(0.75 * first + 1.25 * second)


def quadratic(outcomes: Tensor) -> Tensor:
    return outcomes.clamp_min(0).square().sum(-1)


def kumaraswamy(outcomes: Tensor) -> Tensor:
    # A model's samples may leave [0, 1], and the square root has no gradient at 0.
    inside = outcomes.clamp(1e-12, 1)
    a, b = outcomes.new_tensor([[0.5, 1.0, 1.5], [1.0, 2.0, 3.0]])
    return (1 - (1 - inside**a) ** b).prod(-1)


def cobb_douglas(outcomes: Tensor) -> Tensor:
    """A product of shifted outcomes, as the paper prints it."""
    shifts = outcomes.new_tensor([0.75, 0.5, 0.5, 0.3, 0.7, 0.5, 0.65, 0.8, 0.55])
    return 50 * (outcomes + shifts).prod(-1)


def _for_any_seed(problem: OutcomeProblem) -> Callable[[int], OutcomeProblem]:
    return lambda seed: problem


# Each best design is the end of a multi-start search, which the tests repeat by other means.
PAPER_PROBLEMS = {
    "dtlz2-linear": OutcomeProblem(dtlz2, linear, (0, 0.5, 0.5)),
    "vlmop3-exponential": OutcomeProblem(vlmop3, exponential, (0.185678798, 0.36127773)),
    "zdt1-linear-exponential": OutcomeProblem(zdt1, linear_exponential, (0.633369296,) + (0,) * 9),
    "osy-quadratic": OutcomeProblem(osy, quadratic, (1, 1, 1, 0, 1, 0.001476017)),
    "vehicle-kumaraswamy": OutcomeProblem(vehicle_safety, kumaraswamy, (0, 1, 0, 0, 0)),
    "carcab-cobb-douglas": OutcomeProblem(car_cab, cobb_douglas, (1, 1, 0, 1, 1, 1, 1)),
}
_PROTOCOLS: dict[str, Callable[[OutcomeProblem], OutcomeProblem]] = {
    "": lambda problem: problem,
    "-single": lambda problem: replace(problem, evaluations=1),
    "-bt": lambda problem: replace(problem, answers="bradley-terry"),
}
PROBLEMS = {
    name + suffix: _for_any_seed(protocol(problem))
    for suffix, protocol in _PROTOCOLS.items()
    for name, problem in PAPER_PROBLEMS.items()
}
GROUPS = {f"outcome{suffix}": [name + suffix for name in PAPER_PROBLEMS] for suffix in _PROTOCOLS}
