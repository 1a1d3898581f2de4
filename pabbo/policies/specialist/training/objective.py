"""One training step of a specialist."""

from collections.abc import Iterator, Sequence
from weakref import WeakKeyDictionary

import numpy as np
import torch
from torch import Tensor

from pabbo.policies.specialist.inference.fit import Translation
from pabbo.policies.specialist.model.belief import PROBIT_SLOPE, Habits, Likelihood
from pabbo.policies.specialist.model.network import SpecialistNetwork
from pabbo.policies.specialist.model.options import Limits
from pabbo.policies.specialist.model.specialist import Specialist
from pabbo.policies.specialist.training.episodes import Episodes, Tastes, Turn, play
from pabbo.policies.specialist.training.policy_gradient import policy_loss, rewards
from pabbo.space import Space, restore_space
from pabbo.space.region import Region
from pabbo.tasks.batch import TaskBatch, full_precision
from pabbo.tasks.people import People, uniform_from, varied
from pabbo.training import costs
from pabbo.training.config import RolloutConfig
from pabbo.training.objective import LossPart, Regrets

DEPARTING = 0.5
"""The share of the episodes whose person departs from the field."""
MOST_LAPSES = 0.9
SHARPNESS_PENALTY = 0.05
"""On a plateau, the noise of the answers fits a low sharpness as well as a high blur. But the
sharpness scales a stranger's noise too, so a penalty on its squared log favours the blur."""
LONGER = 2
"""Episodes are so many times the study that it is trained for, since users go on."""

_FIELDS: WeakKeyDictionary[SpecialistNetwork, tuple[Space, Limits]] = WeakKeyDictionary()
"""An objective lasts for one step, and a large space takes longer than that to restore."""


class SpecialistObjective:
    """An `Objective`. The belief runs in NumPy, and only the head and the habits need torch."""

    def __init__(
        self,
        network: SpecialistNetwork,
        config: RolloutConfig,
        people: People = varied,
        cost: costs.Cost = costs.felt,
    ) -> None:
        self.network, self.config, self.people, self.cost = network, config, people, cost

    def warm_up(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        return self._losses(tasks, generator, policy_weight=0.0)

    def reinforce(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        return self._losses(tasks, generator, self.config.policy_weight)

    def validate(self, tasks: TaskBatch, duels: int, generator: torch.Generator) -> Regrets:
        """In felt regret, after one random duel and the duels that it is trained for."""
        _, episodes = self._play(tasks, generator, self.network.config.duels + 1, explore=False)
        return Regrets(*map(tasks.best.new_tensor, (episodes.shown, episodes.recommended)))

    def _losses(
        self, tasks: TaskBatch, generator: torch.Generator, policy_weight: float
    ) -> Iterator[LossPart]:
        duels = self.network.config.duels
        tastes, episodes = self._play(tasks, generator, LONGER * duels, explore=True)
        with full_precision(generator.device):
            surprise = prediction_loss(self.network, tastes, episodes.turns[:duels])
            metrics = {
                "prediction_loss": surprise,
                "felt_regret": episodes.recommended.mean().item(),
            }
            log_habits = Habits(*self.network.get_parameter("log_habits"))
            penalty = SHARPNESS_PENALTY * log_habits.sharpness**2
            loss = self.config.prediction_weight * (surprise + penalty)
            if policy_weight:
                turns, weights = episodes.turns, dict(self.network.named_parameters())
                earned = [rewards(tastes.specialist, t, self.cost, generator.device) for t in turns]
                own, metrics["entropy"] = policy_loss(weights, turns, torch.cat(earned))
                loss = loss + policy_weight * own
        yield LossPart(loss, metrics)

    def _play(
        self, tasks: TaskBatch, generator: torch.Generator, duels: int, explore: bool
    ) -> tuple[Tastes, Episodes]:
        network, uniform = self.network, uniform_from(generator)
        if network not in _FIELDS:
            space = restore_space(network.config.space)
            domain = Region(space, network.config.constraints).domain
            first = Specialist(network.config, network.arrays(), space=space)
            _FIELDS[network] = space, Translation(first, domain).limits
        space, limits = _FIELDS[network]
        specialist = Specialist(network.config, network.arrays(), space=space)
        with full_precision(generator.device), torch.no_grad():
            tastes = Tastes.of(specialist, tasks, DEPARTING, uniform)
            return tastes, play(tastes, limits, self.people, duels, uniform, explore)


def prediction_loss(network: SpecialistNetwork, tastes: Tastes, turns: Sequence[Turn]) -> Tensor:
    """The prototypes' cross-entropy of each answer given those before it, for people of the field.

    By the chain rule, the forecasts of a study's answers multiply to their joint probability.
    """
    habits, weights = Habits(*network.get_parameter("log_habits").exp()), tastes.specialist.weights
    own = np.flatnonzero(~tastes.departed[:, 0])
    features = np.stack([turn.duel.features[own] for turn in turns], axis=1)
    outcomes = torch.stack([turn.outcome[own] for turn in turns], 1)
    gaps = outcomes.new_tensor(np.diff(features, axis=2)[:, :, 0] @ weights["prototypes"].T)
    gaps = PROBIT_SLOPE * gaps / habits.noise(network.get_buffer("prototype_noise"))
    answers = Likelihood.of(outcomes, habits.lapse.clamp(max=MOST_LAPSES), Tensor.float)
    evidence = answers.at(gaps, PROBIT_SLOPE * habits.margin, torch.tanh).log().sum(1)
    log_joint = evidence.logsumexp(-1) - np.log(evidence.shape[-1])
    return -log_joint.sum() / max(len(own), 1) / len(turns)
