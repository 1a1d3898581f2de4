"""The embedder: a bank of kernels that a network sets from the duels, input by input.

It looks twice. The first look treats all inputs alike, and yields for each input a score test of
"the utility depends on this input more than was assumed". From those a network that is shared
between inputs sets the lengthscales, trends and noise of the second look. Nothing is fitted.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import torch
from einops import rearrange
from torch import Tensor, nn

from pabbo.model.universal.belief import Belief, Likelihood, Prior
from pabbo.model.universal.duels import Duels

DEGREES = 5
LARGEST_ADJUSTMENT = 4.0
"""The most that the second look moves a log hyperparameter."""


def polynomials(centred: Tensor) -> Tensor:
    """Chebyshev polynomials of each input in [-1, 1]: (batch, count, dimensions * DEGREES)."""
    degrees = torch.arange(1, DEGREES + 1, dtype=centred.dtype, device=centred.device)
    return torch.special.chebyshev_polynomial_t(centred[..., None], degrees).flatten(-2)


class BankKernels(NamedTuple):
    """A smooth and a rough rational quadratic, plus a polynomial in each input, around a bowl.

    A bowl with a random linear term has its top anywhere: it says "concave", not "in the centre".
    """

    relevance: Tensor
    """(batch, members, dimensions): inverse squared lengthscales."""
    spectrum: Tensor
    """(batch, members, dimensions * DEGREES): the variance of each polynomial's coefficient."""
    curvature: Tensor
    """(batch, members, dimensions)."""
    roughness: Tensor
    """(batch, members, 1): the variance of the rough part; the smooth part's is 1."""
    grain: Tensor
    """(batch, members, 1): the rough part's squared lengthscale over the smooth part's."""

    def __call__(self, seen: Tensor) -> Callable[[Tensor], Prior]:
        # Squared distances come from one product: w (x - y)^2 = [w, -2 w x, w x^2] . [y^2, y, 1].
        centred = 2 * seen - 1
        pulled = self.relevance[:, :, None] * centred[:, None]
        lengths = (pulled * centred[:, None]).sum(-1, keepdim=True)
        metric = torch.cat([self.relevance[:, :, None].expand_as(pulled), -2 * pulled, lengths], -1)
        additive = self.spectrum[:, :, None] * polynomials(centred)[:, None]
        shape, metric, additive = metric.shape[1:3], metric.flatten(1, 2), additive.flatten(1, 2)
        grain, rough = self.grain[..., None], (self.roughness * self.grain)[..., None]

        def prior(points: Tensor) -> Prior:
            inputs = 2 * points - 1
            squares, basis = inputs * inputs, polynomials(inputs).mT
            powers = torch.cat([squares, inputs, torch.ones_like(inputs[..., :1])], -1).mT
            distances = metric.bmm(powers).unflatten(1, shape)
            stationary = (distances + 1).reciprocal_().addcdiv(rough, distances + grain)
            return Prior(
                mean=-self.curvature.bmm(squares.mT),
                variance=torch.baddbmm(1 + self.roughness, self.spectrum, basis * basis),
                covariance=stationary.flatten(1, 2).baddbmm(additive, basis).unflatten(1, shape),
            )

        return prior


def summarise(duels: Duels, belief: Belief) -> Tensor:
    """(batch, 2 members + 3): how well each member explains the duels, and what duels they are."""
    count, dimensions = len(duels), duels.points.shape[-1]
    sizes = belief.evidence.new_tensor([math.log(dimensions) - 1.5, math.log1p(count) - 2.5])
    parts = [
        belief.evidence.log_softmax(-1).asinh() + 1,
        (2 * (belief.evidence + count * math.log(2)) / (count + 4)).asinh(),
        3 * duels.tied.sum(-1, keepdim=True) / (count + 1),
        sizes.expand(len(duels.tied), 2),
    ]
    return torch.cat(parts, -1).float()


