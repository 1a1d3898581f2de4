"""The losses of PABBO, algorithm 1, for the paper's network.

A step rolls out without gradients and then replays the states a micro-batch at a time, so memory
does not grow with the horizon or the number of trajectories. The first half of a task's points
supplies its query set and the second half its prediction set.
"""

from collections.abc import Iterator
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from pabbo.model.paper import PaperNetwork, repeats
from pabbo.tasks.batch import TaskBatch
from pabbo.training.answers import answer
from pabbo.training.config import RolloutConfig
from pabbo.training.objective import LossPart, Regrets
from pabbo.training.returns import advantages, ranks


class Rollout(NamedTuple):
    """An episode is one trajectory on one task. Those of a task are adjacent."""

    points: Tensor
    """(tasks, candidates, dimensions): the query sets."""
    pairs: Tensor
    """(tasks, pairs, 2): the candidate pairs, as rows of `points`."""
    actions: Tensor
    """(episodes, duels): the pairs that were asked."""
    outcomes: Tensor
    """(episodes, duels)."""


class PaperObjective:
    def __init__(self, network: PaperNetwork, config: RolloutConfig) -> None:
        self.network, self.config = network, config

    def warm_up(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        return self._prediction_losses(tasks, generator, weight=1.0)

    def reinforce(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        rollout = self.roll_out(tasks, generator)
        yield from self.replay(rollout, self.weights(tasks, rollout))
        yield from self._prediction_losses(tasks, generator, self.config.prediction_weight)

    @torch.no_grad()
    def roll_out(self, tasks: TaskBatch, generator: torch.Generator) -> Rollout:
        config, device = self.config, tasks.points.device
        count = min(config.candidates, tasks.points.shape[1] // 2)
        pairs = distinct_pairs(len(tasks.points), count, config.pairs, generator)
        shortest = config.min_duels or config.duels
        horizon = torch.randint(shortest, config.duels + 1, (), generator=generator, device=device)
        shape = (len(pairs) * config.trajectories, min(int(horizon), pairs.shape[1]))
        outcomes = tasks.utilities.new_zeros(shape)
        rollout = Rollout(tasks.points[:, :count], pairs, pairs.new_zeros(shape), outcomes)
        roles = self.network.embed_roles(rollout.points)
        episodes = torch.arange(shape[0], device=device)
        task = episodes // config.trajectories
        for asked in range(shape[1]):
            parts = episodes.split(config.micro_batch)
            scores = torch.cat([self._scores(rollout, roles, part, asked) for part in parts])
            rollout.actions[:, asked] = action = sample(scores, generator)
            first, second = tasks.utilities[task[:, None], pairs[task, action]].unbind(-1)
            outcomes[:, asked] = answer(first - second, generator, config.noise)
        return rollout

    def weights(self, tasks: TaskBatch, rollout: Rollout) -> Tensor:
        """(episodes, duels): the advantage of each action, whose reward is the best so far."""
        config = self.config
        values = tasks.utilities[:, : rollout.points.shape[1]]
        values = ranks(values) if config.reward == "ranking" else values
        task = torch.arange(len(values), device=values.device)[:, None, None]
        actions = rollout.actions.unflatten(0, (len(values), -1))
        rewards = values[task[..., None], rollout.pairs[task, actions]].amax(-1).cummax(-1).values
        weights = advantages(rewards, config.discount, config.estimator)
        # Tasks differ in scale by orders of magnitude, and the steepest would drown the rest.
        scale = weights.square().mean((1, 2), keepdim=True).sqrt()
        return (weights / (scale + 1e-4)).flatten(0, 1)

    def replay(self, rollout: Rollout, weights: Tensor) -> Iterator[LossPart]:
        """Equation 3, as a mean over the states."""
        episodes = torch.arange(len(weights), device=weights.device)
        for asked in range(weights.shape[1]):
            for part in episodes.split(self.config.micro_batch):
                log_policy = self._scores(rollout, None, part, asked).log_softmax(-1)
                taken = log_policy.gather(1, rollout.actions[part, asked, None])[:, 0]
                loss = -(weights[part, asked] * taken).sum() / weights.numel()
                entropy = -taken.sum() / weights.numel()
                metrics = {"policy_loss": loss.item(), "entropy": entropy.item()}
                yield LossPart(self.config.policy_weight * loss, metrics)

    def _scores(
        self, rollout: Rollout, roles: Tensor | None, episodes: Tensor, asked: int
    ) -> Tensor:
        """(episodes, pairs): equation 2's logits after `asked` duels, the asked pairs masked.

        `roles` embeds all the query sets. Without it, those that are needed are embedded here.
        """
        network = self.network
        row = task = episodes // self.config.trajectories
        if roles is None:
            needed, row = task.unique_consecutive(return_inverse=True)
            roles = network.embed_roles(rollout.points[needed])
        past = rollout.actions[episodes, :asked]
        shown = roles[row[:, None, None], rollout.pairs[task[:, None], past]]
        duels = network.embed_duels(*shown.unbind(2), rollout.outcomes[episodes, :asked])
        tokens = network.read(network.encode(duels), roles[:, :, 0].index_select(0, row))
        scores = network.acquisition(tokens, rollout.pairs[task], asked, rollout.actions.shape[1])
        return scores.scatter(1, past, -torch.inf)

    def _prediction_losses(
        self, tasks: TaskBatch, generator: torch.Generator, weight: float
    ) -> Iterator[LossPart]:
        """Equation 5, as a mean over random splits of the prediction set."""
        config, network, device = self.config, self.network, tasks.points.device
        half = tasks.points.shape[1] // 2
        points, utilities = tasks.points[:, half:], tasks.utilities[:, half:]
        count = min(points.shape[1], config.prediction_duels)
        points, utilities = points[:, :count], utilities[:, :count]
        pairs = distinct_pairs(len(points), count, config.prediction_duels, generator)
        task = torch.arange(len(points), device=device)
        first, second = utilities[task[:, None, None], pairs].unbind(-1)
        outcomes = answer(first - second, generator, config.noise)
        duels = pairs.shape[1]
        for _ in range(config.splits):
            order = torch.randperm(duels, generator=generator, device=device)
            largest = min(config.max_context, duels - 1)
            size = torch.randint(largest + 1, (), generator=generator, device=device)
            context, targets = order.tensor_split([int(size)])
            for part in task.split(config.micro_batch):
                row = torch.arange(len(part), device=device)[:, None, None]
                shown = network.embed_roles(points[part][row, pairs[part][:, context]])
                history = network.embed_duels(*shown.unbind(2), outcomes[part][:, context])
                tokens = network.read(network.encode(history), network.embed_points(points[part]))
                mean, deviation = network.predict(tokens)
                noise = torch.randn(mean.shape, generator=generator, device=device)
                first, second = (mean + deviation * noise)[row, pairs[part][:, targets]].unbind(-1)
                # A tie's label is one half, which pulls the two utilities together.
                loss = functional.binary_cross_entropy_with_logits(
                    first - second, outcomes[part][:, targets]
                )
                loss = loss * len(part) / (len(task) * config.splits)
                yield LossPart(weight * loss, {"prediction_loss": loss.item()})

    @torch.no_grad()
    def validate(self, tasks: TaskBatch, duels: int, generator: torch.Generator) -> Regrets:
        network = self.network
        task = torch.arange(len(tasks.points), device=tasks.points.device)[:, None]
        shown, values, outcomes = (
            tasks.points[:, :0],
            tasks.utilities[:, :0],
            tasks.utilities[:, :0],
        )

        def read(points: Tensor) -> Tensor:
            roles = network.embed_roles(shown)
            history = network.embed_duels(roles[:, 0::2], roles[:, 1::2], outcomes)
            return network.read(network.encode(history), network.embed_points(points))

        for asked in range(duels):
            points, utilities = self._fresh_query_set(tasks, generator)
            scores = network.acquisition.score_all(read(points), asked, duels)
            # A finite penalty leaves something to ask when a small pool has run out of duels.
            scores -= 1e4 * repeats(points, shown[:, 0::2], shown[:, 1::2])
            action = sample(scores.flatten(1), generator)
            pair = torch.stack([action // points.shape[1], action % points.shape[1]], dim=1)
            shown = torch.cat([shown, points[task, pair]], dim=1)
            values = torch.cat([values, utilities[task, pair]], dim=1)
            outcome = answer(values[:, -2] - values[:, -1], generator, self.config.noise)
            outcomes = torch.cat([outcomes, outcome[:, None]], dim=1)
        recommended = values[task, network.predict(read(shown))[0].argmax(1, keepdim=True)]
        return Regrets(tasks.best - values.amax(1), tasks.best - recommended[:, 0])

    def _fresh_query_set(
        self, tasks: TaskBatch, generator: torch.Generator
    ) -> tuple[Tensor, Tensor]:
        count, available, dimensions = tasks.points.shape
        device, candidates = tasks.points.device, self.config.candidates
        if tasks.landscape is None:
            rows = torch.randperm(available, generator=generator, device=device)[:candidates]
            return tasks.points[:, rows], tasks.utilities[:, rows]
        points = torch.rand(count, candidates, dimensions, generator=generator, device=device)
        points = tasks.landscape.snap(points)
        return points, tasks.landscape.utility(points)


def distinct_pairs(tasks: int, count: int, pairs: int, generator: torch.Generator) -> Tensor:
    """(tasks, pairs, 2): different random pairs of `count` points, or all there are if fewer.

    The points of a task are in random order, so all tasks can share one draw.
    """
    device = generator.device
    every = torch.triu_indices(count, count, 1, device=device).T
    chosen = every[torch.randperm(len(every), generator=generator, device=device)[:pairs]]
    swapped = torch.rand(len(chosen), 1, generator=generator, device=device) < 0.5
    return torch.where(swapped, chosen.flip(1), chosen).expand(tasks, -1, -1)


def sample(scores: Tensor, generator: torch.Generator) -> Tensor:
    """One draw from the softmax of each row, by the Gumbel trick."""
    uniform = torch.rand(scores.shape, generator=generator, device=scores.device)
    return (scores - (-uniform.clamp_min(1e-20).log()).log()).argmax(-1)
