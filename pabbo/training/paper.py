"""The losses of PABBO, algorithm 1, for the paper's network.

A step rolls out without gradients and then replays the states a micro-batch at a time, so memory
holds one micro-batch's graph whatever the horizon and the trajectories. The first half of a task's
points supplies its query set and the second half its prediction set.
"""

from collections.abc import Iterator

import torch
from torch import Tensor
from torch.nn import functional

from pabbo.model.paper import PaperNetwork, repeats
from pabbo.model.reconcile import reconcile
from pabbo.tasks.batch import TaskBatch
from pabbo.training.answers import answer
from pabbo.training.config import RolloutConfig
from pabbo.training.credit import Credit, Rollout, assign_credit
from pabbo.training.objective import LossPart, Regrets
from pabbo.training.sampling import distinct_pairs, sample, stratified_sample


class PaperObjective:
    def __init__(self, network: PaperNetwork, config: RolloutConfig) -> None:
        self.network, self.config = network, config

    def warm_up(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        return self._prediction_losses(tasks, generator, weight=1.0)

    def reinforce(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        rollout = self.roll_out(tasks, generator)
        yield from self.replay(rollout, assign_credit(tasks, rollout, self.config), generator)
        yield from self._prediction_losses(tasks, generator, self.config.prediction_weight)

    @torch.no_grad()
    def roll_out(self, tasks: TaskBatch, generator: torch.Generator) -> Rollout:
        config, device = self.config, tasks.points.device
        count = min(config.candidates, tasks.points.shape[1] // 2)
        pairs = distinct_pairs(len(tasks.points), count, config.pairs, generator)
        shortest = config.min_duels or config.duels
        horizon = torch.randint(shortest, config.duels + 1, (), generator=generator, device=device)
        shape = (len(pairs) * config.trajectories, min(int(horizon), pairs.shape[1]))
        rollout = Rollout(
            tasks.points[:, :count],
            pairs,
            actions=pairs.new_zeros(shape),
            outcomes=tasks.utilities.new_zeros(shape),
            policy=tasks.utilities.new_zeros(*shape, pairs.shape[1]),
        )
        roles = self.network.embed_roles(rollout.points)
        episodes = torch.arange(shape[0], device=device)
        task = episodes // config.trajectories
        for asked in range(shape[1]):
            parts = episodes.split(config.micro_batch)
            scores = torch.cat([self._scores(rollout, roles, part, asked) for part in parts])
            rollout.policy[:, asked] = scores.softmax(-1)
            rollout.actions[:, asked] = action = sample(scores, generator)
            first, second = tasks.utilities[task[:, None], pairs[task, action]].unbind(-1)
            rollout.outcomes[:, asked] = answer(first - second, generator, config.noise)
        return rollout

    def _scores(self, rollout: Rollout, roles: Tensor, episodes: Tensor, asked: int) -> Tensor:
        """(episodes, pairs): equation 2's logits after `asked` duels, the asked pairs masked."""
        network, task = self.network, episodes // self.config.trajectories
        past = rollout.actions[episodes, :asked]
        first, second = _pick(roles, task, rollout.pairs[task[:, None], past]).unbind(2)
        duels = network.embed_duels(first, second, rollout.outcomes[episodes, :asked])
        tokens = network.read(network.encode(duels), roles[:, :, 0].index_select(0, task))
        scores = network.acquisition(tokens, rollout.pairs[task], asked, rollout.actions.shape[1])
        return scores.scatter(1, past, -torch.inf)

    def replay(
        self, rollout: Rollout, credit: Credit, generator: torch.Generator
    ) -> Iterator[LossPart]:
        """The policy gradient, as a mean over the states.

        The gradient of a log-probability is that of the pair's score less its mean under the
        policy. A few rivals drawn from the policy estimate that mean without bias, and a few
        improvers, drawn by probability times gain, do the same for the expected gain. Candidates
        do not attend to each other, so only these pairs' points need replaying.
        """
        config, network, device = self.config, self.network, rollout.actions.device
        horizon, states = rollout.actions.shape[1], rollout.actions.numel()
        promise = rollout.policy * credit.gains
        expected = promise.sum(-1)
        drawn = [stratified_sample(x, config.rivals, generator) for x in (rollout.policy, promise)]
        compared = torch.cat([*drawn, rollout.actions[..., None]], dim=2)
        slots = torch.arange(2 * compared.shape[2], device=device).view(1, -1, 2)
        entropy = torch.special.entr(rollout.policy).sum(-1) / states
        for episodes in torch.arange(len(compared), device=device).split(config.micro_batch):
            task = episodes // config.trajectories
            needed, row = task.unique_consecutive(return_inverse=True)
            for asked in range(horizon):
                state = episodes, asked
                past = rollout.pairs[task[:, None], rollout.actions[episodes, :asked]]
                options = rollout.pairs[task[:, None], compared[state]].flatten(1)
                roles = network.embed_roles(rollout.points[needed])
                first, second = _pick(roles, row, past).unbind(2)
                duels = network.embed_duels(first, second, rollout.outcomes[episodes, :asked])
                tokens = network.read(network.encode(duels), _pick(roles[:, :, 0], row, options))
                scores = network.acquisition(tokens, slots, asked, horizon)
                rival, improver, chosen = (x.mean(1) for x in scores.split(config.rivals, dim=1))
                later = credit.chosen[state] * (chosen - rival)
                loss = -(later + expected[state] * (improver - rival)).sum() / states
                metrics = {"policy_loss": loss.item(), "entropy": entropy[state].sum().item()}
                yield LossPart(config.policy_weight * loss, metrics)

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
            noise = torch.randn(utilities.shape, generator=generator, device=device)
            for part in task.split(config.micro_batch):
                row = torch.arange(len(part), device=device)[:, None, None]
                shown = network.embed_roles(points[part][row, pairs[part][:, context]])
                first, second = shown.unbind(2)
                history = network.embed_duels(first, second, outcomes[part][:, context])
                tokens = network.read(network.encode(history), network.embed_points(points[part]))
                mean, deviation = network.predict(tokens)
                sampled = mean + deviation * noise[part]
                first, second = sampled[row, pairs[part][:, targets]].unbind(-1)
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
        shown = tasks.points[:, :0]
        values = outcomes = tasks.utilities[:, :0]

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
        rows = (shown[:, :, None] == shown[:, None]).all(-1).int().argmax(-1).view(len(task), -1, 2)
        believed = reconcile(network.predict(read(shown))[0], rows, outcomes)
        recommended = values[task, believed.gather(1, rows.flatten(1)).argmax(1, keepdim=True)]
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


def _pick(embedded: Tensor, task: Tensor, rows: Tensor) -> Tensor:
    """embedded[task, rows] for each episode, by the indexing whose gradient is the quickest."""
    flat = (rows.flatten(1) + embedded.shape[1] * task[:, None]).flatten()
    return embedded.flatten(0, 1).index_select(0, flat).view(*rows.shape, *embedded.shape[2:])
