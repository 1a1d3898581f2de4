"""Bayesian optimization of measured values on a network that an expert's duels have shaped."""

import math
from collections.abc import Sequence
from copy import deepcopy

import numpy as np
import torch
from torch import Tensor

from pabbo.baselines.ascent import maximize
from pabbo.baselines.candidates import options_with_rival
from pabbo.baselines.champion import explorer
from pabbo.baselines.pbnn.backprop import EXPERT, OBJECTIVE, Floats, Loss, duel_loss
from pabbo.baselines.pbnn.network import BayesianNetwork, Training, seeded
from pabbo.baselines.pbnn.strategy import PBNNStrategy
from pabbo.options import require_between, require_choice, require_count
from pabbo.strategy import Array, History, Setting

VALUE_NOISE = 0.1
"""The deviation of the Gaussian likelihood, in deviations of the values measured so far."""


def expert_weight(decay: float, acquisitions: int) -> float:
    """Equation 15: the share of the expert's loss. The objective's loss has the rest."""
    remaining = decay ** (acquisitions - 1)
    return remaining / (remaining + 1)


def combined_loss(duels: History, points: Array, targets: Array, decay: float) -> Loss:
    """Equation 15, over the duels' points and then the measured ones."""
    expert = duel_loss(duels)
    weight = expert_weight(decay, len(targets)) if len(duels) else 0.0
    measured = slice(len(expert.points), None), OBJECTIVE

    def slope(outputs: Floats) -> Floats:
        slopes = weight * expert.slope(outputs)
        slopes[measured] = (1 - weight) * (outputs[measured] - targets) / VALUE_NOISE**2
        return slopes

    return Loss(np.vstack([expert.points, points]), slope)


def standard_scores(values: Array) -> Array:
    scaled = np.ldexp(values, -np.frexp(np.abs(values).max())[1])  # huge values overflow if squared
    return (scaled - scaled.mean()) / (scaled.std() or 1)


def expected_improvement(draws: Tensor, best: float) -> Tensor:
    """Equation 14 for maximisation, from draws (samples, points)."""
    return (draws - best).clamp_min(0).mean(dim=0)


class ExpertBO:
    """Algorithm 1, maximising on the unit cube. With no duels it is plain BO on the same network.

    `elicitor` asks the expert's duels, which go in `duels`. Measured values go to `observe`.
    With `explore`, every third point is far from those measured, since the network is too sure.
    """

    def __init__(
        self,
        setting: Setting,
        *,
        decay: float = 0.95,
        widths: Sequence[int] = (100, 30, 15),
        steps: int = 200,
        learning_rate: float = 0.01,
        temperature: float = 0.02,
        samples: int = 30,
        explore: bool = True,
    ) -> None:
        require_choice([True, False], explore=explore)
        self._explore = explore
        require_between(0, 1, decay=decay)
        require_count(samples=samples)
        self._setting, self._decay, self._samples = setting, decay, samples
        self._training = Training(widths, steps, learning_rate, temperature)
        self._network: BayesianNetwork | None = None
        self._trained_on = 0
        self.elicitor = PBNNStrategy(setting, widths=widths, defend=False)
        self.duels = History.empty(setting.domain.dimensions)
        self.points, self.values = np.empty((0, setting.domain.dimensions)), np.empty(0)

    def observe(self, point: Array, value: float) -> None:
        self.points, self.values = np.vstack([self.points, point]), np.append(self.values, value)

    def propose(self, rng: np.random.Generator) -> Array:
        """Train on all that is known, and return the unmeasured point of highest EI."""
        domain = self._setting.domain
        generator = seeded(self._setting.seed, len(self.values), 2)
        count = len(self.values)
        if (
            self._explore
            and count
            and (far := explorer(count, self.points, domain, rng)) is not None
        ):
            return far
        network = self._network or self._from_expert()
        options = options_with_rival(domain, 256 if domain.pool is None else 2048, rng)
        best = 0.0
        if len(self.values):
            targets = standard_scores(self.values)
            loss = combined_loss(self.duels, self.points, targets, self._decay)
            # Values that arrive together get the training that they would have had one by one.
            rounds = min(max(len(targets) - self._trained_on, 1), 20)
            network.fit(loss, self._training, rounds * self._training.steps, generator)
            self._network, self._trained_on = network, len(targets)
            best = targets.max()
            nearby = self.points[targets.argmax()] + 0.05 * rng.normal(size=(32, domain.dimensions))
            options = np.vstack([options, domain.snap(nearby)])
        functions = network.draw(self._samples, generator)

        def score(points: Array) -> Array:
            draws = functions(points)[..., OBJECTIVE]
            improvement = expected_improvement(draws, best)
            # Where no draw improves, the one that comes closest points the way.
            scores = improvement.where(improvement > 0, draws.amax(dim=0) - best).double().numpy()
            measured = (points[:, None] == self.points).all(axis=2).any(axis=1)
            return np.where(measured, -np.inf, scores)

        return maximize(score, options, domain, rng)

    def _from_expert(self) -> BayesianNetwork:
        """The expert's network, with the objective's output starting as a copy of the expert's."""
        network = deepcopy(self.elicitor.network(self.duels))
        with torch.no_grad():
            head = network.layers[-1]
            sample = self._setting.domain.sample(256, np.random.default_rng(0))
            utilities = network.draw(8, seeded(self._setting.seed))(sample)[..., EXPERT]
            head.mean[:, OBJECTIVE] = head.mean[:, EXPERT] / utilities.std()
            head.log_deviation[:, OBJECTIVE] = math.log(0.05)
        return network
