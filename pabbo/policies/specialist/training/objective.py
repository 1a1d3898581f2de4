"""One training step of a specialist."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import torch
from torch import Tensor

from pabbo.policies.specialist.model.acquisition import Acquisition
from pabbo.policies.specialist.model.belief import Memory
from pabbo.policies.specialist.model.network import SpecialistNetwork
from pabbo.policies.specialist.training.episodes import LOTS_A_DUEL, Episodes, play
from pabbo.policies.specialist.training.policy_gradient import draw_lots, policy_loss
from pabbo.tasks.batch import TaskBatch, full_precision
from pabbo.tasks.people import People, Scale, Uniform, felt_regret, uniform_from, varied
from pabbo.training import costs
from pabbo.training.config import RolloutConfig
from pabbo.training.objective import LossPart, Regrets

RANDOM_OPENINGS = 0.5
"""The share of the episodes that begin with a random duel, as comparisons of methods do."""
EARLY_ENDINGS = 0.12
"""The share of the questions that are asked as if they were the last, for shorter studies."""
PREDICTED = 0.25
"""The share of the episodes whose answers enter the prediction loss, which is costly."""
EXAMPLES = 512
"""Options from which the option encoder learns in a step."""
HELD_OUT_EVERY = 16


class SpecialistObjective:
    """An `Objective`. It runs in float32, since it compares small differences in regret."""

    def __init__(
        self,
        network: SpecialistNetwork,
        config: RolloutConfig,
        people: People = varied,
        cost: costs.Cost = costs.felt,
    ) -> None:
        self.network, self.config, self.people, self.cost = network, config, people, cost
        self.play: Callable[..., Episodes] = play
        self.policy_loss: Callable[..., tuple[Tensor, Tensor]] = policy_loss
        if config.compile:
            self.play, self.policy_loss = compiled_passes()

    def warm_up(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        return self._losses(tasks, generator, policy_weight=0.0)

    def reinforce(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        return self._losses(tasks, generator, self.config.policy_weight)

    def validate(self, tasks: TaskBatch, duels: int, generator: torch.Generator) -> Regrets:
        """In felt regret, after one random duel and the duels that it is trained for."""
        with full_precision(generator.device):
            felt, episodes = self._play(self._head(), tasks, uniform_from(generator), explore=False)
        shown = felt.gather(1, episodes.duels.flatten(1))
        return Regrets(shown.amin(1), felt.gather(1, episodes.recommended)[:, 0])

    def _losses(
        self, tasks: TaskBatch, generator: torch.Generator, policy_weight: float
    ) -> Iterator[LossPart]:
        uniform = uniform_from(generator)
        with full_precision(generator.device):
            head = self._head()
            with torch.no_grad():
                felt, episodes = self._play(head, tasks, uniform, explore=True)
            metrics = {
                "prediction_loss": prediction_loss(head, episodes),
                "encoder_loss": self._encoder_loss(head.memory, uniform),
            }
            loss = self.config.prediction_weight * torch.stack([*metrics.values()]).sum()
            if policy_weight:
                states, favourites = episodes.states, self.network.favourites
                lots = draw_lots(states, uniform)
                own, entropy = self.policy_loss(head, states, favourites, self.cost, lots)
                loss, metrics = loss + policy_weight * own, metrics | {"entropy": entropy}
        metrics["felt_regret"] = felt.gather(1, episodes.recommended)[:, 1].mean()
        yield LossPart(loss, metrics)

    def _head(self) -> Acquisition:
        layers = self.network.layers()
        askable = layers.weights["option_features"][: layers.config.askable]
        return Acquisition(Memory(layers), askable)

    def _play(
        self, head: Acquisition, tasks: TaskBatch, uniform: Uniform, explore: bool
    ) -> tuple[Tensor, Episodes]:
        """The tasks' true felt regrets, and an episode on each."""
        shape, unit = self.network.config, torch.ones_like(tasks.best[:, None])
        felt, count, duels = felt_regret(-tasks.utilities, unit), len(unit), shape.duels + 1
        judges = self.people(Scale(felt[:, : shape.random], unit, "items" in shape.space), uniform)
        first, step, chance = uniform(3, count, 1)
        first = (first * shape.random).long()
        second = (first + 1 + (step * (shape.random - 1)).long()) % shape.random
        openings = torch.cat([first, second], 1)
        closing = (torch.arange(duels, device=felt.device) == shape.duels)[:, None, None]
        closing = closing | (uniform(duels, count, 1) < EARLY_ENDINGS * explore)
        if explore:
            openings = openings.masked_fill(chance > RANDOM_OPENINGS, -1)
        lots = uniform(duels, count, LOTS_A_DUEL)
        played = self.play if explore else play
        return felt, played(head, judges, felt, openings, closing.float(), lots, explore)

    def _encoder_loss(self, memory: Memory, uniform: Uniform) -> Tensor:
        """The error of the felt regrets that the encoded features give, as a root mean square.

        Some examples are held out. The network learns its error on them, to allow for it later.
        """
        points, features = self.network.example_points, self.network.example_features

        def error(rows: Tensor | slice) -> Tensor:
            errors = memory.encode_options(points[rows]) - features[rows]
            return (errors.square().sum(-1).mean() + 1e-8).sqrt()

        with torch.no_grad():
            held_out = error(slice(None, None, HELD_OUT_EVERY))
        rows = (uniform(min(EXAMPLES, 2 * len(points))) * (len(points) - 1)).long()
        rows = rows + (rows % HELD_OUT_EVERY == 0)
        return error(rows) + (memory.layers.weights["encoder_error"] - held_out).square()


@cache
def compiled_passes(backend: Any = "inductor") -> tuple[Callable[..., Any], Callable[..., Any]]:
    """The whole rollout and the policy loss, each as one graph. Their shapes never change."""
    compile_whole = torch.compile(backend=backend, fullgraph=True, dynamic=False)
    return compile_whole(play), compile_whole(policy_loss)


def prediction_loss(head: Acquisition, episodes: Episodes) -> Tensor:
    """The cross-entropy of each answer given those before it: BCE, with a tie as a third class."""
    count = max(round(PREDICTED * len(episodes.duels)), 1)
    first, second = head.features[episodes.duels[:count]].unbind(2)
    evidence = head.memory.encode_duels(first, second, episodes.outcomes[:count])
    # By the chain rule, the forecasts of a study's answers multiply to their joint probability.
    log_joint = evidence.sum(1).logsumexp(-1) - torch.zeros_like(evidence[:, 0]).logsumexp(-1)
    return -log_joint.mean() / evidence.shape[1]
