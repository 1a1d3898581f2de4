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

from pabbo.baselines.gp.evidence import DEFAULT_START, SHORT_START, climb, log_posterior
from pabbo.strategy import FIRST_WINS, SECOND_WINS, TIE, Array, History

MERGE_DISTANCE = 1e-4
"""PairwiseGP merges points that are this close in every input."""
NUMERICAL_ERRORS = (ModelFittingError, NanError, NotPSDError, torch.linalg.LinAlgError)
FEW_DIMENSIONS = 2
"""In at most this many dimensions, the fit starts a second time from a short lengthscale.

There, a fit from BoTorch's start often settles on a long lengthscale that explains the answers as
noise. In more dimensions a second start finds nothing better.
"""
_CHUNK = 1024


@contextmanager
def botorch_seeded(seed: int) -> Iterator[None]:
    """Seed the global generators that BoTorch uses and silence it, and restore both afterwards."""
    state = np.random.get_state()  # noqa: NPY002
    with torch.random.fork_rng(devices=[]), torch.enable_grad(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        torch.default_generator.manual_seed(seed)
        np.random.seed(seed % 2**32)  # noqa: NPY002
        try:
            yield
        finally:
            np.random.set_state(state)  # noqa: NPY002


def training_data(history: History) -> tuple[Tensor, Tensor, Tensor]:
    """Distinct points (count, dimensions), and their (winner, loser) rows in wins and in ties.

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
    apart = pairs[:, 0] != pairs[:, 1]
    first_won, tied, second_won = (
        pairs[apart & (history.outcome == outcome)] for outcome in (FIRST_WINS, TIE, SECOND_WINS)
    )
    wins, ties = np.vstack([first_won, second_won[:, ::-1]]), np.vstack([tied, tied[:, ::-1]])
    return torch.tensor(points[kept]), torch.tensor(wins), torch.tensor(ties)


class PairwisePosterior:
    """A fitted model, and its Gaussian belief in a form that is cheap on thousands of points."""

    def __init__(self, model: PairwiseGP) -> None:
        self.model = model.eval()
        self.points: Tensor = model.datapoints
        with torch.no_grad():
            # Brochu and others (2010), page 27: C is the Hessian of the negative log likelihood,
            # the mean is k' K^-1 f, and the covariance shrinks by k' (C K + I)^-1 C k.
            mode, hessian = model.get_buffer("utility"), model.likelihood_hess
            identity = torch.eye(len(hessian), dtype=hessian.dtype)
            self._weights = torch.cholesky_solve(mode[:, None], model.covar_chol)[:, 0]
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


def fit(history: History, seed: int, direct: bool = False) -> PairwisePosterior | None:
    """The posterior under freshly fitted hyperparameters, or None if nothing has been compared.

    They are fitted to the decisive duels alone. The evidence would take ties for noise, and on a
    plateau shrink the outputscale until no answer counts. With `direct`, they come from `evidence`
    instead of BoTorch's optimizer.
    """
    points, wins, ties = training_data(history)
    comparisons = torch.cat([wins, ties])
    if not len(comparisons):
        return None
    with botorch_seeded(seed):
        fitted = _maximise_evidence(points, wins, direct)
        if fitted is not None and not len(ties):
            return PairwisePosterior(fitted)
        failed = fitted is None and len(wins) > 0
        if failed:
            fitted = _last_fit(history, direct)
        kernel = None if fitted is None else fitted.covar_module
        if kernel is not None and len(ties):
            # A win or two cannot set the scale, and a collapsed one would never leave a plateau.
            kernel.outputscale = kernel.outputscale.detach().clamp_min(1)
        posterior = PairwisePosterior(PairwiseGP(points, comparisons, covar_module=kernel))
    if failed:
        warnings.warn("A GP fit failed and kept the last hyperparameters.", stacklevel=2)
    return posterior


def _last_fit(history: History, direct: bool) -> PairwiseGP | None:
    """Fit the longest prefix of the history on which the fit succeeds.

    It is fitted again each time, so that the strategy needs no state.
    """
    for end in range(len(history) - 1, 0, -1):
        start = History(history.first[:end], history.second[:end], history.outcome[:end])
        points, wins, _ = training_data(start)
        if (model := _maximise_evidence(points, wins, direct)) is not None:
            return model
    return None


def _maximise_evidence(points: Tensor, wins: Tensor, direct: bool) -> PairwiseGP | None:
    if not len(wins):
        return None
    model = _fit_from_default(points, wins, direct)
    if model is not None and points.shape[1] <= FEW_DIMENSIONS:
        with suppress(np.linalg.LinAlgError, *NUMERICAL_ERRORS):
            kernel, data = model.covar_module, (points.numpy(), wins.numpy())
            fitted = torch.cat([kernel.outputscale[None], kernel.base_kernel.lengthscale[0]])
            value, logs = climb(SHORT_START, *data)
            if value > log_posterior(fitted.detach().log().numpy(), *data)[0]:
                return _model_at(logs, points, wins)
    return model


def _fit_from_default(points: Tensor, wins: Tensor, direct: bool) -> PairwiseGP | None:
    if direct:
        with suppress(np.linalg.LinAlgError, *NUMERICAL_ERRORS):
            return _model_at(climb(DEFAULT_START, points.numpy(), wins.numpy())[1], points, wins)
    try:
        model = PairwiseGP(points, wins)
        fit_gpytorch_mll(PairwiseLaplaceMarginalLogLikelihood(model.likelihood, model))
    except NUMERICAL_ERRORS:
        return None
    return model


def _model_at(logs: Array, points: Tensor, wins: Tensor) -> PairwiseGP:
    outputscale, *lengthscales = np.exp(logs).tolist()
    kernel = ScaleKernel(RBFKernel(ard_num_dims=points.shape[1])).double()
    kernel.outputscale = outputscale
    kernel.base_kernel.lengthscale = torch.tensor(lengthscales, dtype=torch.float64)
    return PairwiseGP(points, wins, covar_module=kernel)
