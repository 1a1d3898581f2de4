"""One training step of the compass network."""

from collections.abc import Iterator
from functools import partial

import torch
from torch import Tensor

from pabbo.compass.model.network import CompassNetwork
from pabbo.compass.training import policy
from pabbo.compass.training.environment import Environment
from pabbo.compass.training.galleries import play_galleries
from pabbo.compass.training.prediction import WEIGHTS, prediction_losses
from pabbo.compass.training.rollout import Episodes, play
from pabbo.fallbacks.galleries import SMALLEST_GALLERY
from pabbo.tasks.batch import TaskBatch, full_precision
from pabbo.tasks.stream import common
from pabbo.training.config import RolloutConfig
from pabbo.training.costs import Cost, root
from pabbo.training.objective import LossPart, Regrets
from pabbo.training.people import People, varied

MOST_GALLERY_PAIRS = 96


class CompassObjective:
    """An `Objective`. It runs in float32 throughout, since the network inverts matrices."""

    def __init__(
        self,
        network: CompassNetwork,
        config: RolloutConfig,
        people: People | None = None,
        cost: Cost = root,
    ) -> None:
        self.network, self.config, self.cost = network, config, cost
        self.people = people or partial(varied, exact=config.exact)
        self.validation_people = people or varied

    def warm_up(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        return self._losses(tasks, generator, reinforce=False)

    def reinforce(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        return self._losses(tasks, generator, reinforce=self.config.policy_weight > 0)

    def validate(self, tasks: TaskBatch, duels: int, generator: torch.Generator) -> Regrets:
        """In felt regret, after one random duel and `duels` more."""
        with full_precision(generator.device):
            environment = Environment(
                self.network.layers(), tasks, 1, generator, self.validation_people
            )
            opening = torch.arange(duels + 1, device=generator.device) == 0
            episodes = play(environment, opening.expand(len(tasks.best), -1), explore=False)
        return Regrets(
            episodes.transcript.felt.amin((1, 2)), episodes.transcript.recommended[:, -1, 0]
        )

    def _losses(
        self, tasks: TaskBatch, generator: torch.Generator, reinforce: bool
    ) -> Iterator[LossPart]:
        config = self.config
        shared = common(generator)
        duels, splits = self._lengths(shared)
        size = self._gallery_size(shared)
        with full_precision(generator.device):
            layers, part = self.network.layers(), None
            environment = Environment(
                layers, tasks, config.trajectories, generator, self.people, self.cost
            )
            if size:
                questions = min(duels * 3 // 2, MOST_GALLERY_PAIRS) // (size - 1) + 1
                transcript = play_galleries(environment, questions, size)
                splits = [max(1, round(x / duels * questions)) * (size - 1) for x in splits]
            else:
                at_random = self._at_random(environment, duels)
                episodes = play(environment, at_random, explore=True)
                part = self._acquisition(environment, episodes, (~at_random).float(), reinforce)
                transcript = episodes.transcript
        if part:
            yield part
        for answered in splits:
            with full_precision(generator.device):
                losses = prediction_losses(environment, transcript, answered)
                total = sum(WEIGHTS[name] * loss for name, loss in losses.items())
            metrics = {name: loss.detach() / len(splits) for name, loss in losses.items()}
            yield LossPart(config.prediction_weight * total / len(splits), metrics)

    def _lengths(self, generator: torch.Generator) -> tuple[int, list[int]]:
        """The horizon, mostly near the middle of its range, and the histories to predict from."""
        config = self.config
        lots = torch.rand(config.splits + 2, generator=generator, device=generator.device).tolist()
        fewest = config.min_duels or config.duels
        duels = round(fewest * (config.duels / fewest) ** ((lots.pop() + lots.pop()) / 2))
        shares = [(place + lot) / len(lots) for place, lot in enumerate(lots)]
        return duels, [min(int((duels + 1) * share**0.8), duels) for share in shares]

    def _gallery_size(self, generator: torch.Generator) -> int:
        """0 for a batch of duels. Small galleries are the likeliest."""
        if not (share := self.config.galleries):
            return 0
        lot = torch.rand((), generator=generator, device=generator.device).item() / share
        return int(SMALLEST_GALLERY + 4 * lot**1.5 + 0.5) if lot < 1 else 0

    @staticmethod
    def _at_random(environment: Environment, duels: int) -> Tensor:
        """Most first duels, and some whole episodes, which stand for imported answers."""
        lots = environment.uniform(len(environment.unit), 2)
        opening = torch.arange(duels, device=lots.device) == 0
        return (lots[:, :1] < (0.18 if environment.pool else 0.04)) | (
            opening & (lots[:, 1:] < 0.7)
        )

    def _acquisition(
        self, environment: Environment, episodes: Episodes, own: Tensor, reinforce: bool
    ) -> LossPart:
        log_policy = policy.log_policy(environment, episodes.offers)
        rule = policy.log_rule(environment, episodes.offers)
        advantage, critic_loss = policy.critique(environment, episodes, self.config.discount)
        if reinforce:
            loss = policy.reinforce_loss(
                log_policy, rule, episodes.chosen, advantage, own, self.config.leash
            )
            loss = self.config.policy_weight * loss
        else:
            loss = 0.3 * policy.cross_entropy(rule, log_policy)
        metrics = {
            "critic_loss": critic_loss.detach(),
            "entropy": policy.cross_entropy(log_policy, log_policy).detach(),
            "felt_regret": episodes.transcript.recommended[:, -1, 0].mean(),
        }
        return LossPart(loss + 0.1 * critic_loss, metrics)
