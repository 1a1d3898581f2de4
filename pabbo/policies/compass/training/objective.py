"""One training step of the compass network."""

from collections.abc import Callable, Iterator
from functools import partial

import torch
from torch import Tensor

from pabbo.policies.compass.model.acquisition import PairFeatures
from pabbo.policies.compass.model.network import CompassNetwork
from pabbo.policies.compass.training.belief_losses import (
    LONG_POOL,
    POOL_WEIGHTS,
    WEIGHTS,
    Forecasts,
    belief_losses,
    forecast,
)
from pabbo.policies.compass.training.compiled import compiled_passes
from pabbo.policies.compass.training.critic import advantages, whole_return
from pabbo.policies.compass.training.effort import batch_effort
from pabbo.policies.compass.training.environment import Environment
from pabbo.policies.compass.training.galleries import roll_out_galleries
from pabbo.policies.compass.training.jitter import Jitter, JitteredLayers
from pabbo.policies.compass.training.plan import Plan
from pabbo.policies.compass.training.policy_losses import (
    cross_entropy,
    divergence,
    log_policy,
    reinforce_loss,
)
from pabbo.policies.compass.training.rollout import Episodes, Transcript, Turn, roll_out, take_turn
from pabbo.policies.compass.training.teacher import teacher_log_policy
from pabbo.tasks.batch import TaskBatch, full_precision
from pabbo.tasks.people import People, varied
from pabbo.training.balance import Effort
from pabbo.training.config import RolloutConfig
from pabbo.training.costs import Cost, root
from pabbo.training.objective import LossPart, Regrets

IMITATION_WEIGHT, CRITIC_WEIGHT, JITTER_WEIGHT = 0.3, 0.1, 0.15
"""The weights of three losses, beside those of the belief."""
RANDOM_OPENINGS = 0.7
"""The share of the episodes that open with a random duel, as those of a comparison do."""
RANDOM_BOXES, RANDOM_POOLS = 0.04, 0.18
"""The shares of the episodes in which every duel is random. They stand for imported answers."""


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
        self.take_turn: Callable[..., Turn] = take_turn
        self.forecast: Callable[..., Forecasts] = forecast
        if config.compile:
            self.take_turn, self.forecast = compiled_passes().take_turn, compiled_passes().forecast

    def warm_up(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        return self._losses(tasks, generator, reinforce=False)

    def reinforce(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        return self._losses(tasks, generator, reinforce=self.config.policy_weight > 0)

    def validate(self, tasks: TaskBatch, duels: int, generator: torch.Generator) -> Regrets:
        """In felt regret, after one random duel and `duels` more. It is never compiled."""
        with full_precision(generator.device):
            layers = self.network.layers()
            environment = Environment(layers, tasks, 1, generator, self.validation_people)
            opening = torch.arange(duels + 1, device=generator.device) == 0
            episodes = roll_out(environment, opening.expand(len(tasks.best), -1), explore=False)
        transcript = episodes.transcript
        return Regrets(transcript.felt.amin((1, 2)), transcript.recommended[:, -1, 0])

    def effort(self) -> Effort:
        return partial(batch_effort, self.config, self.network.layers().device.type == "cpu")

    def _losses(
        self, tasks: TaskBatch, generator: torch.Generator, reinforce: bool
    ) -> Iterator[LossPart]:
        """The acquisition head's loss, unless galleries are played, and then the belief's."""
        config, plan = self.config, Plan.draw(self.config, tasks.shape_generator or generator)
        repeats, part, jitter = config.trajectories, None, None
        if reinforce and config.jitter and plan.options == 2:
            jitter = Jitter(config.jitter, len(tasks.best), repeats, generator)
        with full_precision(generator.device):
            layers = JitteredLayers(self.network, jitter, True) if jitter else self.network.layers()
            environment = Environment(
                layers, tasks, repeats, generator, self.people, self.cost, same_luck=bool(jitter)
            )
            if plan.options > 2:
                transcript = roll_out_galleries(environment, plan.questions, plan.options)
            else:
                at_random = _at_random(environment, plan.questions)
                episodes = roll_out(environment, at_random, explore=True, take_turn=self.take_turn)
                part = self._acquisition(environment, episodes, (~at_random).float(), reinforce)
                transcript = episodes.transcript
        if part:
            yield part
        for place, answered in enumerate(plan.splits):
            afresh = place == plan.questions % len(plan.splits)  # Now an early one, now a late one.
            with full_precision(generator.device):
                loss, losses = self._belief(environment, transcript, answered, afresh, jitter)
            metrics = {name: each.detach() / len(plan.splits) for name, each in losses.items()}
            yield LossPart(loss / len(plan.splits), metrics)

    def _belief(
        self,
        environment: Environment,
        transcript: Transcript,
        answered: int,
        afresh: bool,
        jitter: Jitter | None,
    ) -> tuple[Tensor, dict[str, Tensor]]:
        """The belief's loss after so many answers, and the forecasts' losses within it."""
        config, pool = self.config, environment.pool
        if jitter:
            environment.layers = watched = JitteredLayers(self.network, jitter, playing=False)
        losses = belief_losses(environment, transcript, answered, self.forecast, afresh)
        weights = POOL_WEIGHTS if pool and pool.ids.shape[1] >= LONG_POOL else WEIGHTS
        total = torch.stack([weights[name] * loss for name, loss in losses.items()]).sum()
        total = config.prediction_weight * total
        if jitter:
            cost = whole_return(environment, transcript, config.discount, config.anytime)
            total = total + config.policy_weight * JITTER_WEIGHT * jitter.loss(watched, cost)
        return total, losses

    def _acquisition(
        self, environment: Environment, episodes: Episodes, on_policy: Tensor, reinforce: bool
    ) -> LossPart:
        config, is_pool = self.config, environment.space.is_pool
        before_duels = PairFeatures(*(field[:, :-1] for field in episodes.features))
        policy = log_policy(environment.layers, before_duels, is_pool)
        teacher = teacher_log_policy(before_duels, environment.roughness, environment.space.items)
        advantage, critic_loss = advantages(environment, episodes, config.discount, config.anytime)
        if reinforce:
            loss = config.policy_weight * reinforce_loss(
                policy, teacher, episodes.chosen, advantage, on_policy, kl_weight=config.leash
            )
        else:
            loss = IMITATION_WEIGHT * divergence(policy, teacher)
        metrics = {
            "critic_loss": critic_loss.detach(),
            "entropy": cross_entropy(policy, policy).detach(),
            "felt_regret": episodes.transcript.recommended[:, -1, 0].mean(),
        }
        return LossPart(loss + CRITIC_WEIGHT * critic_loss, metrics)


def _at_random(environment: Environment, duels: int) -> Tensor:
    """(episodes, duels): where a random pair is asked in place of the policy's."""
    of_episode, of_opening = environment.uniform(len(environment.unit), 2).split(1, -1)
    is_opening = torch.arange(duels, device=of_episode.device) == 0
    wholly_random = of_episode < (RANDOM_POOLS if environment.pool else RANDOM_BOXES)
    return wholly_random | (is_opening & (of_opening < RANDOM_OPENINGS))
