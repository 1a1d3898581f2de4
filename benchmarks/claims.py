"""A paper's claim beside what the published runs say of it."""

from typing import NamedTuple

import numpy as np

from benchmarks.stored import members, results
from pabbo.evaluation.published import STORE
from pabbo.evaluation.statistics import (
    FELT_FLOOR,
    FEWEST_SEEDS,
    Average,
    Estimate,
    regret_floor,
    score,
)
from pabbo.strategy import Array

CHANCE = ("random", "sobol")
"""The methods whose regret sets the floor of a score."""
HEADER = ["Claim", "Ratio", "Seeds", "Reproduced"]


class Ratio(NamedTuple):
    """The score of one method against another. Several rivals stand for the hardest to beat."""

    ours: str
    theirs: str
    problems: str
    conditions: str
    metric: str = "simple_regret"
    step: int = -1
    average: Average = np.mean

    def measure(self) -> tuple[Estimate, int, str] | None:
        """The score, its seeds and its rival. None unless every problem has enough of both."""
        if not (STORE / self.conditions).exists():
            return None
        found = [each for rival in self.theirs.split() if (each := self._against(rival))]
        return max(found, key=lambda each: each[0].value, default=None)

    def _against(self, rival: str) -> tuple[Estimate, int, str] | None:
        problems = members(self.conditions, self.problems)
        pairs = [self._pairs(problem, rival) for problem in problems]
        if (seeds := min(map(len, pairs))) < FEWEST_SEEDS:
            return None
        return score(pairs, [*map(self._floor, problems)], self.average), seeds, rival

    def _pairs(self, problem: str, rival: str) -> Array:
        found = results(self.conditions)
        ours, theirs = (found.curves(problem, m, self.metric) for m in (self.ours, rival))
        shared = [seed for seed in ours if seed in theirs]
        return np.array([(ours[seed][self.step], theirs[seed][self.step]) for seed in shared])

    def _floor(self, problem: str) -> float:
        if self.metric not in ("simple_regret", "recommended_regret"):
            return FELT_FLOOR if "regret" in self.metric else 0.0
        finals = (results(self.conditions).finals(problem, m, "simple_regret") for m in CHANCE)
        return regret_floor([regret for seeds in finals for regret in seeds.values()])


class Claim(NamedTuple):
    text: str
    ratio: Ratio
    above: bool = False
    """Whether the claim is that the ratio exceeds `bar`."""
    bar: float = 1.0

    def row(self) -> list[str]:
        if not (measured := self.ratio.measure()):
            return [self.text, "", "", "not run"]
        found, seeds, rival = measured
        holds, fails = found.high < self.bar, found.low > self.bar
        if self.above:
            holds, fails = fails, holds
        against = f" of `{rival}`" if " " in self.ratio.theirs else ""
        verdict = "yes" if holds else "**no**" if fails else "undecided"
        return [self.text, interval(found) + against, str(seeds), verdict]


def interval(found: Estimate) -> str:
    digits = 3 if found.high - found.low < 0.06 else 2 if found.value < 10 else 0
    return "{:.{d}f} [{:.{d}f}, {:.{d}f}]".format(*found, d=digits)
