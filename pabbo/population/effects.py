"""What the features leave out: an effect of each option, for the panel and for each person.

    shared effect      e_i  ~ N(0, s)
    person r's effect  x_ri ~ N(e_i, d)

It is the model of `weights` with one number in place of each matrix. The posterior takes different
options for independent, so its cost is linear. A cell is a person and an option that they met.
"""

import numpy as np

from pabbo.population.answers import Answers, Indices, totals
from pabbo.population.variances import PERSONAL, SHARED, Variances
from pabbo.strategy import Array


class Effects:
    """`share` is the part of the expected variances that falls to these effects."""

    def __init__(self, answers: Answers, share: float) -> None:
        self._options, self._people = len(answers.points), answers.people
        codes = answers.person[:, None] * self._options + answers.pairs
        cells, places = np.unique(codes, return_inverse=True)
        self._cells: Indices = places.reshape(-1, 2)
        self._person, self._option = np.divmod(cells, max(self._options, 1))
        self._shared, self._personal = Variances(1, share * SHARED), Variances(1, share * PERSONAL)
        self.pull = np.zeros(len(cells))

    @property
    def shared(self) -> float:
        return float(self._shared.values[0])

    @property
    def departure(self) -> float:
        return float(self._personal.values[0])

    def weigh(self, precision: Array, alone: bool = False) -> Array:
        """Take in a precision for each side of each site, and return its variance, likewise."""
        shared, departure = self.shared, self.departure
        shared, departure = (0.0, shared + departure) if alone else (shared, departure)
        self._precisions = totals(self._cells.ravel(), precision.ravel(), len(self.pull))
        self._follows = 1 / (1 + departure * self._precisions)
        self._private = self._follows * departure
        self._messages = self._precisions * self._follows
        self._told = self._by_option(self._messages)
        self.doubt = shared / (1 + shared * self._told)
        return self._variances()[self._cells]

    def gaps(self, means: Array) -> Array:
        return means[self._cells[:, 0]] - means[self._cells[:, 1]]

    def gather(self, values: Array) -> Array:
        """The transpose of `gaps`."""
        first, second = (totals(side, values, len(self.pull)) for side in self._cells.T)
        return first - second

    def means(self, pull: Array) -> Array:
        return self._follows * self.shared_mean(pull)[self._option] + self._private * pull

    def held(self, means: Array) -> Array:
        return self._precisions * means

    def shared_mean(self, pull: Array) -> Array:
        return self.doubt * self._by_option(self._follows * pull)

    def settle(self, pull: Array) -> None:
        self.pull, self.mean = pull, self.means(pull)
        self._shared_mean = self.shared_mean(pull)

    def learn_variances(self) -> None:
        surplus = self.pull - self.held(self.mean)
        total, told = self._by_option(surplus), self._told
        possible = told - told**2 * self.doubt
        self._shared.learn(total @ total, possible.sum())
        possible = self._messages - self._messages**2 * self.doubt[self._option]
        self._personal.learn(surplus @ surplus, possible.sum())

    learn_covariance = learn_variances

    def blend(self, shares: Array) -> tuple[Array, Array]:
        """The mean and variance of a weighted sum of people's effects, for each option.

        One more entry follows, for any option that nobody has met.
        """
        some = np.flatnonzero(shares[self._person])
        share, option, shared = shares[self._person[some]], self._option[some], self._shared_mean
        # Whoever has not met an option follows the panel wholly, and keeps all of their departure.
        follows = shares.sum() + totals(option, share * (self._follows[some] - 1), self._options)
        own = totals(option, share * self._private[some] * self.pull[some], self._options)
        unmet = shares @ shares * self.departure
        learned = totals(option, share**2 * (self.departure - self._private[some]), self._options)
        variance = unmet - learned + follows**2 * self.doubt
        unknown = unmet + shares.sum() ** 2 * self.shared
        return np.append(follows * shared + own, 0.0), np.append(variance, unknown)

    def mean_squares(self) -> Array:
        """The expected square of each person's effects, over the options that anybody met."""
        unmet = self._shared_mean**2 + self.doubt + self.departure
        excess = self.mean**2 + self._variances() - unmet[self._option]
        return (unmet.sum() + totals(self._person, excess, self._people)) / max(self._options, 1)

    def gaps_by_others(self) -> Array:
        return self.gaps(self._by_others()[0])

    def newcomer(self, without: int | None) -> tuple[Array, Array]:
        """As `blend`, for a new person, if need be without someone's answers."""
        mean, doubt = np.append(self._shared_mean, 0.0), np.append(self.doubt, self.shared)
        if without is not None:
            cells, (means, doubts) = self._person == without, self._by_others()
            mean[self._option[cells]], doubt[self._option[cells]] = means[cells], doubts[cells]
        return mean, doubt + self.departure

    def each_effect(self, option: int) -> tuple[Array, Array]:
        """Each person's mean and variance for one option, which is -1 if nobody has met it."""
        known = (self._shared_mean[option], self.doubt[option]) if option >= 0 else (0, self.shared)
        mean, variance = (np.full(self._people, float(each)) for each in known)
        variance += self.departure
        cells = np.flatnonzero(self._option == option)
        mean[self._person[cells]] = self.mean[cells]
        variance[self._person[cells]] = self._variances(cells)
        return mean, variance

    def table(self, options: Indices) -> Array:
        """(people, options): everybody's mean effect of some distinct options."""
        columns = np.full(self._options, -1)
        columns[options] = np.arange(len(options))
        cells = np.flatnonzero(columns[self._option] >= 0)
        means = np.tile(self._shared_mean[options], (self._people, 1))
        means[self._person[cells], columns[self._option[cells]]] = self.mean[cells]
        return means

    def _by_others(self) -> tuple[Array, Array]:
        """For each cell, the mean and variance of the shared effect without that cell."""
        doubt = self.doubt[self._option]
        rest = self._shared_mean[self._option] - doubt * self._follows * self.pull
        left = 1 - doubt * self._messages
        return rest / left, doubt / left

    def _variances(self, cells: Indices | slice = slice(None)) -> Array:
        return self._private[cells] + self._follows[cells] ** 2 * self.doubt[self._option[cells]]

    def _by_option(self, values: Array) -> Array:
        return totals(self._option, values, self._options)
