"""Fitting BoTorch's PairwiseGP to a history, and reading its posterior."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
import torch
from botorch.exceptions import ModelFittingError
from botorch.fit import fit_gpytorch_mll
from botorch.models import PairwiseGP, PairwiseLaplaceMarginalLogLikelihood
from gpytorch.kernels import RBFKernel, ScaleKernel
from linear_operator.utils.cholesky import psd_safe_cholesky
from linear_operator.utils.errors import NanError, NotPSDError
from scipy.spatial.distance import cdist
from torch import Tensor

from pabbo.baselines.gp.evidence import best_hyperparameters
from pabbo.strategy import FIRST_WINS, SECOND_WINS, History

MERGE_DISTANCE = 1e-4
"""PairwiseGP takes points that are this close in every input for one."""
NUMERICAL_ERRORS = (ModelFittingError, NanError, NotPSDError, torch.linalg.LinAlgError)
_CHUNK = 1024


@contextmanager
def botorch_seeded(seed: int) -> Iterator[None]:
    """Seed both global generators that BoTorch draws from, hush it, and restore all afterwards."""
    state = np.random.get_state()  # noqa: NPY002
    with torch.random.fork_rng(devices=[]), torch.enable_grad(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        torch.default_generator.manual_seed(seed)
        np.random.seed(seed % 2**32)  # noqa: NPY002
        try:
            yield
        finally:
            np.random.set_state(state)  # noqa: NPY002


def training_data(history: History) -> tuple[Tensor, Tensor]:
    """Distinct points (count, dimensions) and their (winner, loser) rows (comparisons, 2).

    A tie enters as a win for each side. The product of the two likelihoods peaks at equal
    utilities, and is the tie probability of Rao and Kupper (1967) up to a constant. A duel between
    points that PairwiseGP would merge is dropped, or it would count as a loss for that point.
    """
    points, pairs = history.indexed()
    close = cdist(points, points, "chebyshev") <= MERGE_DISTANCE
    stand_in = np.arange(len(points))
    for row in range(len(points)):
        stand_in[row] = np.argmax(close[row] & (stand_in == np.arange(len(points))))
    kept, renumbered = np.unique(stand_in, return_inverse=True)
    pairs = renumbered[pairs]
    comparisons = np.vstack(
        [pairs[history.outcome != SECOND_WINS], pairs[history.outcome != FIRST_WINS, ::-1]]
    )
    comparisons = comparisons[comparisons[:, 0] != comparisons[:, 1]]
    return torch.tensor(points[kept]), torch.tensor(comparisons)


class Posterior:
    """A fitted model, and its Gaussian belief in a form that is cheap on thousands of points."""

    def __init__(self, model: PairwiseGP) -> None:
        self.model = model.eval()
        self.points: Tensor = model.datapoints
        with torch.no_grad():
            # Brochu and others (2010), page 27: C is the Hessian of the negative log likelihood,
            # the mean is k' K^-1 f, and the covariance shrinks by k' (C K + I)^-1 C k.
            hessian = model.likelihood_hess
            identity = torch.eye(len(hessian), dtype=hessian.dtype)
            self._weights = torch.cholesky_solve(model.utility[:, None], model.covar_chol)[:, 0]
            self._shrinkage = torch.linalg.solve(hessian @ model.covar + identity, hessian)
            self._prior_variance = float(model.covar_module.outputscale)

    @torch.no_grad()
    def _kernel(self, rows: Tensor, columns: Tensor) -> Tensor:
        return self.model.covar_module(rows, columns).to_dense()

    def marginal(self, points: Tensor) -> tuple[Tensor, Tensor]:
        """Means and variances, each (count,)."""
        means, explained = [], []
        for chunk in points.split(_CHUNK):
            cross = self._kernel(chunk, self.points)
            means.append(cross @ self._weights)
            explained.append((cross @ self._shrinkage * cross).sum(dim=1))
        return torch.cat(means), (self._prior_variance - torch.cat(explained)).clamp_min(0)

    def joint(self, points: Tensor) -> tuple[Tensor, Tensor]:
        """The mean (count,) and the covariance (count, count)."""
        cross = self._kernel(points, self.points)
        covariance = self._kernel(points, points) - cross @ self._shrinkage @ cross.T
        return cross @ self._weights, covariance

    def gap(self, first: Tensor, second: Tensor) -> tuple[Tensor, Tensor]:
        """Row by row, the mean and the variance of f(first) - f(second)."""
        cross = self._kernel(first, self.points) - self._kernel(second, self.points)
        with torch.no_grad():
            shared = self.model.covar_module(first, second, diag=True)
        explained = (cross @ self._shrinkage * cross).sum(dim=1)
        return cross @ self._weights, (2 * (self._prior_variance - shared) - explained).clamp_min(0)

    def draw(self, points: Tensor, draws: int) -> Tensor:
        """Joint samples of the utilities, (draws, count)."""
        mean, covariance = self.joint(points)
        root = psd_safe_cholesky(covariance, jitter=1e-8 * self._prior_variance, max_tries=6)
        return mean + torch.randn(draws, len(points), dtype=mean.dtype) @ root.T


def fit(history: History, seed: int, direct: bool = False) -> Posterior | None:
    """The posterior under freshly fitted hyperparameters, or None if nothing has been compared.

    With `direct`, they come from `evidence` instead of BoTorch's optimizer, if that works.
    If fitting fails, the last hyperparameters are kept: those of the longest start of the history
    that can be fitted. Finding them anew keeps the result a function of the arguments.
    """
    points, comparisons = training_data(history)
    if not len(comparisons):
        return None
    with botorch_seeded(seed):
        if direct:
            with suppress(np.linalg.LinAlgError, *NUMERICAL_ERRORS):
                return Posterior(_fit_directly(points, comparisons))
        if (model := _maximise_evidence(points, comparisons)) is not None:
            return Posterior(model)
        model = PairwiseGP(points, comparisons)
        for end in range(len(history) - 1, 0, -1):
            start = History(history.first[:end], history.second[:end], history.outcome[:end])
            if (earlier := _maximise_evidence(*training_data(start))) is not None:
                model.load_state_dict(earlier.state_dict())
                break
    warnings.warn("A GP fit failed and kept the last hyperparameters.", stacklevel=2)
    return Posterior(model)


def _fit_directly(points: Tensor, comparisons: Tensor) -> PairwiseGP:
    outputscale, lengthscales = best_hyperparameters(points.numpy(), comparisons.numpy())
    kernel = ScaleKernel(RBFKernel(ard_num_dims=points.shape[1])).double()
    kernel.outputscale, kernel.base_kernel.lengthscale = outputscale, torch.tensor(lengthscales)
    return PairwiseGP(points, comparisons, covar_module=kernel)


def _maximise_evidence(points: Tensor, comparisons: Tensor) -> PairwiseGP | None:
    if not len(comparisons):
        return None
    try:
        model = PairwiseGP(points, comparisons)
        fit_gpytorch_mll(PairwiseLaplaceMarginalLogLikelihood(model.likelihood, model))
    except NUMERICAL_ERRORS:
        return None
    return model
