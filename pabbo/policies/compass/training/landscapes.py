"""What the compass objective needs of a box's `Landscape`.

It needs `snap` and `utility`, and calls `utility` on legal points only. Two more attributes are
optional:

    differentiable  True if torch can differentiate `utility`. Otherwise `utility` is never given
                    points that require a gradient, and finite differences stand in for it.
    ideal           (tasks, dimensions): each task's best point. Only with it can some episodes be
                    given a hint, from which the network learns how far to trust earlier people.
"""

from collections.abc import Callable

import torch
from torch import Tensor

from pabbo.tasks.batch import Landscape

DIFFERENCE_STEP = 0.02
"""A finite difference goes this far either way. It is below the error of a good estimate."""
MOST_DIFFERENCES = 6
"""A user's simulator may be slow, so a gradient is estimated along this many inputs at most."""


def is_differentiable(landscape: Landscape | None) -> bool:
    return getattr(landscape, "differentiable", False)


def known_ideal(landscape: Landscape | None) -> Tensor | None:
    return getattr(landscape, "ideal", None)


def exact_gradient(cost: Callable[[Tensor], Tensor], points: Tensor) -> tuple[Tensor, Tensor]:
    """The cost at (episodes, count, dimensions) and its gradient, which is 0 where it has none."""
    with torch.enable_grad():
        points = points.clone().requires_grad_()
        costs = cost(points)
        (gradient,) = torch.autograd.grad(costs.sum(), points)
    return costs.detach(), gradient.nan_to_num(0, 0, 0)


def estimated_gradient(
    cost: Callable[[Tensor], Tensor],
    points: Tensor,
    snap: Callable[[Tensor], Tensor],
    uniform: Callable[..., Tensor],
) -> tuple[Tensor, Tensor]:
    """The same by central differences between legal points, along some random inputs.

    The slopes are scaled up by the share of the inputs that is left out, which keeps the estimate
    unbiased. An input that snapping holds in place, such as a coarse integer, has the slope 0.
    """
    episodes, count, dimensions = points.shape
    inputs = uniform(dimensions).argsort()[:MOST_DIFFERENCES]
    steps = DIFFERENCE_STEP * torch.eye(dimensions, device=points.device)[inputs]
    probes = snap((points[:, :, None] + torch.cat([steps, -steps])).flatten(1, 2))
    costs = cost(torch.cat([points, probes], 1))
    shape = episodes, count, 2, len(inputs)
    ahead, behind = probes.view(*shape, dimensions).unbind(2)
    cost_ahead, cost_behind = costs[:, count:].reshape(*shape, 1).unbind(2)
    chord = ahead - behind
    squared_length = chord.square().sum(-1, keepdim=True).clamp(min=(DIFFERENCE_STEP / 10) ** 2)
    slopes = (cost_ahead - cost_behind) * chord / squared_length
    return costs[:, :count], slopes.sum(2) * dimensions / len(inputs)
