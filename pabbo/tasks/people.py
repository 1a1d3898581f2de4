"""The simulated people whom a policy is trained on: one protocol, and the shipped presets."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol, Self, TypeAlias

import torch
from torch import Tensor

from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.person import PEOPLE, Person, answer

Uniform: TypeAlias = Callable[..., Tensor]
"""Gives uniform random numbers of a shape, from the generator of the training step."""

NO_NOISE = 1e-7
"""Stands for a noise of 0 where gaps are divided by the noise."""
LINEAR = 1e4
"""A tolerance so wide that a person sees regret itself rather than its logarithm."""
EXACT_SHARE = 0.12
"""The share of the `varied` people who confuse no two options."""
LEAST_SPREAD = 0.15
"""On a plateau random options hardly differ, yet people are no more careful there."""
CALIBRATION_PAIRS = 512


class Scale(NamedTuple):
    """What a person's noise is measured against: how the random options of their task differ."""

    felt: Tensor
    """(episodes, options): the felt regrets of random options."""
    unit: Tensor
    """(episodes, 1): the regret that feels like 1, in the task's own units."""
    pool: bool
    """Whether these options are all that there are."""

    @classmethod
    def of(cls, tasks: TaskBatch, repeats: int = 1) -> Self:
        """As in `pabbo.tasks.person`, for `repeats` episodes of each task."""
        regrets = (tasks.best[:, None] - tasks.utilities).float().clamp(min=0)
        median = regrets.sort(-1).values[:, (regrets.shape[1] - 1) // 2]
        unit = median.maximum(regrets.mean(-1) / 4)
        unit = torch.where(unit > 1e-9, unit, 1.0).repeat_interleave(repeats)[:, None]
        felt = felt_regret(regrets.repeat_interleave(repeats, 0), unit)
        return cls(felt, unit, tasks.landscape is None)


def felt_regret(regrets: Tensor, unit: Tensor) -> Tensor:
    """log2(1 + regret / unit). What seems to beat the optimum is mirrored, to keep the order."""
    return regrets.sign() * torch.log1p(regrets.abs() / unit) / math.log(2)


class Judges(NamedTuple):
    """One simulated person for each episode. Each field is (episodes, 1).

    For a habit that the fields cannot express, derive a class and override its methods.
    """

    noise: Tensor
    """The deviation of the noise on a gap in felt regret."""
    margin: Tensor
    """A gap that looks no larger than this many noise deviations is a tie."""
    lapse: Tensor
    """The share of answers that are left to chance."""
    lean: Tensor
    """The liking for one side of the screen, in noise deviations."""
    fatigue: Tensor
    """The share by which the noise grows with each answer."""
    tolerance: Tensor
    """The regret, in felt units, beyond which differences blur. It is 1 for felt regret itself."""

    @classmethod
    def of(
        cls,
        scale: Scale,
        noise: Tensor | float,
        margin: Tensor | float = 0.0,
        lapse: Tensor | float = 0.0,
        lean: Tensor | float = 0.0,
        fatigue: Tensor | float = 0.0,
        tolerance: Tensor | float = 1.0,
    ) -> Self:
        """People of these traits. A plain number is the same for all of them."""
        zeros = torch.zeros_like(scale.unit)
        return cls(*(zeros + trait for trait in (noise, margin, lapse, lean, fatigue, tolerance)))

    def seen(self, felt: Tensor) -> Tensor:
        """Felt regrets, (episodes, count), on each person's own scale."""
        regret = torch.expm1(felt.abs() * math.log(2))
        seen = torch.log1p(regret / self.tolerance) / torch.log1p(1 / self.tolerance)
        return seen.copysign(felt)

    def answer(self, felt: Tensor, answered: int | Tensor, uniforms: Tensor) -> Tensor:
        """(episodes, 1): 1 if the first option wins, 0.5 for a tie and 0 if the second wins.

        `felt` is (episodes, 2), and `uniforms` is (episodes, 3). A study shuffles the sides, so the
        lean favours either option at random.
        """
        return answer(
            self.seen(felt).diff(),
            normal(uniforms[:, :1]),
            uniforms[:, 1:2],
            noise=self.noise * (1 + self.fatigue * answered),
            margin=self.margin,
            lapse=self.lapse,
            lean=self.lean * (uniforms[:, 2:] - 0.5).sign(),
        )

    def order(self, felt: Tensor, answered: int | Tensor, uniforms: Tensor) -> Tensor:
        """A gallery's positions, the pick first. `uniforms` has one column more than `felt`."""
        noise = self.noise.clamp(min=NO_NOISE) * (1 + self.fatigue * answered) / math.sqrt(2)
        attentive = uniforms[:, :1] >= self.lapse
        return (self.seen(felt) * attentive + noise * normal(uniforms[:, 1:])).argsort(-1)

    def preference(self, first: Tensor, second: Tensor, answered: int | Tensor) -> Tensor:
        """The mean of `answer` for options of these felt regrets, each (episodes, pairs)."""
        gap = self.seen(second) - self.seen(first)
        score = gap / self.noise.clamp(min=NO_NOISE) / (1 + self.fatigue * answered)
        shifts = [self.margin + self.lean, self.margin - self.lean]
        ndtr = torch.special.ndtr
        attentive = sum(ndtr(score + shift) + ndtr(score - shift) for shift in shifts) / 4
        return self.lapse / 2 + (1 - self.lapse) * attentive


class People(Protocol):
    """A population. Further keyword arguments of a user's function are its options."""

    def __call__(self, scale: Scale, uniform: Uniform) -> Judges:
        """One person for each episode. All randomness comes from `uniform`."""


class Respondents:
    """People who face a batch of tasks, for an objective that deals in true utilities."""

    def __init__(
        self, people: People, tasks: TaskBatch, repeats: int, generator: torch.Generator
    ) -> None:
        self._uniform = uniform_from(generator)
        self._scale, self._best = Scale.of(tasks, repeats), tasks.best.repeat_interleave(repeats)
        self._judges = people(self._scale, self._uniform)

    def answer(self, utilities: Tensor, answered: int) -> Tensor:
        """(episodes, duels): the outcomes of duels of these `utilities`, (episodes, duels, 2)."""
        felt = felt_regret(self._best[:, None, None] - utilities, self._scale.unit[..., None])
        episodes, duels, _ = felt.shape
        judges = type(self._judges)(*(trait.repeat_interleave(duels, 0) for trait in self._judges))
        outcomes = judges.answer(felt.flatten(0, 1), answered, self._uniform(episodes * duels, 3))
        return outcomes.view(episodes, duels).to(utilities.dtype)


def uniform_from(generator: torch.Generator) -> Uniform:
    return lambda *shape: torch.rand(shape, generator=generator, device=generator.device)


def normal(uniforms: Tensor) -> Tensor:
    """Standard normal numbers from uniform ones."""
    return torch.special.ndtri(uniforms.clamp(1e-6, 1 - 1e-6))


def varied(scale: Scale, uniform: Uniform, exact: float = EXACT_SHARE) -> Judges:
    """A wide family, on which the general policy is trained. It covers the three named people.

    The share `exact` of them confuse no two options, though some of those have lapses.
    """

    def between(low: float, high: float, share: float = 1.0) -> Tensor:
        """Uniform for this share of the people, and 0 for the others."""
        uniforms = uniform(len(scale.felt), 2)
        return (low + (high - low) * uniforms[:, :1]) * (uniforms[:, 1:] < share)

    # From 2% of random pairs to 29% in a box, and to 38% in a table, whose features say less.
    confusion = between(0.14, 0.62 if scale.pool else 0.54, share=1 - exact) ** 2
    flawless = (confusion == 0) & (between(0, 1) < 0.7)
    judges = Judges(
        noise=torch.ones_like(confusion),
        # Most call close options a tie, and a tenth are quick to.
        margin=between(0, 0.8, share=0.65) + between(0, 1.5, share=0.1),
        # Most slip now and then, and a tenth often.
        lapse=(between(0, 0.05, share=0.8) + between(0, 0.2, share=0.1)) * ~flawless,
        lean=between(-0.7, 0.7, share=0.25),
        fatigue=between(0, 0.03, share=0.15),
        tolerance=between(-2, 2, share=0.3).exp(),
    )
    # Gaussian gaps look reversed this often at this ratio of the noise to their spread.
    spread = math.sqrt(2) * judges.seen(scale.felt).std(-1, keepdim=True).clamp(min=LEAST_SPREAD)
    least = NO_NOISE + between(0, 0.02, share=0.5) * ~flawless
    return judges._replace(noise=torch.tan(math.pi * confusion) * spread + least)


def named_person(scale: Scale, uniform: Uniform, person: Person) -> Judges:
    """One of the people whom `pabbo evaluate` has answer, with the noise solved as it is there."""
    noise = confusing_noise(scale.felt, person.confusion, uniform)
    return Judges.of(scale, noise, person.margin, person.lapse)


def confusing_noise(felt: Tensor, confusion: float, uniform: Uniform) -> Tensor:
    """(episodes, 1): the noise at which this share of the unequal random pairs look reversed."""
    first, second = (uniform(2, CALIBRATION_PAIRS) * felt.shape[1]).long()
    gaps = felt[:, first] - felt[:, second]
    ratios = (gaps / normal(uniform(CALIBRATION_PAIRS))).abs().masked_fill(gaps == 0, math.inf)
    rank = (2 * confusion * (gaps != 0).sum(-1, keepdim=True)).long()
    return ratios.sort(-1).values.gather(1, rank).nan_to_num(posinf=0) * (confusion > 0)


def paper(scale: Scale, uniform: Uniform, noise: float = 0.0) -> Judges:
    """Equation 1 of PABBO: each utility is seen through Gaussian `noise`, in the task's units."""
    return Judges.of(scale, math.sqrt(2) * noise / scale.unit, tolerance=LINEAR)


def first_policy(scale: Scale, uniform: Uniform, noise: float = 0.5) -> Judges:
    """The mix that the first policy met: most are exact, and some noisy, careless or undecided."""
    noisy, level, careless, share, undecided, width = uniform(6, len(scale.felt), 1)
    spread = torch.expm1(scale.felt * math.log(2)).std(-1, keepdim=True).clamp(max=3)
    deviation = math.sqrt(2) * (noisy < 0.27) * noise * spread * 0.01**level + NO_NOISE
    indifference = (undecided < 0.1) * min(noise, 1) * 0.4 * spread * 0.02**width
    # An answer left to chance is reversed half of the time.
    lapse = 2 * (careless < 0.17) * min(noise, 1) * 0.2 * share
    return Judges.of(scale, deviation, indifference / deviation, lapse, tolerance=LINEAR)


PRESETS: dict[str, People] = {
    "varied": varied,
    **{name: partial(named_person, person=person) for name, person in PEOPLE.items()},
    "paper": paper,
    "first-policy": first_policy,
}
