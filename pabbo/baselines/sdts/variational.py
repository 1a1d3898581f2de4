"""A variational preference GP with a logistic likelihood, one for each attribute, in one batch.

With an inducing point at every design shown, the best Gaussian (Hensman and others, 2015) is the
prior times one Gaussian site on each duel's gap f(first) - f(second) (Opper and Archambeau, 2009).
Natural-gradient steps find the sites in a few iterations. The likelihood's noise level is 1: the
kernel's variance is learned instead, which is the same model.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from einops import rearrange
from torch import Tensor

from pabbo.baselines.likelihood import duel_log_likelihood
from pabbo.baselines.matern import LogNormal, Matern, fit_matern, fourier_paths
from pabbo.strategy import Array

FEATURES = 1000
STEP = 0.7
_NODES, _WEIGHTS = map(torch.from_numpy, np.polynomial.hermite_e.hermegauss(32))
_WEIGHTS /= _WEIGHTS.sum()


class Sites(NamedTuple):
    """exp(shift * gap - precision * gap^2 / 2) for each duel. Both are (attributes, duels, 1)."""

    precision: Tensor
    shift: Tensor


class GapPosterior(NamedTuple):
    """With the gaps' prior covariance G, the mean is G weights and the covariance G - G R G."""

    sites: Sites
    weights: Tensor
    shrinkage: Tensor
    """The matrix R."""
    elbo: Tensor


def gap_differences(values: Tensor, dim: int) -> Tensor:
    """Subtract each duel's second design from its first, along an axis that lists firsts first."""
    first, second = values.tensor_split(2, dim)
    return first - second


def _by_design(by_gap: Tensor) -> Tensor:
    """The transpose of `gap_differences`, along axis 1."""
    return torch.cat([by_gap, -by_gap], dim=1)


def gap_covariance(covariance: Tensor) -> Tensor:
    return gap_differences(gap_differences(covariance, 1), 2)


def fit_sites(prior: Tensor, answers: Tensor, sites: Sites | None = None) -> GapPosterior:
    """Maximise the ELBO, given the prior (attributes, duels, duels) and answers (..., duels, 1)."""
    # A skipped answer is NaN. Its site stays flat, and it adds nothing to the ELBO.
    sites = sites or Sites((0 * answers + 0.1).nan_to_num(1e-10), (answers - 0.5).nan_to_num())
    prior_variance = prior.diagonal(dim1=1, dim2=2)[..., None]
    for _ in range(100):
        scale = sites.precision.sqrt()
        root = torch.linalg.cholesky(scale * prior * scale.mT + torch.eye(prior.shape[1]))
        half = torch.linalg.solve_triangular(root, scale * prior, upper=False)
        weights = sites.shift - scale * torch.cholesky_solve(scale * (prior @ sites.shift), root)
        mean = prior @ weights
        deviation = (prior_variance - half.square().sum(1)[..., None]).clamp_min(1e-10).sqrt()
        gaps = mean + deviation * _NODES
        slopes = (answers - gaps.sigmoid()).nan_to_num()
        # By Stein's lemma. Unlike the curvature at the nodes, it stays accurate for wide beliefs.
        precision = (-(slopes @ (_WEIGHTS * _NODES))[..., None] / deviation).clamp_min(1e-10)
        slope = (slopes @ _WEIGHTS)[..., None]
        residuals = (slope - weights) * deviation, (precision - sites.precision) * deviation**2
        if all((residual.abs() < 1e-2).all() for residual in residuals):
            break
        shift = slope + precision * mean
        sites = Sites(sites.precision.lerp(precision, STEP), sites.shift.lerp(shift, STEP))
    shrinkage = scale * torch.cholesky_inverse(root) * scale.mT
    log_root = root.diagonal(dim1=1, dim2=2).log().sum()
    divergence = ((weights * mean).sum() - (shrinkage * prior).sum()) / 2 + log_root
    expected = (duel_log_likelihood(gaps, answers) @ _WEIGHTS).nansum()
    return GapPosterior(sites, weights, shrinkage, expected - divergence)


def fit_kernel(first: Array, second: Array, answers: Array) -> Matern:
    """The kernels that maximise the ELBO times their prior. `answers` is (duels, attributes)."""
    sites, targets = None, torch.tensor(answers).T[..., None]

    def evidence(covariance: Tensor) -> tuple[Tensor, Tensor]:
        nonlocal sites
        sites, weights, shrinkage, elbo = fit_sites(gap_covariance(covariance), targets, sites)
        # The sites are optimal, so how they would move with the prior does not matter.
        slope = (weights * weights.mT - shrinkage) / 2
        return elbo, _by_design(_by_design(slope).mT)

    priors = [
        LogNormal(0.3 * math.sqrt(first.shape[1]), 1, 0.03, 30),
        LogNormal(10, 1, 0.1, 400),
        LogNormal(1e-9, 1, 1e-9, 1e-9),  # The likelihood holds the noise.
    ]
    return fit_matern(torch.tensor(np.vstack([first, second])), len(targets), evidence, priors)


class PreferenceGPs:
    """The posterior over each attribute's latent utility."""

    def __init__(self, kernel: Matern, first: Array, second: Array, answers: Array) -> None:
        self._kernel, self._shown = kernel, torch.tensor(np.vstack([first, second]))
        prior = gap_covariance(kernel(self._shown, self._shown))
        self._gaps = fit_sites(prior, torch.tensor(answers).T[..., None])

    def mean(self, points: Tensor) -> Tensor:
        """(points, attributes)"""
        return (self._kernel(points, self._shown) @ _by_design(self._gaps.weights))[..., 0].T

    def variance(self, points: Tensor) -> Tensor:
        """(points, attributes)"""
        cross = self._with_gaps(points)
        explained = (cross @ self._gaps.shrinkage * cross).sum(dim=2)
        return (self._kernel.variance[:, 0] - explained).clamp_min(0).T

    def covariance(self, rows: Tensor, columns: Tensor) -> Tensor:
        """(attributes, rows, columns)"""
        left = self._with_gaps(rows)
        right = left if columns is rows else self._with_gaps(columns)
        return self._kernel(rows, columns) - left @ self._gaps.shrinkage @ right.mT

    def _with_gaps(self, points: Tensor) -> Tensor:
        return gap_differences(self._kernel(points, self._shown), 2)

    def draw(self, count: int, rng: np.random.Generator) -> Callable[[Tensor], Tensor]:
        """Sample paths: prior draws from Fourier features, corrected by Matheron's rule.

        The result maps points (points, dimensions) to values (points, count, attributes).
        """
        kernel, gaps = self._kernel, self._gaps
        prior = fourier_paths(kernel.frequencies(FEATURES, rng), kernel.variance, count, rng)
        seen = gap_differences(prior(self._shown).mT, 1)
        seen += torch.from_numpy(rng.standard_normal(seen.shape)) * gaps.sites.precision.rsqrt()
        weights = _by_design(gaps.weights - gaps.shrinkage @ seen).mT

        def paths(points: Tensor) -> Tensor:
            values = torch.baddbmm(prior(points), weights, kernel(self._shown, points))
            return rearrange(values, "attributes count points -> points count attributes")

        return paths
