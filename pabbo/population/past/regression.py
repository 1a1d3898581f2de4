"""Bayesian regression of people's places, which are known only as posteriors under N(0, I).

If a person's posterior is N(m, I - R), then a shift s of their prior mean adds s'm - s'Rs / 2 to
the log likelihood of their values. That is quadratic, so the evidence has a closed form.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from pabbo.population.past.smoothing import Places
from pabbo.strategy import Array

EFFECT = 0.5
"""The prior variance of a regressor's whole effect."""
REACHES = (1, 2, 4, 8, 16)
"""The numbers of leading components over which it may be spread."""
CLEAR = 2.0
"""The log evidence that a regressor must add, beyond the log of the number that were tried."""
MOST_COEFFICIENTS = 300
LEAST_SHIFT = 0.01
"""A direction in which the shifts vary less than this is not used."""
VARIANCES = np.linspace(0.02, 4, 200)
"""What the regressors may leave unexplained along a direction, with an exponential prior."""


class Regressor(NamedTuple):
    """Its effect is zero on average, and zero for people of whom it is not `known`."""

    known: NDArray[np.bool_]
    values: Array
    """(people, columns)."""
    effects: Array
    """(columns, components, coefficients): how each coefficient turns the columns into a shift."""
    component: NDArray[np.int64]
    """The component that each coefficient moves, in rising order."""

    @classmethod
    def of(cls, known: NDArray[np.bool_], columns: Array, components: int) -> Self:
        """With a coefficient for each column and component."""
        width = columns.shape[1]
        effects = np.eye(components * width).reshape(components, width, -1).swapaxes(0, 1)
        return cls(known, _centred(known, columns), effects, np.arange(components).repeat(width))

    @classmethod
    def along(cls, known: NDArray[np.bool_], shifts: Array) -> Self:
        """With one coefficient, for the size of some given shifts."""
        values = _centred(known, shifts)
        values /= np.linalg.norm(values, 2) / np.sqrt(known.sum()) or 1.0
        return cls(known, values, np.eye(shifts.shape[1])[..., None], np.zeros(1, dtype=np.int64))

    def design(self, people: slice) -> Array:
        """(people, components, coefficients)."""
        return np.tensordot(self.values[people], self.effects, 1)

    def reaching(self, components: int) -> Self:
        kept = self.component < components
        return self._replace(effects=self.effects[..., kept], component=self.component[kept])

    @property
    def prior_variances(self) -> Array:
        return np.full(len(self.component), EFFECT / (self.component[-1] + 1))


class Fit(NamedTuple):
    directions: Array
    """(components, directions): those along which something was explained. There may be none."""
    shifts: Array
    """(new people, directions): their expected places."""
    variances: Array
    """Of their places about those, which is larger for someone of whom less is known."""


def regress(places: Places, regressors: Sequence[Regressor], new: int) -> Fit:
    """The regressors' rows are the people of `places`, and then so many `new` ones."""
    people, components = places.means.shape
    if not (chosen := _selected(places, regressors)):
        return Fit(np.zeros((components, 0)), *np.zeros((2, new, 0)))
    design, precision, pull = _normal_equations(places, chosen)
    ends = np.cumsum([len(each.component) for each in chosen])
    coefficients = np.split(np.linalg.solve(precision, pull), ends[:-1])
    parts = [each.values @ (each.effects @ c) for each, c in zip(chosen, coefficients, strict=True)]
    shifts = np.sum(parts, axis=0)
    sizes, directions = np.linalg.eigh(shifts.T @ shifts / len(shifts))
    directions = directions[:, sizes > LEAST_SHIFT]
    shifts = shifts @ directions
    unknown = np.zeros(shifts.shape)
    for each, part in zip(chosen, parts, strict=True):
        unknown[~each.known] += np.mean((part[each.known] @ directions) ** 2, axis=0)
    left = _unexplained(places, directions, shifts[:people], unknown[:people])
    # The fit's own error hides once in the past people's residuals, and adds once to a new one's.
    along = directions.T @ design
    doubt = np.mean((along @ np.linalg.inv(precision) * along).sum(axis=2), axis=0)
    return Fit(directions, shifts[people:], left + 2 * doubt + unknown[people:])


def log_evidence(places: Places, regressors: Sequence[Regressor]) -> float:
    """How much likelier the people's values are with these regressors than with none."""
    _, precision, pull = _normal_equations(places, regressors)
    prior = sum(np.log(each.prior_variances).sum() for each in regressors)
    return (pull @ np.linalg.solve(precision, pull) - np.linalg.slogdet(precision)[1] - prior) / 2


def _selected(places: Places, regressors: Sequence[Regressor]) -> list[Regressor]:
    """Forward selection. One that adds nothing in some round is not tried again."""
    reaches = [reach for reach in REACHES if reach < 2 * places.means.shape[1]]
    left = [
        [each.reaching(reach) for reach in reaches if reach < 2 * (each.component[-1] + 1)]
        for each in regressors
    ]
    cost, evidence = CLEAR + np.log(max(sum(map(len, left)), 1)), 0.0
    chosen: list[Regressor] = []
    while left and sum(len(each.component) for each in chosen) < MOST_COEFFICIENTS:
        gains = [[log_evidence(places, [*chosen, x]) - evidence for x in forms] for forms in left]
        best = int(np.argmax([*map(max, gains)]))
        if max(gains[best]) < cost:
            break
        chosen.append(left[best][int(np.argmax(gains[best]))])
        evidence += max(gains[best])
        left = [forms for n, forms in enumerate(left) if n != best and max(gains[n]) > -cost]
    return chosen


def _normal_equations(
    places: Places, regressors: Sequence[Regressor]
) -> tuple[Array, Array, Array]:
    """The past people's design, and the coefficients' posterior precision and its pull."""
    past = slice(len(places.means))
    design = np.concatenate([each.design(past) for each in regressors], axis=2)
    told = np.tensordot(design, design - places.covariances @ design, ([0, 1], [0, 1]))
    prior = np.concatenate([each.prior_variances for each in regressors])
    return design, told + np.diag(1 / prior), np.tensordot(places.means, design, 2)


def _unexplained(places: Places, directions: Array, shifts: Array, unknown: Array) -> Array:
    """For each direction, the posterior mean of the variance of places about their shifts."""
    doubts = np.einsum("ca,rcd,da->ra", directions, places.covariances, directions, optimize=True)
    told = (1 - doubts).clip(1e-9)
    # Along one direction, a person's values amount to a measurement of their place, with noise.
    residuals, noise = places.means @ directions / told - shifts, doubts / told + unknown
    totals = VARIANCES[:, None, None] + noise
    likelihoods = -(residuals**2 / totals + np.log(totals)).sum(axis=1) / 2
    return VARIANCES @ softmax(likelihoods - VARIANCES[:, None] / EFFECT, axis=0)


def _centred(known: NDArray[np.bool_], columns: Array) -> Array:
    values = np.zeros((len(known), columns.shape[1]))
    values[known] = columns - columns.mean(axis=0)
    return values
