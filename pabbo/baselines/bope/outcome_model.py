"""An independent Gaussian process for each outcome, all in one batch."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from scipy.stats import qmc
from torch import Tensor

from pabbo.baselines.matern import LogNormal, Matern, fit_matern
from pabbo.strategy import Array


class OutcomeModel(NamedTuple):
    """Kernels over standardised outcomes, and the standardisation, each (outcomes,)."""

    kernel: Matern
    centre: Tensor
    scale: Tensor


def gaussian_evidence(targets: Tensor, covariance: Tensor) -> tuple[Tensor, Tensor]:
    """log N(targets | 0, covariance) up to a constant, and its gradient in the covariance."""
    root = torch.linalg.cholesky(covariance)
    precision = torch.cholesky_inverse(root)
    weights = precision @ targets
    value = -(targets * weights).sum() / 2 - root.diagonal(dim1=1, dim2=2).log().sum()
    return value, (weights * weights.mT - precision) / 2


def fit_outcome_model(designs: Array, outcomes: Array) -> OutcomeModel:
    centre, scale = outcomes.mean(0), np.where(np.ptp(outcomes, axis=0) > 0, outcomes.std(0), 1)
    targets = torch.tensor((outcomes - centre) / scale).T[..., None]
    priors = [
        LogNormal(0.5 * math.sqrt(designs.shape[1]), 1.5, 0.025, 100),
        LogNormal(1, 2, 0.05, 100),
        LogNormal(1e-3, 3, 1e-6, 1),
    ]
    evidence = partial(gaussian_evidence, targets)
    kernel = fit_matern(torch.tensor(designs), len(targets), evidence, priors)
    return OutcomeModel(kernel, torch.tensor(centre), torch.tensor(scale))


class OutcomeDraws:
    """Posterior draws of the true outcomes, each joint over the anchors and any one new design.

    The anchors are the measured designs and then the `pending` ones. Their values are drawn once,
    so a new design costs one triangular solve and its draws are smooth in it.
    """

    def __init__(
        self,
        model: OutcomeModel,
        designs: Array,
        outcomes: Array,
        pending: Array,
        count: int,
        rng: np.random.Generator,
    ) -> None:
        self._model, kernel = model, model.kernel
        self._anchors = torch.tensor(np.vstack([designs, pending]))
        measured, width = outcomes.shape
        identity = torch.eye(len(self._anchors), dtype=torch.float64)
        covariance = kernel(self._anchors, self._anchors) + 1e-10 * kernel.variance * identity
        self._root = torch.linalg.cholesky(covariance)
        # Matheron's rule, on whitened values: a prior draw, corrected by how it misses the data.
        whitened, errors = torch.from_numpy(rng.standard_normal((2, width, len(identity), count)))
        seen = self._root[:, :measured]
        targets = ((torch.tensor(outcomes) - model.centre) / model.scale).T[..., None]
        misses = targets - seen @ whitened - kernel.noise.sqrt() * errors[:, :measured]
        noisy = torch.linalg.cholesky(
            (covariance + kernel.noise * identity)[:, :measured, :measured]
        )
        self._whitened = whitened + seen.mT @ torch.cholesky_solve(misses, noisy)
        even = qmc.MultivariateNormalQMC(np.zeros(width), rng=rng)
        self._normal = torch.from_numpy(even.random(2 ** (count - 1).bit_length())[:count].T)
        self.at_anchors = self._in_units(self._root @ self._whitened)

    def __call__(self, designs: Tensor) -> Tensor:
        """The draws (designs, draws, outcomes)."""
        kernel = self._model.kernel
        cross = kernel(self._anchors, designs)
        explained = torch.linalg.solve_triangular(self._root, cross, upper=False).mT
        rest = (kernel.variance - explained.square().sum(-1, keepdim=True)).clamp_min(1e-14)
        return self._in_units(explained @ self._whitened + rest.sqrt() * self._normal[:, None])

    def _in_units(self, values: Tensor) -> Tensor:
        return values.permute(1, 2, 0) * self._model.scale + self._model.centre
