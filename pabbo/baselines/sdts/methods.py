"""Methods for duels that are answered on each of several attributes.

Designs lie on the unit cube. As with duel strategies, each result is a pure function of the setting
and the arguments.
"""

from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple, Self

import numpy as np
import torch
from botorch.utils.multi_objective import is_non_dominated
from torch import Tensor

from pabbo.baselines.ascent import ascend, first_new, starting_points
from pabbo.baselines.candidates import distinct, options_with_rival
from pabbo.baselines.matern import refit_length
from pabbo.baselines.memo import LastFit
from pabbo.baselines.random_search import random_duel
from pabbo.baselines.sdts.scalarization import augmented_chebyshev, unit_scaling
from pabbo.baselines.sdts.variational import PreferenceGPs, fit_kernel
from pabbo.options import require_count
from pabbo.strategy import Array, Domain


def default_initial(dimensions: int) -> int:
    """The paper's number of initial duels."""
    return 2 * (dimensions + 1)


@dataclass(frozen=True)
class AttributeSetting:
    domain: Domain
    initial: int
    """How many random duels come before the first that a model chooses."""


class AttributeHistory(NamedTuple):
    """The answered duels, oldest first."""

    first: Array
    second: Array
    answers: Array
    """(duels, attributes): `FIRST_WINS`, `TIE`, `SECOND_WINS`, or NaN if it was skipped."""

    @classmethod
    def empty(cls, dimensions: int, attributes: int) -> Self:
        return cls(np.empty((0, dimensions)), np.empty((0, dimensions)), np.empty((0, attributes)))

    def plus(self, first: Array, second: Array, answers: Array) -> Self:
        """This history with one more duel."""
        return type(self)(*map(np.vstack, zip(self, (first, second, answers), strict=True)))

    def shown(self) -> Array:
        """The distinct designs in order of appearance."""
        return distinct(np.hstack([self.first, self.second]).reshape(-1, self.first.shape[1]))


@dataclass(eq=False)
class SDTS:
    """Algorithm 1: each design of a duel is the best under its own posterior sample, for one
    random trade-off between the attributes."""

    setting: AttributeSetting
    _: KW_ONLY
    restarts: int = 4

    def __post_init__(self) -> None:
        require_count(most=1024, restarts=self.restarts)
        self._kernel = LastFit(fit_kernel)

    def propose(self, history: AttributeHistory, rng: np.random.Generator) -> tuple[Array, Array]:
        """Two different legal designs."""
        domain, (duels, attributes) = self.setting.domain, history.answers.shape
        if duels < self.setting.initial:
            return random_duel(domain, rng)
        weights = torch.from_numpy(rng.dirichlet(np.ones(attributes)))
        samples = self.posterior(history).draw(2, rng)
        options = starting_points(domain, history.shown(), rng)
        options = np.vstack([options_with_rival(domain, 2, rng), options])
        scaled = unit_scaling(samples(torch.tensor(options)))

        def score(points: Tensor) -> Tensor:
            return augmented_chebyshev(scaled(samples(points)), weights)

        by_first, by_second = ascend(score, options, domain, self.restarts)
        return by_first[0], first_new(by_second, by_first[:1])

    def posterior(self, history: AttributeHistory) -> PreferenceGPs:
        fitted = refit_length(len(history.answers))
        return PreferenceGPs(self._kernel(*(part[:fitted] for part in history)), *history)

    def pareto_set(self, history: AttributeHistory) -> tuple[Array, Array]:
        """The designs shown that none of the others beats on every estimated attribute.

        Their estimates (designs, attributes) come second, from 0 for the worst shown to 1 for the
        best. The history must not be empty.
        """
        shown = history.shown()
        estimates = self.posterior(history).mean(torch.tensor(shown))
        kept = is_non_dominated(estimates, deduplicate=False).numpy()
        return shown[kept], unit_scaling(estimates)(estimates).numpy()[kept]


class OverallDTS(SDTS):
    """`pbo-dts-if`: ordinary dueling Thompson sampling, which is SDTS with a single attribute.

    It is told only which design is better overall, by a person whose trade-off keeps changing.
    """


class RandomDuels(SDTS):
    """Proposes at random, and estimates the Pareto set as SDTS does."""

    def propose(self, history: AttributeHistory, rng: np.random.Generator) -> tuple[Array, Array]:
        return random_duel(self.setting.domain, rng)


ATTRIBUTE_METHODS = {"sdts": SDTS, "pbo-dts-if": OverallDTS, "random": RandomDuels}
