"""The simulated person, who serves evaluation and training alike.

A person confuses options that are close, and what is close depends on the problem. So utilities
are first put on one scale, the felt regret: 0 at the optimum and about 1 at a middling option. The
person sees a gap in felt regret through Gaussian noise, calls a small one a tie, and now and then
pays no attention. The random draws are arguments, so that rivals can meet the same ones.
"""

from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from pabbo.strategy import Array

if TYPE_CHECKING:
    from torch import Tensor

Numbers = TypeVar("Numbers", Array, "Tensor")

_PAIRS = 2**15
"""Random pairs from which the noise is solved. They fix the share of errors to about 0.002."""


class Person(NamedTuple):
    confusion: float
    """The share of random unequal pairs in which the worse option looks better."""
    margin: float
    """A gap that looks no larger than this many noise deviations is a tie."""
    lapse: float
    """The share of answers that are left to chance."""


PEOPLE = {
    "exact": Person(confusion=0.0, margin=0.0, lapse=0.0),
    "careful": Person(confusion=0.03, margin=0.5, lapse=0.01),
    "ordinary": Person(confusion=0.12, margin=0.4, lapse=0.03),
}


def felt_unit(regrets: Array) -> float:
    """What feels like 1, given the regrets of random options: their median.

    It is at least a quarter of their mean, since the median is 0 where most options are the best.
    """
    return float(max(np.median(regrets), regrets.mean() / 4, 0.0)) or 1.0


def felt_regret(regrets: Array, unit: Array | float) -> Array:
    """log2(1 + regret / unit). What seems to beat the optimum is mirrored, to keep the order."""
    return np.sign(regrets) * np.log1p(np.abs(regrets) / unit) / np.log(2)


def solve_noise(felt: Array, confusion: float, rng: np.random.Generator) -> float:
    """The noise deviation that gives this `confusion`, from the felt regrets of random options.

    Half of all jitters point the wrong way, and one prevails if |gap| / |jitter| < noise. So the
    noise is a quantile of that ratio.
    """
    if not confusion:
        return 0.0
    gaps = np.subtract(*rng.choice(felt, (2, _PAIRS)))
    ratios = np.abs(gaps / rng.standard_normal(_PAIRS))[gaps != 0]
    return float(np.quantile(ratios, 2 * confusion)) if len(ratios) else 0.0


def answer(
    gap: Numbers,
    jitter: Numbers,
    lot: Numbers,
    *,
    noise: Numbers | float,
    margin: Numbers | float,
    lapse: Numbers | float,
    lean: Numbers | float = 0.0,
) -> Numbers:
    """1 where the first option wins, 0.5 for a tie and 0 where the second wins.

    `gap` is the second option's felt regret less the first's, `jitter` is standard normal and `lot`
    is uniform. `lean` favours the first option, in noise deviations. All arguments broadcast, as
    arrays or as tensors.
    """
    seen, band = gap + noise * (jitter + lean), margin * noise
    attentive = 0.5 + 0.5 * (seen > band) - 0.5 * (seen < -band)
    return attentive * (lot >= lapse) + 1.0 * (lot < lapse / 2)


def pick(felt: Array, jitters: Array, lot: float, *, noise: float, lapse: float) -> int | None:
    """The position of the best of a gallery, or None if all its options look exactly alike.

    Each option has a jitter of its own, scaled so that the gap between two has a duel's noise.
    """
    if lot < lapse:
        return int(lot / lapse * len(felt))
    seen = felt - noise / np.sqrt(2) * jitters
    # The jitters also choose among equals, so that no position is favoured.
    return int(np.lexsort([jitters, seen])[0]) if np.ptp(seen) else None
