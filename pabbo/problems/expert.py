"""Simulated experts: on objectives that are then measured, and on tables to be ranked."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from botorch import test_functions
from numpy.typing import NDArray
from scipy.io import arff

from pabbo.errors import PabboError
from pabbo.problems.data import data_file
from pabbo.problems.duel import DuelProblem
from pabbo.problems.functions import forrester, negated
from pabbo.seeding import named_stream
from pabbo.strategy import Array

BIAS_LENGTHSCALE = 0.1
TEST_PAIRS, QUERY_PAIRS = 1000, 2000


def simulated_expert(
    objective: DuelProblem, accuracy: float, rng: np.random.Generator
) -> Callable[[Array], Array]:
    """Equation 12 of Huang and others: beliefs that are the objective plus a GP draw.

    The draw is scaled so that the beliefs order the share `accuracy` of random pairs correctly.
    """
    features = 256
    frequencies = rng.normal(size=(objective.domain.dimensions, features)) / BIAS_LENGTHSCALE
    phases, amplitudes = rng.uniform(0, 2 * np.pi, features), rng.normal(size=features)

    def bias(points: Array) -> Array:
        return np.cos(points @ frequencies + phases) @ amplitudes

    points = objective.domain.sample(4000, rng)
    true, biased = (np.diff(function(points)) for function in (objective.utility, bias))
    # A draw can agree with the objective by luck. Its mirror image, just as likely, then does not.
    sign = -1 if np.mean(true * biased > 0) > 0.5 else 1
    # A pair is misjudged once the scale exceeds 1 / its pull, so the scale is a quantile.
    pull = float(np.quantile(-sign * biased / true, accuracy))
    return lambda points: max(pull, 0) * objective.utility(points) + sign * bias(points)


@dataclass(frozen=True, eq=False)
class Elicitation:
    """A table whose order is to be learned from duels, and tested on pairs never asked."""

    options: Array
    targets: Array
    query_pairs: NDArray[np.int64]
    test_pairs: NDArray[np.int64]

    @classmethod
    def split(cls, features: Array, targets: Array, rng: np.random.Generator) -> "Elicitation":
        """Scale to the unit cube, and deal out the pairs whose targets differ."""
        spans = np.ptp(features, axis=0)
        options = (features - features.min(axis=0))[:, spans > 0] / spans[spans > 0]
        pairs = np.argwhere(np.triu(targets[:, None] != targets))
        pairs = pairs[rng.permutation(len(pairs))]
        test, rest = pairs[:TEST_PAIRS], pairs[TEST_PAIRS : TEST_PAIRS + 2 * QUERY_PAIRS]
        askable = (options[rest[:, 0]] != options[rest[:, 1]]).any(axis=1)
        return cls(options, targets, rest[askable][:QUERY_PAIRS], test)

    def accuracy(self, utilities: Array) -> float:
        """The share of test pairs that `utilities` order correctly. A tie is half right."""
        believed, true = (np.diff(values[self.test_pairs]) for values in (utilities, self.targets))
        return float(1 + np.sign(believed * true).mean()) / 2


def elicitation(file: str, seed: int) -> Elicitation:
    path = data_file("regression", file)
    try:
        table = np.array(arff.loadarff(path)[0].tolist()).astype(float)
    except (OSError, ValueError, StopIteration, IndexError) as error:
        raise PabboError(f"Cannot read {path} ({error}). Run `pabbo data regression`.") from None
    return Elicitation.split(table[:, :-1], table[:, -1], named_stream(seed, file))


OBJECTIVES: dict[str, Callable[[int], DuelProblem]] = {
    "expert-forrester": forrester,
    "expert-branin": lambda seed: negated(test_functions.Branin()),
    # BoTorch rounds this minimum to four decimals.
    "expert-camel": lambda seed: replace(
        negated(test_functions.SixHumpCamel()), optimum=1.0316284535
    ),
    "expert-camel3": lambda seed: negated(test_functions.ThreeHumpCamel(bounds=[(-2.0, 2.0)] * 2)),
    "expert-levy10": lambda seed: negated(test_functions.Levy(10, bounds=[(-2.0, 2.0)] * 10)),
}
TABLES = {
    "elicit-machine": partial(elicitation, "machine.cpu.arff"),
    "elicit-housing": partial(elicitation, "housing.arff"),
    "elicit-pyrimidines": partial(elicitation, "pyrim.arff"),
}
PROBLEMS = OBJECTIVES | TABLES
GROUPS = {"expert": list(OBJECTIVES), "elicitation": list(TABLES)}
