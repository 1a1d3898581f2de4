"""Who answers in a comparison: a simulated person, or a judge with Gaussian or Gumbel noise."""

from dataclasses import replace

import numpy as np

from pabbo.evaluation.trial import Trial
from pabbo.problems import DuelProblem
from pabbo.strategy import Array, Verdict
from pabbo.tasks import person as people

RANDOM_OPTIONS = 2048
"""How many utilities set the scale of a box. They fix the unit to about 2%."""


class Judge:
    """Every answer takes the same draws, so all methods meet the same noise at the same step."""

    def __init__(self, trial: Trial) -> None:
        self.noise = trial.conditions.noise or 0.0
        self.flip = trial.conditions.flip
        self.rng = trial.rng("answers")

    def answer(self, first_utility: float, second_utility: float) -> float:
        """FIRST_WINS, TIE or SECOND_WINS, by equation 1 of PABBO. Equal utilities tie."""
        side = np.sign(np.subtract(*self.see(np.array([first_utility, second_utility]))))
        return float(1 + (-side if self.flips() else side)) / 2

    def see(self, utilities: Array) -> Array:
        return utilities + self.noise * self.rng.standard_normal(len(utilities))

    def flips(self) -> bool:
        return self.rng.random() < self.flip


class Respondent:
    """The simulated person of one trial.

    `--noise` is added to the utilities before the person sees them, and `--flip` reverses some of
    their answers afterwards.
    """

    def __init__(self, problem: DuelProblem, trial: Trial) -> None:
        self._judge, self._rng = Judge(trial), trial.rng("person")
        self._person, self._optimum = people.PEOPLE[trial.conditions.person], problem.optimum
        domain, rng = problem.domain, trial.rng("scale")
        options = domain.sample(RANDOM_OPTIONS, rng) if domain.pool is None else domain.pool
        utilities = problem.utility(options)
        utilities = utilities[np.isfinite(utilities)]
        self.unit = people.felt_unit(self._optimum - utilities) if len(utilities) else 1.0
        self.noise = people.solve_noise(self.felt(utilities), self._person.confusion, rng)

    def felt(self, utilities: Array) -> Array:
        return people.felt_regret(self._optimum - utilities, self.unit)

    def answer(self, first_utility: float, second_utility: float) -> float:
        """FIRST_WINS, TIE or SECOND_WINS."""
        if self._person == people.PEOPLE["exact"]:
            return self._judge.answer(first_utility, second_utility)
        first, second = self.felt(self._judge.see(np.array([first_utility, second_utility])))
        outcome = people.answer(
            second - first,
            self._rng.standard_normal(1),
            self._rng.random(1),
            noise=self.noise,
            margin=self._person.margin,
            lapse=self._person.lapse,
        ).item()
        return 1 - outcome if self._judge.flips() else outcome

    def pick(self, utilities: Array) -> Verdict:
        """The position of a gallery's best option, or of its worst if the answer is reversed."""
        felt = self.felt(self._judge.see(utilities))
        position = people.pick(
            -felt if self._judge.flips() else felt,
            self._rng.standard_normal(len(felt)),
            self._rng.random(),
            noise=self.noise,
            lapse=self._person.lapse,
        )
        return "tie" if position is None else position


class LogitJudge:
    """Sees each utility through Gumbel noise, so that P(first wins) = sigmoid(gap / scale)."""

    def __init__(self, trial: Trial, scale: Array | float) -> None:
        self._scale, self._rng = scale, trial.rng("gumbel")
        self.exact = Judge(replace(trial, conditions=replace(trial.conditions, noise=0.0)))
        """Answers by what was seen, apart from the share of answers that are reversed."""

    def see(self, utilities: Array) -> Array:
        return utilities + self._scale * self._rng.gumbel(size=utilities.shape)
