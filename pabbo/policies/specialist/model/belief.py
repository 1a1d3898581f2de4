"""What is believed of one person, and how an answer or a fact changes it.

The person is either one of the prototypes, which are draws of the field's simulator, or departs
from them. A departure is a Gaussian over the weights of a regret that is linear in them:

    prototype k:  felt regret(x) = features(x) . prototype_k
    departure g:  felt regret(x) = height_g * log(1 + basis(x) . weights - its least value)

Bayes' rule weighs all of them, and each Gaussian follows an answer by matching moments.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Self

import numpy as np

from pabbo.policies.specialist.model.arrays import TINY, Numbers, dot, floats
from pabbo.policies.specialist.model.options import Described, Options
from pabbo.strategy import FIRST_WINS, SECOND_WINS, TIE

PROBIT_SLOPE = 0.85
"""tanh(PROBIT_SLOPE * z) is close to the Gaussian distribution function, stretched to -1 to 1."""
MOST_SHRINKAGE = 0.9
"""One answer removes at most this share of the variance that an exact measurement would."""
FEW_PROTOTYPES = 16
"""If facts leave only about so many prototypes, those keep half of their chance."""
SECOND_LESS_FIRST = np.array([-1, 1], np.float32)


class Belief(NamedTuple):
    """The state of each of some studies. The chances of prototypes and departures add up to 1."""

    prototypes: Numbers
    """(studies, prototypes): their chances."""
    departures: Numbers
    """(studies, departures): their chances."""
    mean: Numbers
    """(studies, departures, basis)."""
    root: Numbers
    """(studies, departures, basis, basis). Its product with its transpose is the covariance."""


class Habits(NamedTuple):
    """How people answer. Training learns these from its simulated people."""

    sharpness: Numbers
    """How much more precise they are than the `ordinary` person."""
    blur: Numbers
    """The noise that they have however little their options differ, in felt regret."""
    margin: Numbers
    """Gaps within about this many noise deviations are ties."""
    lapse: Numbers
    """The share of answers that are left to chance."""

    def noise(self, ordinary: Numbers) -> Numbers:
        """Their noise, on a task on which the `ordinary` person has this one."""
        return ((ordinary / self.sharpness) ** 2 + self.blur**2) ** 0.5


class Likelihood(NamedTuple):
    """An answer's chance: `base + win * tanh(gap - margin) + loss * tanh(gap + margin)`."""

    base: Numbers
    win: Numbers
    loss: Numbers

    @classmethod
    def of(cls, outcome: Numbers, lapse: Numbers, cast: Callable = floats) -> Self:
        """An `outcome` is one of a history's. With any other, the chance is constant."""
        first, tie, second = (cast(outcome == each) for each in (FIRST_WINS, TIE, SECOND_WINS))
        half = (1 - lapse) / 2
        return cls(half * (1 - tie) + lapse / 3, half * (first - tie), half * (tie - second))

    def at(self, gaps: Numbers, margin: Numbers, tanh: Callable = np.tanh) -> Numbers:
        """A gap is the second option's felt regret less the first's, times a sharpness."""
        return self.base + self.win * tanh(gaps - margin) + self.loss * tanh(gaps + margin)


class _Forecast(NamedTuple):
    """What each departure expects of a duel. All but `along` are (studies, departures)."""

    gap: Numbers
    margin: Numbers
    scale: Numbers
    """It turns a gap in regret into `gap`, allowing for the noise and for the `variance`."""
    along: Numbers
    """The difference in the two options' basis, times the root."""
    variance: Numbers


