"""A wide family of simulated people, of which `pabbo.simulation.person.PEOPLE` are three."""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import torch
from torch import Tensor

from pabbo.simulation.person import answer


class Judges(NamedTuple):
    """Each field is (episodes, 1)."""

    noise: Tensor
    margin: Tensor
    lapse: Tensor
    lean: Tensor
    fatigue: Tensor
    """The share by which the noise grows with each answer."""
    tolerance: Tensor
    """The regret, in felt units, beyond which differences blur. It is 1 for felt regret itself."""

    @classmethod
    def draw(cls, felt: Tensor, pool: bool, uniform: Callable[..., Tensor], exact: float) -> Self:
        """One person for each row of `felt`, the felt regrets of random options.

        The share `exact` of them confuse no two options, though some of those have lapses.
        """

        def between(low: float, high: float, share: float = 1.0) -> Tensor:
            """Uniform for this share of the people, and 0 for the others."""
            lots = uniform(len(felt), 2)
            return (low + (high - low) * lots[:, :1]) * (lots[:, 1:] < share)

        confusion = between(0.14, 0.62 if pool else 0.54, share=1 - exact) ** 2
        steady = (confusion == 0) & (between(0, 1) < 0.7)
        judges = cls(
            noise=torch.ones_like(confusion),
            margin=between(0, 0.8, share=0.65) + between(0, 1.5, share=0.1),
            lapse=(between(0, 0.05, share=0.8) + between(0, 0.2, share=0.1)) * ~steady,
            lean=between(-0.7, 0.7, share=0.25),
            fatigue=between(0, 0.03, share=0.15),
            tolerance=between(-2, 2, share=0.3).exp(),
        )
        # Gaussian gaps look reversed this often at this ratio of the noise to their spread.
        spread = math.sqrt(2) * judges.seen(felt).std(-1, keepdim=True).clamp(min=0.15)
        least = 1e-7 + between(0, 0.02, share=0.5) * ~steady
        return judges._replace(noise=torch.tan(math.pi * confusion) * spread + least)

    def seen(self, felt: Tensor) -> Tensor:
        """Felt regrets, (episodes, count), on each person's own scale."""
        regret = torch.expm1(felt * math.log(2))
        return torch.log1p(regret / self.tolerance) / torch.log1p(1 / self.tolerance)

    def answer(self, felt: Tensor, answered: int, lots: Tensor) -> Tensor:
        """(episodes, 1): 1, 0.5 or 0. `felt` is (episodes, 2), and `lots` is (episodes, 3).

        A study shuffles the sides, so the lean favours either option at random.
        """
        return answer(
            self.seen(felt).diff(),
            torch.special.ndtri(lots[:, :1].clamp(1e-6, 1 - 1e-6)),
            lots[:, 1:2],
            noise=self.noise * (1 + self.fatigue * answered),
            margin=self.margin,
            lapse=self.lapse,
            lean=self.lean * (lots[:, 2:] - 0.5).sign(),
        )

    def order(self, felt: Tensor, answered: int, lots: Tensor) -> Tensor:
        """A gallery's positions, with the pick first. `lots` has one column more than `felt`."""
        jitter = torch.special.ndtri(lots[:, 1:].clamp(1e-6, 1 - 1e-6))
        noise = self.noise * (1 + self.fatigue * answered) / math.sqrt(2)
        return (self.seen(felt) * (lots[:, :1] >= self.lapse) + noise * jitter).argsort(-1)

    def preference(self, first: Tensor, second: Tensor, answered: int) -> Tensor:
        """The mean of `answer` for options of these felt regrets, each (episodes, pairs)."""
        score = (self.seen(second) - self.seen(first)) / self.noise / (1 + self.fatigue * answered)
        shifts = [self.margin + self.lean, self.margin - self.lean]
        ndtr = torch.special.ndtr
        attentive = sum(ndtr(score + shift) + ndtr(score - shift) for shift in shifts) / 4
        return self.lapse / 2 + (1 - self.lapse) * attentive
