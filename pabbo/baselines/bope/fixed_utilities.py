"""Methods that ask no questions. Each is qNEIUU under utility functions that are given."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np
import torch
from botorch.utils.multi_objective import infer_reference_point, is_non_dominated
from scipy.stats import qmc
from torch import Tensor

from pabbo.baselines.bope.experiments import Experimenter, Record
from pabbo.baselines.monne.belief import Utilities
from pabbo.baselines.sdts.scalarization import augmented_chebyshev, unit_scaling
from pabbo.errors import PabboError
from pabbo.options import require_count


@dataclass(eq=False)
class BopeKnown(Experimenter):
    """Uses the true utility, which shows what learning it perfectly would be worth."""

    _: KW_ONLY
    utility: Callable[[Tensor], Tensor]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not callable(self.utility):
            raise PabboError(f"utility must be a function of outcomes, not {self.utility!r}.")

    def utilities(self, record: Record, rng: np.random.Generator) -> Utilities:
        return lambda outcomes: self.utility(outcomes)[None]


class QNParEGO(Experimenter):
    """A new random Chebyshev scalarization for each design (Daulton and others, 2020)."""

    def utilities(self, record: Record, rng: np.random.Generator) -> Utilities:
        weights = torch.from_numpy(rng.dirichlet(np.ones(record.outcomes.shape[1])))
        scaled = unit_scaling(torch.tensor(record.outcomes))
        return lambda outcomes: augmented_chebyshev(scaled(outcomes), weights)[None]


def hypervolume_rays(width: int, count: int, rng: np.random.Generator) -> Utilities:
    """Functions whose maxima over a set average to its hypervolume above the origin.

    Each is the volume of the positive part of a ball, whose radius is how far one random ray runs
    inside a point's box (Golovin and Zhang, 2020, lemma 5).
    """
    uniform = qmc.Sobol(width, rng=rng).random_base2((count - 1).bit_length())[:count]
    rays = torch.from_numpy(uniform).erfinv()  # half-normal, so every direction is as likely
    slowness = rays.norm(dim=1, keepdim=True) / rays.clamp_min(1e-9)
    orthant = (math.pi / 4) ** (width / 2) / math.gamma(width / 2 + 1)
    return lambda points: orthant * (points * slowness[:, None]).amin(-1).relu() ** width


@dataclass(eq=False)
class QNEHVI(Experimenter):
    """Noisy expected hypervolume improvement (Daulton and others, 2021).

    The volume is measured along `rays`, because the cost of a box decomposition is exponential in
    the number of outcomes, and the problems here have up to nine.
    """

    _: KW_ONLY
    rays: int = 256

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count(most=4096, rays=self.rays)

    def utilities(self, record: Record, rng: np.random.Generator) -> Utilities:
        measured = torch.tensor(record.outcomes)
        front = measured[is_non_dominated(measured)]
        reference = infer_reference_point(front if len(front) > 1 else measured)
        scaled = unit_scaling(torch.vstack([front, reference]))
        volumes = hypervolume_rays(len(reference), self.rays, rng)
        return lambda outcomes: volumes(scaled(outcomes))