class Field:
    """A specialist's memory of its field: the belief before any answer, and Bayes' rule."""

    def __init__(self, weights: Mapping[str, Numbers], options: Options, habits: Habits) -> None:
        self.weights, self.options, self.habits = weights, options, habits
        self.prototypes, self.heights = weights["prototypes"], weights["departure_heights"]
        self.sharpness = PROBIT_SLOPE / habits.noise(weights["prototype_noise"])
        """(prototypes,): what a gap of one felt regret is worth inside the tanh."""
        self.noise = habits.noise(weights["departure_noise"])
        self._noise_variance = np.square(self.noise / self.heights)

    def prior(self, studies: int = 1) -> Belief:
        names = ("prototype_chances", "departure_chances", "departure_means", "departure_roots")
        return Belief(*(self.weights[name][None].repeat(studies, 0) for name in names))

    def in_field(self, belief: Belief) -> Numbers:
        """(studies,): the chance of the prototypes, and of the departures that are hardly any."""
        return belief.prototypes.sum(-1) + belief.departures @ self.weights["departure_in_field"]

    def update(self, belief: Belief, duel: Described, answer: Likelihood) -> Belief:
        """The belief after the `answer`, (studies, 1), to a `duel` of two options."""
        prototypes = belief.prototypes * self._chances(answer, duel)
        chances, mean, root = self._match_moments(belief, duel.basis, answer)
        return _normalised(prototypes, belief.departures * chances, mean, root)

    def leaning(self, belief: Belief, duels: Described) -> Numbers:
        """(duels,): an attentive person's chance of preferring the first, less that of the second.

        The belief is that of one study, and the duels are along the first axis.
        """
        answer, departures = Likelihood(0, 0.5, 0.5), self._forecast(belief, duels.basis)
        own = self._chances(answer, duels) @ belief.prototypes[0]
        return own + answer.at(departures.gap, departures.margin) @ belief.departures[0]

    def inform(self, belief: Belief, known: Numbers) -> Belief:
        """The belief given the columns of facts and a start, (studies, columns), NaN if unknown.

        Each column that says something about people is a noisy reading of the person. Readings
        whose errors are alike share one weight between them, so that nothing counts twice.
        """
        weights = self.weights
        if not len(columns := weights["known_columns"]):
            return belief
        known = np.take(known, columns, 1)
        given = floats(known == known)
        known = np.where(known == known, known, np.float32(0))
        worth = given / np.maximum(given @ weights["known_overlap"], 1)

        mean, root, surprise = belief.mean, belief.root, 0 * belief.departures[..., None]
        for column, slopes in enumerate(weights["known_slopes"]):
            reading, counts = known[:, column, None, None], worth[:, column, None, None]
            miss = reading - weights["known_means"][column] - dot(mean - belief.mean, slopes)
            along = slopes[:, None] @ root
            variance = (along @ along.mT)[..., 0]
            noise = weights["known_noise"][column]
            precision = counts / (noise + counts * variance)
            surprise = surprise + miss * miss * precision + counts * np.log(noise + variance)
            mean, root = _moved(mean, root, along, variance, miss * precision, precision)
        departures = belief.departures * _likelihoods(surprise[..., 0])

        # The prototypes' density has another form, so they share out what the narrowest parts get.
        expected, precision = weights["prototype_known"], worth / weights["prototype_known_noise"]
        squares = precision @ (expected * expected).T - 2 * (precision * known) @ expected.T
        prototypes = belief.prototypes * _likelihoods(squares)
        prototypes = prototypes / prototypes.sum(-1, keepdims=True)
        narrow = weights["departure_in_field"][:, None]
        share = (departures @ narrow) / (belief.departures @ narrow)
        before = belief.prototypes.sum(-1, keepdims=True)
        share = share * _plenty(prototypes) / _plenty(belief.prototypes / before)
        prototypes = prototypes * (share * before)
        return _normalised(prototypes, departures, mean, root)

    def _chances(self, answer: Likelihood, duel: Described) -> Numbers:
        """(studies, prototypes): each one's chance of giving this answer."""
        gaps = SECOND_LESS_FIRST @ duel.features @ self.prototypes.T * self.sharpness
        return answer.at(gaps, PROBIT_SLOPE * self.habits.margin)

    def _forecast(self, belief: Belief, basis: Numbers) -> _Forecast:
        regrets = belief.mean @ basis.mT
        along = (SECOND_LESS_FIRST @ basis)[:, None, None] @ belief.root
        variance = np.vecdot(along, along)[..., 0]
        # The logarithm flattens gaps between bad options, which is the same as more noise there.
        levels = np.maximum(regrets - self.options.least(belief.mean), 0) + 1
        noise = self._noise_variance * (levels[..., 0] * levels[..., 1] + variance / 2)
        scale = PROBIT_SLOPE / np.sqrt(noise + variance)
        gap = regrets @ SECOND_LESS_FIRST * scale
        return _Forecast(gap, self.habits.margin * np.sqrt(noise) * scale, scale, along, variance)

    def _match_moments(
        self, belief: Belief, basis: Numbers, answer: Likelihood
    ) -> tuple[Numbers, Numbers, Numbers]:
        """Each departure's chance of the answer, and its mean and root afterwards."""
        gap, margin, scale, along, variance = self._forecast(belief, basis)
        # The first two derivatives of the log chance, by the mean gap, give the new moments.
        win, loss = np.tanh(gap - margin), np.tanh(gap + margin)
        chance = answer.base + answer.win * win + answer.loss * loss
        of_win, of_loss = answer.win * (1 - win * win), answer.loss * (1 - loss * loss)
        slope = (of_win + of_loss) / chance
        curvature = slope * slope + 2 * (of_win * win + of_loss * loss) / chance
        curvature = np.minimum(curvature, MOST_SHRINKAGE / PROBIT_SLOPE**2) * scale * scale
        steps = variance[..., None], (slope * scale)[..., None], curvature[..., None]
        return chance, *_moved(belief.mean, belief.root, along, *steps)


def _moved(
    mean: Numbers, root: Numbers, along: Numbers, variance: Numbers, slope: Numbers, shrink: Numbers
) -> tuple[Numbers, Numbers]:
    """A Gaussian after news of one linear function of it, whose product with the root is `along`.

    With c the covariance with that function, the mean gains `slope` c, and the covariance loses
    `shrink` c cᵀ. That changes the root by rank one, so nothing is ever factorised.
    """
    covariance = root @ along.mT
    step = shrink / (1 + np.sqrt(np.maximum(1 - shrink * variance, 0)))
    return mean + covariance[..., 0] * slope, root - covariance * step[..., None] * along


def _plenty(chances: Numbers) -> Numbers:
    """Near 1 while many prototypes share the chances, and near 0 once one has them all."""
    return 1 / (1 + FEW_PROTOTYPES * dot(chances, chances))


def _likelihoods(squares: Numbers) -> Numbers:
    """Gaussian densities as shares of the highest, from their sums of squared z-scores."""
    return np.exp((squares.min(-1, keepdims=True) - squares) / 2) + TINY


def _normalised(prototypes: Numbers, departures: Numbers, mean: Numbers, root: Numbers) -> Belief:
    share = 1 / (prototypes.sum(-1, keepdims=True) + departures.sum(-1, keepdims=True))
    return Belief(prototypes * share + TINY, departures * share + TINY, mean, root)
