"""The embedder: a bank of kernels that a network sets from the duels, input by input.

It looks twice. The first look treats all inputs alike, and yields for each input a score test of
"the utility depends on this input more than was assumed". From those a network that is shared
between inputs sets the lengthscales, trends and noise of the second look. Nothing is fitted.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import nn

from pabbo.policies.universal.model.arrays import Values, double, library, like, single
from pabbo.policies.universal.model.belief import BankBelief, BankPrior, Likelihood, per_member
from pabbo.policies.universal.model.duels import Duels

DEGREES = 5
LARGEST_ADJUSTMENT = 4.0
"""The most that the second look moves a log hyperparameter."""
TREND_GAIN = 20.0
"""Lets a trend grow from zero within a short fine-tuning at a low learning rate."""


def polynomials(centred: Values) -> Values:
    """Chebyshev polynomials of each input in [-1, 1]: (batch, count, dimensions * DEGREES)."""
    twice = 2 * centred
    terms = [centred, twice * centred - 1]
    while len(terms) < DEGREES:
        terms.append(twice * terms[-1] - terms[-2])
    return library(centred).stack(terms, -1).reshape(*centred.shape[:-1], -1)


@dataclass
class BankKernels:
    """A smooth and a rough rational quadratic, plus a polynomial in each input, around a bowl.

    A bowl with a random linear term has its top anywhere: it says "concave", not "in the centre".
    """

    relevance: Values
    """(batch, members, dimensions): inverse squared lengthscales."""
    spectrum: Values
    """(batch, members, dimensions * DEGREES): the variance of each polynomial's coefficient."""
    curvature: Values
    """(batch, members, dimensions)."""
    roughness: Values
    """(batch, members, 1): the variance of the rough part; the smooth part's is 1."""
    grain: Values
    """(batch, members, 1): the rough part's squared lengthscale over the smooth part's."""
    trend: Values | None = None
    """(members, dimensions * DEGREES): the mean of each polynomial's coefficient, if not zero."""

    def __call__(self, seen: Values) -> Callable[[Values], BankPrior]:
        # Squared distances come from one product: w (x - y)^2 = [w, -2 w x, w x^2] . [y^2, y, 1].
        xp, centred, relevance = library(seen), 2 * seen - 1, self.relevance[:, :, None]
        pulled = relevance * centred[:, None]
        lengths = (pulled * centred[:, None]).sum(-1, keepdims=True)
        metric = xp.concat([xp.broadcast_to(relevance, pulled.shape), -2 * pulled, lengths], -1)
        additive = self.spectrum[:, :, None] * polynomials(centred)[:, None]
        grain, rough = self.grain[..., None], (self.roughness * self.grain)[..., None]

        def prior(points: Values) -> BankPrior:
            inputs = 2 * points - 1
            squares, basis = inputs * inputs, polynomials(inputs).mT
            powers = xp.concat([squares, inputs, xp.ones_like(inputs[..., :1])], -1)
            distances = per_member(metric, powers.mT)
            stationary = 1 / (distances + 1) + rough / (distances + grain)
            bowl = -self.curvature @ squares.mT
            return BankPrior(
                mean=bowl if self.trend is None else bowl + self.trend @ basis,
                variance=1 + self.roughness + self.spectrum @ (basis * basis),
                covariance=stationary + per_member(additive, basis),
            )

        return prior


def summarise(duels: Duels, belief: BankBelief) -> Values:
    """(batch, 2 members + 3): how well each member explains the duels, and what duels they are."""
    xp, evidence, count = library(belief.evidence), belief.evidence, len(duels)
    sizes = like(evidence, [math.log(duels.points.shape[-1]) - 1.5, math.log1p(count) - 2.5])
    behind = evidence - xp.amax(evidence, -1)[:, None]
    parts = [
        xp.asinh(behind - xp.log(xp.exp(behind).sum(-1, keepdims=True))) + 1,
        xp.asinh(2 * (evidence + count * math.log(2)) / (count + 4)),
        3 * double(duels.tied.sum(-1, keepdims=True)) / (count + 1),
        xp.broadcast_to(sizes, (len(evidence), 2)),
    ]
    return single(xp.concat(parts, -1))


class KernelBank(nn.Module):
    """Turns histories into beliefs."""

    def __init__(self, members: int, width: int, sweeps: tuple[int, int], inputs: int) -> None:
        super().__init__()
        self.sweeps, self.inputs = sweeps, inputs
        if inputs:
            self.trend = nn.Parameter(torch.zeros(members, inputs * DEGREES))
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

    def believe(self, duels: Duels) -> tuple[BankBelief, Values]:
        """The second look's beliefs, and its relevances (batch, members, dimensions)."""
        xp, (batch, _, dimensions) = library(duels.points), duels.points.shape
        inputs, members = (
            xp.broadcast_to(start[..., None], (batch, *start.shape, size))
            for start, size in [(self.per_input, dimensions), (self.per_member, 1)]
        )
        first = BankBelief(duels, *self._model(inputs, members), self.sweeps[0])

        hidden = self.read_input(_score_tests(duels, first))
        hidden = (hidden + self.read_summary(summarise(duels, first))[:, None]).clip(0, None)
        mixed = self.mix_own(hidden) + self.mix_others(hidden.mean(1)[:, None])
        hidden = hidden + mixed.clip(0, None)
        inputs = inputs + _bounded(self.adjust_inputs(hidden)).mT.reshape(inputs.shape)
        members = members + _bounded(self.adjust_members(hidden.mean(1))).reshape(members.shape)

        kernels, likelihood = self._model(inputs, members)
        return BankBelief(duels, kernels, likelihood, self.sweeps[1], first), kernels.relevance

    def _model(self, inputs: Values, members: Values) -> tuple[BankKernels, Likelihood]:
        """From log hyperparameters, scaled so that a utility's variance does not grow with d."""
        xp, dimensions = library(inputs), inputs.shape[-1]
        relevance, size, curvature = (xp.exp(double(inputs)) / dimensions).swapaxes(0, 1)
        roughness, grain, noise, lapse, tie_width = xp.exp(double(members)).swapaxes(0, 1)
        spectrum = (size[..., None] * xp.exp(self.degrees)[:, None]).reshape(*size.shape[:2], -1)
        trend = TREND_GAIN * double(self.trend) if dimensions == self.inputs else None
        return (
            BankKernels(relevance, spectrum, curvature * dimensions**0.5, roughness, grain, trend),
            Likelihood(noise + 1e-9, lapse, tie_width),
        )


def _score_tests(duels: Duels, belief: BankBelief) -> Values:
    """(batch, dimensions, features): the case for each polynomial, and how much is known."""
    xp, (batch, _, dimensions) = library(duels.points), duels.points.shape
    basis = polynomials(2 * duels.points - 1)
    information = (per_member(belief.precision, basis) * basis[:, None]).sum(2).clip(1e-4, None)
    statistic = (belief.weights @ basis / information**0.5).reshape(batch, -1, dimensions, DEGREES)
    known = xp.log(information[..., ::DEGREES, None]) / 3
    # Only the parabola keeps its sign, so that reversing an input changes nothing.
    features = xp.concat([xp.log1p(statistic**2), xp.asinh(statistic[..., 1:2]), known], -1)
    return single(features).swapaxes(1, 2).reshape(batch, dimensions, -1)


def _bounded(adjustment: Values) -> Values:
    return LARGEST_ADJUSTMENT * library(adjustment).tanh(adjustment / LARGEST_ADJUSTMENT)
