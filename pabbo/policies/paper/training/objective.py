"""The losses of PABBO, algorithm 1, for the paper's network.

A step rolls out without gradients and then replays the states, many duels of the episodes in each
pass. Memory holds one pass's graph whatever the horizon and the trajectories. The first half of a
task's points supplies its query set and the second half its prediction set.

The host waits for the device three times, for sizes: the horizon, the candidates in use and the
lengths of the splits.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import torch
from einops import repeat
from torch import Tensor
from torch.nn import functional

from pabbo.policies.paper.model.network import PaperNetwork, repeats
from pabbo.policies.paper.model.reconcile import reconcile
from pabbo.policies.paper.training.credit import Credit, Rollout, assign_credit
from pabbo.policies.paper.training.passes import passes
from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.people import People, Respondents, paper
from pabbo.training.config import RolloutConfig
from pabbo.training.objective import LossPart, Regrets
from pabbo.training.sampling import distinct_pairs, sample, stratified_sample


class PaperObjective:
    def __init__(
        self, network: PaperNetwork, config: RolloutConfig, people: People | None = None
    ) -> None:
        self.network, self.config = network, config
        self.people = people or partial(paper, noise=config.noise)
        self.budget = config.micro_batch * (config.duels + config.candidates)
        """The tokens of a pass: as many as `micro_batch` states have at the end of a rollout."""

    def warm_up(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        return self._prediction_losses(tasks, generator, weight=1.0)

    def reinforce(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        rollout = self.roll_out(tasks, generator)
        yield from self.replay(rollout, assign_credit(rollout, self.config), generator)
        yield from self._prediction_losses(tasks, generator, self.config.prediction_weight)

    @torch.no_grad()
    def roll_out(self, tasks: TaskBatch, generator: torch.Generator) -> Rollout:
        config, network, device = self.config, self.network, tasks.points.device
        count = min(config.candidates, tasks.points.shape[1] // 2)
        shared = tasks.shape_generator or generator
        pairs = distinct_pairs(1, count, config.pairs, shared)
        shortest = config.min_duels or config.duels
        longest = torch.randint(shortest, config.duels + 1, (), generator=shared, device=device)
        horizon, sets = min(int(longest), pairs.shape[1]), 1
        points, utilities = tasks.points[:, :count], tasks.utilities[:, :count]
        if config.fresh_queries:
            half, sets = tasks.points.shape[1] // 2, horizon
            own = replace(tasks, points=tasks.points[:, :half], utilities=tasks.utilities[:, :half])
            points, utilities = _query_sets(own, sets, count, generator)
        shape = (len(points) * config.trajectories, horizon)
        rollout = Rollout(
            points,
            utilities,
            pairs + count * (torch.arange(horizon, device=device) % sets)[:, None, None],
            actions=pairs.new_zeros(shape),
            outcomes=utilities.new_zeros(shape),
            policy=utilities.new_zeros(*shape, pairs.shape[1]),
        )
        # Some candidates are in no pair, a seventh at the paper's sizes, and need no reading.
        used, pairs = pairs.unique(return_inverse=True)
        points, utilities = (x.unflatten(1, (sets, count))[:, :, used] for x in (points, utilities))
        roles = network.embed_roles(points)
        task = torch.arange(shape[0], device=device) // config.trajectories
        duels = network.start.new_zeros(*shape, network.config.width)
        people = Respondents(self.people, tasks, config.trajectories, generator)
        for asked in range(horizon):
            current = asked % sets
            if asked < sets:
                candidates = roles[task, current, :, 0]
            parts = (x.split(config.micro_batch) for x in (duels[:, :asked], candidates))
            tokens = map(network, *parts)
            scores = torch.cat([network.acquisition(x, pairs, asked, horizon) for x in tokens])
            scores.scatter_(1, rollout.actions[:, current:asked:sets], -torch.inf)
            rollout.policy[:, asked] = scores.softmax(-1)
            rollout.actions[:, asked] = action = sample(scores, generator)
            shown = task[:, None], pairs[0, action]
            outcome = people.answer(utilities[:, current][shown][:, None], asked)[:, 0]
            rollout.outcomes[:, asked] = outcome
            first, second = roles[:, current][shown].unbind(1)
            duels[:, asked] = network.embed_duels(first, second, outcome)
        return rollout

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
        (episodes, horizon), states = rollout.actions.shape, rollout.actions.numel()
        promise = rollout.policy * credit.gains
        expected = promise.sum(-1)
        entropy = torch.special.entr(rollout.policy).sum(-1) / states
        drawn = [stratified_sample(x, config.rivals, generator) for x in (rollout.policy, promise)]
        task = torch.arange(episodes, device=device) // config.trajectories
        compared = torch.cat([*drawn, rollout.actions[..., None]], dim=2)
        times = torch.arange(horizon, device=device)
        compared = rollout.pairs[times[:, None], compared]
        compared = rollout.points[task[:, None, None, None], compared]
        # That is (episodes, duels, pairs, 2, dimensions), and the last pair is the one asked.
        slots = torch.arange(2 * compared.shape[2], device=device).view(1, -1, 2)
        for rows, stages, longest in passes(episodes, range(horizon), slots.numel(), self.budget):
            block = rows, stages
            first, second = network.embed_roles(compared[rows, :longest, -1]).unbind(2)
            duels = network.embed_duels(first, second, rollout.outcomes[rows, :longest])
            options = network.embed_points(compared[block].flatten(2, 3))
            asked = times[stages].repeat(len(duels))
            duels = repeat(
                duels, "episode duel width -> (episode t) duel width", t=options.shape[1]
            )
            tokens = network(duels, options.flatten(0, 1), asked)
            scores = network.acquisition(tokens, slots, asked[:, None, None], horizon)
            scores = scores.unflatten(0, options.shape[:2]).split(config.rivals, dim=-1)
            rival, improver, chosen = (x.mean(-1) for x in scores)
            later = credit.chosen[block] * (chosen - rival)
            loss = -(later + expected[block] * (improver - rival)).sum() / states
            metrics = {"policy_loss": loss.detach(), "entropy": entropy[block].sum()}
            yield LossPart(config.policy_weight * loss, metrics)

    def _prediction_losses(
        self, tasks: TaskBatch, generator: torch.Generator, weight: float
    ) -> Iterator[LossPart]:
        """Equation 5, as a mean over random splits of the prediction set.

        A split is an order of the duels and a size: that many are context, the rest targets.
        """
        config, network, device = self.config, self.network, tasks.points.device
        half = tasks.points.shape[1] // 2
        points, utilities = tasks.points[:, half:], tasks.utilities[:, half:]
        count = min(points.shape[1], config.prediction_duels)
        points, utilities = points[:, :count], utilities[:, :count]
        pairs = distinct_pairs(len(points), count, config.prediction_duels, generator)
        task = torch.arange(len(points), device=device)
        people = Respondents(self.people, tasks, 1, generator)
        outcomes = people.answer(utilities[task[:, None, None], pairs], answered=0)
        duels, splits = pairs.shape[1], config.splits
        orders = torch.rand(splits, duels, generator=generator, device=device).argsort()
        largest = min(config.max_context, duels - 1)
        sizes = torch.randint(largest + 1, (splits,), generator=generator, device=device).sort()[0]
        noise = torch.randn(len(task), splits, count, generator=generator, device=device)
        targets = torch.arange(duels, device=device) >= sizes[:, None]
        shares = targets / (targets.sum(1, keepdim=True) * splits * len(task))
        for rows, stages, longest in passes(len(task), sizes.tolist(), count, self.budget):
            roles = network.embed_roles(points[rows])
            ordered, answers = pairs[rows, orders[stages]], outcomes[rows, orders[stages]]
            first, second = _pick(roles, ordered[:, :, :longest]).unbind(3)
            context = network.embed_duels(first, second, answers[..., :longest]).flatten(0, 1)
            options = repeat(roles[:, :, 0], "task ... -> (task split) ...", split=ordered.shape[1])
            tokens = network(context, options, sizes[stages].repeat(len(roles)))
            mean, deviation = network.predict(tokens.unflatten(0, ordered.shape[:2]))
            sampled = mean + deviation * noise[rows, stages]
            first, second = sampled.gather(2, ordered.flatten(2)).view_as(ordered).unbind(-1)
            # A tie's label is one half, which pulls the two utilities together.
            loss = functional.binary_cross_entropy_with_logits(
                first - second, answers, shares[stages], reduction="sum"
            )
            yield LossPart(weight * loss, {"prediction_loss": loss.detach()})

    @torch.no_grad()
    def validate(self, tasks: TaskBatch, duels: int, generator: torch.Generator) -> Regrets:
        network = self.network
        task = torch.arange(len(tasks.points), device=tasks.points.device)[:, None]
        shown = tasks.points[:, :0]
        values = outcomes = tasks.utilities[:, :0]
        people = Respondents(self.people, tasks, 1, generator)

        def read(points: Tensor) -> Tensor:
            roles = network.embed_roles(shown)
            history = network.embed_duels(roles[:, 0::2], roles[:, 1::2], outcomes)
            return network(history, network.embed_points(points))

        for asked in range(duels):
            points, utilities = _query_sets(tasks, 1, self.config.candidates, generator)
            scores = network.acquisition.score_all(read(points), asked, duels)
            # A finite penalty leaves something to ask when a small pool has run out of duels.
            scores -= 1e4 * repeats(points, shown[:, 0::2], shown[:, 1::2])
            action = sample(scores.flatten(1), generator)
            pair = torch.stack([action // points.shape[1], action % points.shape[1]], dim=1)
            shown = torch.cat([shown, points[task, pair]], dim=1)
            values = torch.cat([values, utilities[task, pair]], dim=1)
            outcomes = torch.cat([outcomes, people.answer(values[:, None, -2:], asked)], dim=1)
        rows = (shown[:, :, None] == shown[:, None]).all(-1).int().argmax(-1).view(len(task), -1, 2)
        believed = reconcile(network.predict(read(shown))[0], rows, outcomes)
        recommended = values[task, believed.gather(1, rows.flatten(1)).argmax(1, keepdim=True)]
        return Regrets(tasks.best - values.amax(1), tasks.best - recommended[:, 0])


def _query_sets(
    tasks: TaskBatch, sets: int, count: int, generator: torch.Generator
) -> tuple[Tensor, Tensor]:
    """The points and utilities of `sets` random query sets, end to end."""
    (size, available, dimensions), device = tasks.points.shape, tasks.points.device
    if tasks.landscape is None:
        uniforms = torch.rand(sets, available, generator=generator, device=device)
        rows = uniforms.argsort()[:, :count].flatten()
        return tasks.points[:, rows], tasks.utilities[:, rows]
    points = torch.rand(size, sets * count, dimensions, generator=generator, device=device)
    points = tasks.landscape.snap(points)
    return points, tasks.landscape.utility(points)


def _pick(embedded: Tensor, rows: Tensor) -> Tensor:
    """Select each task's `rows` of `embedded`, in the way that has the fastest backward pass."""
    task = torch.arange(len(rows), device=rows.device)
    flat = (rows.flatten(1) + embedded.shape[1] * task[:, None]).flatten()
    return embedded.flatten(0, 1).index_select(0, flat).view(*rows.shape, *embedded.shape[2:])
