"""The experimentation stage: which designs to measure next.

Designs lie on the unit cube. Outcomes are in their own units, signed so that more is better. As
with duel strategies, each result is a pure function of the setting and the arguments.
"""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
import torch
from einops import rearrange
from scipy.stats import qmc
from torch import Tensor

from pabbo.baselines.ascent import ascend, first_new, starting_points
from pabbo.baselines.bope.outcome_model import OutcomeDraws, fit_outcome_model
from pabbo.baselines.candidates import distinct
from pabbo.baselines.matern import refit_length
from pabbo.baselines.memo import LastFit
from pabbo.baselines.monne.belief import Utilities
from pabbo.options import require_count
from pabbo.strategy import Array, Domain, History

SMOOTHING = 1e-6


def default_initial(dimensions: int) -> int:
    """The size of the initial design in Lin and others (2022)."""
    return 16 if dimensions < 5 else 32


@dataclass(frozen=True)
class OutcomeSetting:
    domain: Domain
    initial: int
    """How many space-filling designs come before the first that a model chooses."""
    seed: int = 0


class Record(NamedTuple):
    """All that is known: the experiments, and the comparisons between vectors of outcomes."""

    designs: Array
    outcomes: Array
    comparisons: History


def log_qneiuu(utilities: Tensor, incumbents: Tensor) -> Tensor:
    """Section 4.2.1, for one more design: log mean max(utility - incumbent, 0), plus a constant.

    The mean is over the last two axes, which hold utility functions and outcome draws. The
    maximum is smoothed to (x + sqrt(x^2 + s^2)) / 2 = s exp(asinh(x / s)) / 2, which keeps a
    gradient where no draw improves.
    """
    return ((utilities - incumbents) / SMOOTHING).asinh().logsumexp((-2, -1))


def judge_draws(utilities: Utilities, draws: Tensor) -> Tensor:
    """Map outcomes (designs, draws, outcomes) to utilities (designs, functions, draws)."""
    values = utilities(draws.flatten(0, 1))
    pattern = "functions (designs draws) -> designs functions draws"
    return rearrange(values, pattern, designs=len(draws))


def sobol_designs(setting: OutcomeSetting, taken: Array, count: int) -> Array:
    """The next points of one scrambled Sobol sequence, made legal, and new if possible."""
    domain, known = setting.domain, distinct(taken)
    sequence = qmc.Sobol(domain.dimensions, rng=setting.seed)
    points = sequence.random_base2((len(taken) + 4 * count).bit_length())
    points = domain.snap(points[len(taken) :])
    if domain.pool is not None:
        points = np.vstack([points, np.random.default_rng(setting.seed).permutation(domain.pool)])
    return np.vstack([distinct(np.vstack([known, points]))[len(known) :], points])[:count]


@dataclass(eq=False)
class SobolSearch:
    """Proposes Sobol designs throughout, which other methods do only at the start."""

    setting: OutcomeSetting

    def propose_designs(self, record: Record, rng: np.random.Generator, count: int = 1) -> Array:
        return sobol_designs(self.setting, record.designs, count)


@dataclass(eq=False)
class Experimenter(ABC):
    """Maximises qNEIUU under the utility functions that a subclass supplies."""

    setting: OutcomeSetting
    _: KW_ONLY
    draws: int = 16
    restarts: int = 4

    def __post_init__(self) -> None:
        require_count(most=1024, draws=self.draws, restarts=self.restarts)
        self._outcome_model = LastFit(fit_outcome_model)

    @abstractmethod
    def utilities(self, record: Record, rng: np.random.Generator) -> Utilities:
        """The utility functions over outcomes that the next design should improve."""

    def propose_designs(
        self, record: Record, rng: np.random.Generator, count: int = 1, pending: Array | None = None
    ) -> Array:
        """Choose a batch (count, dimensions) greedily, adding each design to those `pending`."""
        pending = record.designs[:0] if pending is None else pending
        if len(record.designs) < self.setting.initial:
            return sobol_designs(self.setting, np.vstack([record.designs, pending]), count)
        for _ in range(count):
            pending = np.vstack([pending, self._next_design(record, pending, rng)])
        return pending[-count:]

    def draw_outcomes(
        self, record: Record, pending: Array, count: int, rng: np.random.Generator
    ) -> OutcomeDraws:
        fitted = refit_length(len(record.designs))
        model = self._outcome_model(record.designs[:fitted], record.outcomes[:fitted])
        return OutcomeDraws(model, record.designs, record.outcomes, pending, count, rng)

    def _next_design(self, record: Record, pending: Array, rng: np.random.Generator) -> Array:
        domain, anchors = self.setting.domain, np.vstack([record.designs, pending])
        utilities = self.utilities(record, rng)
        draws = self.draw_outcomes(record, pending, self.draws, rng)
        incumbents, holders = judge_draws(utilities, draws.at_anchors).max(0)

        def score(designs: Tensor) -> Tensor:
            return log_qneiuu(judge_draws(utilities, draws(designs)), incumbents)[:, None]

        options = starting_points(domain, anchors[torch.unique(holders).numpy()], rng)
        return first_new(ascend(score, options, domain, self.restarts)[0], anchors)
