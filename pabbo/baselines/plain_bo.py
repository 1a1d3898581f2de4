"""The references for expert problems, which measure values and ask no expert."""

import numpy as np
import torch
from torch import Tensor

from pabbo.baselines.ascent import ascend, first_new, starting_points
from pabbo.baselines.bope.outcome_model import fit_outcome_model
from pabbo.maths import expected_excess
from pabbo.strategy import Array, Setting

RANDOM_VALUES = 4
"""The number of random points before the first fit, since fewer cannot set a lengthscale."""
RESTARTS = 4


class RandomBO:
    """Measures uniformly random points."""

    def __init__(self, setting: Setting) -> None:
        self.domain = setting.domain
        self.points, self.values = np.empty((0, setting.domain.dimensions)), np.empty(0)

    def observe(self, point: Array, value: float) -> None:
        self.points, self.values = np.vstack([self.points, point]), np.append(self.values, value)

    def propose(self, rng: np.random.Generator) -> Array:
        return self.domain.sample(1, rng)[0]


class GPBO(RandomBO):
    """Expected improvement under a Matérn-5/2 GP, which is fitted anew to each value."""

    def propose(self, rng: np.random.Generator) -> Array:
        if len(self.values) < RANDOM_VALUES:
            return super().propose(rng)
        kernel, centre, scale = fit_outcome_model(self.points, self.values[:, None])
        known, targets = torch.tensor(self.points), (torch.tensor(self.values) - centre) / scale
        noisy = kernel(known, known) + kernel.noise * torch.eye(len(known))
        root = torch.linalg.cholesky(noisy[0])
        whitened = torch.linalg.solve_triangular(root, targets[:, None], upper=False)

        def log_improvement(points: Tensor) -> Tensor:
            cross = torch.linalg.solve_triangular(root, kernel(known, points)[0], upper=False).T
            variance = (kernel.variance[0] - cross.square().sum(1, keepdim=True)).clamp_min(1e-12)
            excess = expected_excess(cross @ whitened - targets.max(), variance.sqrt())
            return (excess.clamp_min(0) + 1e-12).log()

        options = starting_points(self.domain, self.points[[self.values.argmax()]], rng)
        return first_new(ascend(log_improvement, options, self.domain, RESTARTS)[0], self.points)