class KernelBank(nn.Module):
    """Turns histories into beliefs."""

    def __init__(self, members: int, width: int, first_sweeps: int, second_sweeps: int) -> None:
        super().__init__()
        self.sweeps = first_sweeps, second_sweeps
        self.summary_size = 2 * members + 3

        # Members start from broad to narrow, and take turns to be additive and to expect noise.
        order = torch.arange(members)
        narrow, additive, noisy = order / (members - 1), order % 2 == 0, order % 3 == 1
        self.per_input = nn.Parameter(
            torch.stack(
                [
                    -0.7 + 3.2 * narrow,  # relevance
                    torch.where(additive, 1.5, -1.5),  # spectrum
                    torch.where(additive, 0.3, -1.0),  # curvature
                ]
            )
        )
        self.per_member = nn.Parameter(
            torch.stack(
                [
                    torch.where(noisy, -3.0, -7.0),  # roughness
                    torch.full((members,), -4.0),  # grain
                    torch.where(noisy, -4.0, -11.0),  # noise
                    torch.where(noisy, -3.0, -6.0),  # lapse
                    torch.full((members,), -3.5),  # tie width
                ]
            )
        )
        decay = torch.where(order % 4 == 0, 1.6, 0.8)
        self.degrees = nn.Parameter(-decay[:, None] * torch.arange(DEGREES))

        self.read_input = nn.Linear(members * (DEGREES + 2), width)
        self.read_summary = nn.Linear(self.summary_size, width)
        self.mix_own, self.mix_others = nn.Linear(width, width), nn.Linear(width, width)
        self.adjust_inputs = nn.Linear(width, self.per_input.numel())
        self.adjust_members = nn.Linear(width, self.per_member.numel())
        for layer in (self.adjust_inputs, self.adjust_members):
            nn.init.zeros_(layer.weight)
            nn.init.zeros_(layer.bias)

    def forward(self, duels: Duels) -> tuple[Belief, Tensor]:
        """The second look's beliefs, and its relevances (batch, members, dimensions)."""
        batch, _, dimensions = duels.points.shape
        per_input = self.per_input[..., None].expand(batch, -1, -1, dimensions)
        per_member = self.per_member[..., None].expand(batch, -1, -1, 1)
        first = Belief(duels, *self._model(per_input, per_member), self.sweeps[0])

        hidden = self.read_input(self._score_tests(duels, first))
        hidden = (hidden + self.read_summary(summarise(duels, first))[:, None]).relu()
        hidden = hidden + (self.mix_own(hidden) + self.mix_others(hidden.mean(1, True))).relu()
        per_input = per_input + _bounded(self.adjust_inputs(hidden)).mT.reshape(per_input.shape)
        per_member = per_member + _bounded(self.adjust_members(hidden.mean(1))).view_as(per_member)

        kernels, likelihood = self._model(per_input, per_member)
        return Belief(duels, kernels, likelihood, self.sweeps[1], first), kernels.relevance

    def _model(self, per_input: Tensor, per_member: Tensor) -> tuple[BankKernels, Likelihood]:
        """From log hyperparameters, scaled so that a utility's variance does not grow with d."""
        dimensions = per_input.shape[-1]
        relevance, size, curvature = (per_input.double().exp() / dimensions).unbind(1)
        roughness, grain, noise, lapse, tie_width = per_member.double().exp().unbind(1)
        spectrum = (size[..., None] * self.degrees.exp()[:, None]).flatten(2)
        return (
            BankKernels(relevance, spectrum, curvature * dimensions**0.5, roughness, grain),
            Likelihood(noise + 1e-9, lapse, tie_width),
        )

    @staticmethod
    def _score_tests(duels: Duels, belief: Belief) -> Tensor:
        """(batch, dimensions, features): the case for each polynomial, and how much is known."""
        basis = polynomials(2 * duels.points - 1)
        score = belief.weights.bmm(basis)
        pulled = belief.precision.flatten(1, 2).bmm(basis).unflatten(1, (score.shape[1], -1))
        information = (pulled * basis[:, None]).sum(2).clamp_min(1e-4)
        statistic = (score * information.rsqrt()).unflatten(2, (-1, DEGREES))
        known = information[..., ::DEGREES, None].log() / 3
        # Only the parabola keeps its sign, so that reversing an input changes nothing.
        features = torch.cat([statistic.square().log1p(), statistic[..., 1:2].asinh(), known], -1)
        return rearrange(features.float(), "batch member input test -> batch input (member test)")


def _bounded(adjustment: Tensor) -> Tensor:
    return LARGEST_ADJUSTMENT * torch.tanh(adjustment / LARGEST_ADJUSTMENT)
