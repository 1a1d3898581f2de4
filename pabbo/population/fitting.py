"""Expectation propagation over all answers at once, with the variances learned on the way.

The number of sweeps is fixed, so the fit is a pure function of the answers and its cost is linear
in them.
"""

import numpy as np

from pabbo.population.answers import Answers
from pabbo.population.basis import Basis
from pabbo.population.carefulness import Carefulness, fit_of, judge
from pabbo.population.effects import Effects
from pabbo.population.likelihood import Gaps, Sites, without
from pabbo.population.weights import Weights
from pabbo.strategy import Array

ALONE, VARIANCES, COVARIANCE, FINAL = 3, 9, 6, 2
"""The sweeps of each stage: everybody alone, learning the kernels' variances, learning the whole
covariance of a departure, and with nothing more to learn."""
EQUALLY_CAREFUL = 3
"""So many sweeps of the second stage pass before anybody's carefulness is judged."""
GRADIENT_STEPS = 4
"""Of conjugate gradients in each sweep. They carry on from the sweep before."""


class Fit:
    """The posterior of the `weights`, of any `effects`, and of each person's `carefulness`."""

    def __init__(self, answers: Answers, basis: Basis) -> None:
        share, people = 1 / (len(basis.kernels) + (not basis.complete)), answers.people
        self.answers, self.weights = answers, Weights(answers, basis, share)
        self.effects = None if basis.complete else Effects(answers, share)
        self._parts = [part for part in (self.weights, self.effects) if part]
        self.carefulness = Carefulness(np.ones(people), np.zeros(people))
        self.margin = 0.0
        count = len(answers.outcome)
        self.sites = Sites(np.zeros(count), np.zeros(count))
        self._doubts = np.zeros((count, 1 if basis.complete else 3))
        """The cavity variance of each term of a gap: the features, and the two options' effects."""
        self._update_posterior(alone=True)
        self._run()

    def _run(self) -> None:
        several = self.answers.people > 1
        for _ in range(ALONE):
            self._sweep(alone=True)
        alone = fit_of(self.answers, self.cavity)
        self._sweep()
        for sweep in range(VARIANCES + COVARIANCE):
            for part in self._parts:
                if several and sweep >= VARIANCES:
                    part.learn_covariance()
                else:
                    part.learn_variances()
            if several and sweep >= EQUALLY_CAREFUL:
                self.carefulness = judge(self.answers, self.cavity, alone)
            self._sweep()
        for _ in range(FINAL):
            self._sweep()

    def _sweep(self, alone: bool = False) -> None:
        answers = self.answers
        slopes = self.carefulness.slope[answers.person]
        self.margin = self.cavity.likeliest_margin(answers.outcome, slopes, self.margin)
        matching = Sites.matching(self.cavity, answers.outcome, answers.weight, self.margin, slopes)
        self.sites = self.sites.towards(matching)
        self._update_posterior(alone)

    def _update_posterior(self, alone: bool) -> None:
        precision = self.sites.precision[:, None]
        # To each term of a gap, the doubt about the other terms is more noise.
        noise = self._doubts.sum(axis=1, keepdims=True) - self._doubts
        felt = precision / (1 + precision * noise)
        variances = self.weights.weigh(felt[:, 0], alone)
        if self.effects is None:
            self.weights.settle(self.weights.gather(self.sites.pull))
        else:
            variances = np.hstack([variances, self.effects.weigh(felt[:, 1:], alone)])
            self._solve_jointly()
        self._doubts = without(variances, felt)
        self.gaps = self._gaps([part.mean for part in self._parts])
        self.cavity: Gaps = self.sites.cavity(self.gaps, self._doubts.sum(axis=1))
        """Each gap as all other answers foretell it."""

    def _solve_jointly(self) -> None:
        """The means of both parts by conjugate gradients, each part's posterior preconditioning.

        Every vector is kept with the pull that gives it, so that no prior has to be inverted.
        """
        parts = self._parts
        pulls = [part.pull for part in parts]
        residuals = [
            part.gather(self.sites.pull) - force
            for part, force in zip(parts, self._forces(pulls)[0], strict=True)
        ]
        directions, before = [np.zeros_like(pull) for pull in pulls], np.inf
        for _ in range(GRADIENT_STEPS):
            size = _dot(residuals, [p.means(r) for p, r in zip(parts, residuals, strict=True)])
            if size < 1e-12:
                break
            directions, before = _plus(residuals, size / before, directions), size
            forces, moves = self._forces(directions)
            step = size / _dot(forces, moves)
            pulls, residuals = _plus(pulls, step, directions), _plus(residuals, -step, forces)
        for part, pull in zip(parts, pulls, strict=True):
            part.settle(pull)

    def _forces(self, pulls: list[Array]) -> tuple[list[Array], list[Array]]:
        """The joint posterior precision times the means that these pulls give, and those means."""
        means = [part.means(pull) for part, pull in zip(self._parts, pulls, strict=True)]
        answered = self.sites.precision * self._gaps(means)
        triples = zip(self._parts, pulls, means, strict=True)
        return [pull - p.held(mean) + p.gather(answered) for p, pull, mean in triples], means

    def _gaps(self, means: list[Array]) -> Array:
        return np.sum([part.gaps(mean) for part, mean in zip(self._parts, means, strict=True)], 0)


def _dot(one: list[Array], other: list[Array]) -> float:
    return float(sum(np.vdot(a, b) for a, b in zip(one, other, strict=True)))


def _plus(one: list[Array], factor: float, other: list[Array]) -> list[Array]:
    return [a + factor * b for a, b in zip(one, other, strict=True)]
