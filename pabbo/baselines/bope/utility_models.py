"""MoNNE's rivals as models of the utility. Outcomes arrive centred, with a range near 1."""

import math
from itertools import pairwise

import numpy as np
import torch
from scipy.optimize import minimize
from torch import Tensor, nn

from pabbo.baselines.bayesian_layer import BayesianLinear
from pabbo.baselines.gp.model import PairwisePosterior
from pabbo.baselines.likelihood import duel_log_likelihood
from pabbo.baselines.matern import fourier_paths
from pabbo.baselines.monne.belief import EnsembleBelief, Utilities, normalised
from pabbo.baselines.monne.fitting import FIRST_RATE, Comparisons, hinge_loss, rate_at
from pabbo.maths import eubo
from pabbo.strategy import Array, History

FUNCTIONS = 16
"""How many utility functions are drawn from a posterior."""
FEATURES = 512
DIVERGENCE_WEIGHT = 1e-5


class GaussianBelief(EnsembleBelief):
    """A PairwiseGP. Its mean and EUBO are exact, and its functions are posterior sample paths."""

    def __init__(
        self, posterior: PairwisePosterior, rng: np.random.Generator, functions: int = FUNCTIONS
    ) -> None:
        self._posterior = posterior
        model, points = posterior.model, posterior.points
        lengthscales = model.covar_module.base_kernel.lengthscale.detach()
        variance = model.covar_module.outputscale.detach()
        normal = torch.from_numpy(rng.standard_normal((1, FEATURES, points.shape[1])))
        prior = fourier_paths(normal / lengthscales, variance, functions, rng)
        with torch.no_grad():
            # Matheron's rule. The Laplace approximation observes the utilities with the precision
            # `hessian`, which is singular, so only its square root may be used.
            hessian = model.likelihood_hess
            values, vectors = torch.linalg.eigh(hessian)
            errors = torch.from_numpy(rng.standard_normal((len(points), functions)))
            misses = hessian @ prior(points)[0].T + vectors * values.relu().sqrt() @ errors
            mean = torch.cholesky_solve(model.get_buffer("utility")[:, None], model.covar_chol)
            damped = hessian @ model.covar + torch.eye(len(points))
            weights = variance * (mean - torch.linalg.solve(damped, misses)).T

        def paths(outcomes: Tensor) -> Tensor:
            distances = torch.cdist(points / lengthscales, outcomes / lengthscales)
            return prior(outcomes)[0] + weights @ (-distances.square() / 2).exp()

        super().__init__(paths)

    def mean(self, points: Tensor) -> Tensor:
        return self._posterior.marginal(points)[0]

    def eubo(self, points: Tensor) -> Tensor:
        mean, covariance = self._posterior.joint(points)
        variance = covariance.diagonal()
        return eubo(mean[:, None], mean, variance[:, None] + variance - 2 * covariance)


def fit_linear(history: History, rng: np.random.Generator) -> EnsembleBelief:
    """Positive weights, with a Laplace approximation over their logarithms."""
    centre, spread = math.log(5), 1.5
    differences = torch.tensor(history.first - history.second)
    outcome, width = torch.tensor(history.outcome), differences.shape[1]

    @torch.enable_grad()
    def loss(flat: Array) -> tuple[float, Array]:
        logarithms = torch.tensor(flat, requires_grad=True)
        likelihood = duel_log_likelihood(differences @ logarithms.exp(), outcome).sum()
        total = ((logarithms - centre) / spread).square().sum() / 2 - likelihood
        return total.item(), torch.autograd.grad(total, logarithms)[0].numpy()

    start = np.full(width, centre)
    mode = torch.tensor(minimize(loss, start, jac=True, bounds=[(-10, 15)] * width).x)
    jacobian = differences * mode.exp()
    chance = jacobian.sum(1).sigmoid()
    # The Gauss-Newton precision, which unlike the Hessian is always positive definite.
    precision = jacobian.T * (chance * (1 - chance)) @ jacobian + torch.eye(width) / spread**2
    normal = torch.from_numpy(rng.standard_normal((FUNCTIONS, width)))
    weights = (mode + normal @ torch.linalg.cholesky(precision).inverse()).exp()
    compared = torch.tensor(history.indexed()[0])
    return EnsembleBelief(normalised(lambda outcomes: weights @ outcomes.T, compared))


class BayesianMonotoneNetwork(nn.Module):
    """MoNNE's default network, with a Gaussian over the logarithm of each weight."""

    def __init__(self, inputs: int, generator: torch.Generator) -> None:
        super().__init__()
        # MoNNE's logarithms start near -3, so the prior is centred there.
        self.layers = [
            BayesianLinear(*shape, generator, initial_spread=1.0, transform=lambda w: (w - 3).exp())
            for shape in pairwise([inputs, 100, 10, 1])
        ]
        self.registered = nn.ModuleList(self.layers)
        self.log_scale = nn.Parameter(torch.zeros(()))

    def draw(self, functions: int, generator: torch.Generator) -> Utilities:
        *hidden, last = (layer.draw(functions, generator) for layer in self.layers)

        def utilities(points: Tensor) -> Tensor:
            activity = points.to(last.weight.dtype)
            for layer in hidden:
                mirror = 1 - 2 * (torch.arange(layer.bias.shape[-1]) % 2)
                activity = mirror * nn.functional.elu(mirror * layer(activity))
            return last(activity)[..., 0]

        return utilities


@torch.enable_grad()
def fit_bayesian_network(
    history: History, generator: torch.Generator, epochs: int
) -> EnsembleBelief:
    """Appendix A.5.3: the expected hinge loss plus a small multiple of the divergence."""
    data = Comparisons.of(history)
    network = BayesianMonotoneNetwork(data.points.shape[1], generator)
    optimizer = torch.optim.Adam(network.parameters(), FIRST_RATE, fused=True)
    for epoch in range(epochs if len(history) else 0):
        gaps = network.draw(4, generator)(data.points) @ data.contrasts
        hinge = hinge_loss(gaps, network.log_scale.exp(), data.sides).sum(1).mean()
        divergence = sum(layer.divergence() for layer in network.layers)
        optimizer.param_groups[0]["lr"] = rate_at(epoch, epochs)
        optimizer.zero_grad()
        (hinge + DIVERGENCE_WEIGHT * divergence).backward()
        optimizer.step()
    utilities = network.requires_grad_(False).double().draw(FUNCTIONS, generator)
    return EnsembleBelief(normalised(utilities, data.points.double()))
