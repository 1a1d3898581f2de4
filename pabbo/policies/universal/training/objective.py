"""The losses of the network for any dimension.

- The prediction head learns by BCE on the answers to duels that were not asked.
- The progress head learns which candidates would improve on the anchor, and by how much. Training
  knows this for every candidate, not just the one asked, which makes it the richest signal.
- The acquisition head learns by REINFORCE, rewarded with the progress of the recommended option.
"""

from collections.abc import Iterator
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from pabbo.policies.universal.model.network import (
    BankReading,
    ChallengerAppraisal,
    UniversalNetwork,
    situation,
)
from pabbo.policies.universal.training.simulation import Challengers, Simulation
from pabbo.tasks.batch import TaskBatch
from pabbo.training.config import RolloutConfig
from pabbo.training.objective import LossPart, Regrets
from pabbo.training.returns import advantages
from pabbo.training.sampling import categorical

EXCLUDED = -1e4
MIXED_SHARE = 0.12
"""The share of batches in which some duels start from a random option, as a user's own would."""


class Turn(NamedTuple):
    """One state of a batch of episodes, and the network's view of it."""

    reading: BankReading
    anchor: Tensor
    candidates: Challengers
    appraisal: ChallengerAppraisal
    excluded: Tensor
    """(episodes, candidates): those that equal the anchor."""


class UniversalObjective:
    """An `Objective`.

    Neighbouring states teach much the same, so gradients pass through the network in about
    `splits` states of an episode, as they occur. Only the acquisition head is replayed in all.
    """

    def __init__(self, network: UniversalNetwork, config: RolloutConfig) -> None:
        self.network, self.config = network, config

    def warm_up(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        """Learn from the histories of a blind hill climber, which cost next to nothing."""
        simulation = self._simulation(tasks, 1, generator)
        horizon = self._horizon(simulation)
        champion = torch.zeros_like(tasks.best, dtype=torch.long)
        level = torch.zeros_like(simulation.duels.points)
        for _ in range(1 + int(simulation.shared() * horizon)):
            options = simulation.candidates(simulation.duels.point(champion), level, 16)
            challenger = simulation.show(
                options.take((simulation.uniform(len(champion), 1) * 16).long())
            )
            champion = torch.where(simulation.ask(champion, challenger) < 0.5, challenger, champion)
        yield self._supervised_loss(simulation, self._turn(simulation), 1.0)

    def reinforce(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        config = self.config
        simulation = self._simulation(tasks, config.trajectories, generator)
        horizon = self._horizon(simulation)
        mixing = 0.4 * float(simulation.shared() < MIXED_SHARE)
        supervised = set(simulation.uniform(horizon - 1).argsort()[: config.splits].tolist())
        self._open(simulation)

        steps, merits = [], []
        for step in range(horizon - 1):
            with torch.set_grad_enabled(step in supervised):
                turn = self._turn(simulation, mixing)
            if step in supervised:
                yield self._supervised_loss(
                    simulation, turn, config.prediction_weight / len(supervised)
                )
            with torch.no_grad():
                merits.append(self._merit(simulation, turn.reading))
                stage = situation(simulation.duels, horizon, simulation.finite)
                chances = self._logits(turn.appraisal.traits, stage, turn.excluded).softmax(-1)
                choice = categorical(chances, generator)
                simulation.ask(turn.anchor, simulation.show(turn.candidates.take(choice)))
            steps.append((turn.appraisal.traits, stage, turn.excluded, choice))
        with torch.no_grad():
            merits.append(
                self._merit(simulation, self.network.read(simulation.duels, simulation.finite))
            )

        traits, stages, excluded, choices = (torch.stack(x, 1) for x in zip(*steps, strict=True))
        rewards = torch.stack(merits, 1).diff().unflatten(0, (-1, config.trajectories))
        weights = advantages(rewards, config.discount, config.estimator).flatten(0, 1)
        log_chances = self._logits(traits, stages, excluded).log_softmax(-1).gather(-1, choices)
        loss = -(weights * log_chances[..., 0]).mean()
        metrics = {"policy_loss": loss.detach(), "reward": rewards.sum(-1).mean()}
        yield LossPart(config.policy_weight * loss, metrics)

    @torch.no_grad()
    def validate(self, tasks: TaskBatch, duels: int, generator: torch.Generator) -> Regrets:
        simulation = self._simulation(tasks, 1, generator)
        self._open(simulation)
        for _ in range(duels - 1):
            turn = self._turn(simulation)
            stage = situation(simulation.duels, duels, simulation.finite)
            choice = self._logits(turn.appraisal.traits, stage, turn.excluded).argmax(-1, True)
            simulation.ask(turn.anchor, simulation.show(turn.candidates.take(choice)))
        # Tasks differ vastly in scale, so the unit is the mean regret of a random option.
        unit = simulation.regret(simulation.sample.utilities).mean(-1, keepdim=True) + 1e-9
        regrets = (simulation.regret(simulation.truth) / unit).masked_fill(
            ~simulation.duels.real, torch.inf
        )
        recommended = self.network.read(simulation.duels, simulation.finite).recommended
        return Regrets(regrets.amin(-1), regrets.gather(1, recommended[:, None])[:, 0])

    def _simulation(self, tasks: TaskBatch, repeats: int, generator: torch.Generator) -> Simulation:
        return Simulation(
            tasks, repeats, self.config.noise, self.config.reward == "ranking", generator
        )

    def _horizon(self, simulation: Simulation) -> int:
        """Beta(2, 3) on a log scale: long episodes cost far more, so they are rare."""
        longest = max(self.config.duels, 2)
        shortest = max(self.config.min_duels or longest, 2)
        return round(
            shortest * (longest / shortest) ** float(simulation.shared(4).sort().values[1])
        )

    @staticmethod
    def _open(simulation: Simulation) -> None:
        """The first duel is between two random options."""
        second = simulation.show(
            Challengers(simulation.sample.points[:, 1:2], simulation.sample.utilities[:, 1:2])
        )
        simulation.ask(torch.zeros_like(second), second)

    def _turn(self, simulation: Simulation, mixing: float = 0.0) -> Turn:
        """Read the histories, and appraise challengers for the recommended options."""
        # While every duel has been a tie no option is worth defending, so both are new.
        fresh = simulation.duels.tied.all(-1) | (simulation.uniform(len(simulation.truth)) < mixing)
        rows = None
        if fresh.any():
            stranger, seen = simulation.strangers(1), simulation.seen
            points = torch.where(fresh[:, None, None], stranger.points, seen.points[:, :1])
            utilities = torch.where(fresh[:, None], stranger.utilities, seen.utilities[:, :1])
            rows = simulation.show(Challengers(points, utilities))
        reading = self.network.read(simulation.duels, simulation.finite)
        anchor = reading.recommended if rows is None else rows.where(fresh, reading.recommended)
        point = simulation.duels.point(anchor)
        with torch.no_grad():
            slopes = reading.context.belief.slopes(point)
            candidates = simulation.candidates(point, slopes, self.config.candidates)
        appraisal = self.network.appraise(reading, anchor, candidates.points)
        excluded = (candidates.points == point[:, None]).all(-1)
        return Turn(reading, anchor, candidates, appraisal, excluded)

    def _logits(self, traits: Tensor, stage: Tensor, excluded: Tensor) -> Tensor:
        return self.network.acquire(traits, stage).masked_fill(excluded, EXCLUDED)

    @staticmethod
    def _merit(simulation: Simulation, reading: BankReading) -> Tensor:
        return simulation.merit(simulation.truth.gather(1, reading.recommended[:, None])).mean(
            (1, 2)
        )

    def _supervised_loss(self, simulation: Simulation, turn: Turn, weight: float) -> LossPart:
        prediction, progress = (
            self._prediction_loss(simulation, turn),
            _progress_loss(simulation, turn),
        )
        metrics = {"prediction_loss": prediction.detach(), "progress_loss": progress.detach()}
        loss = weight * (prediction + progress)
        return LossPart(loss, {name: weight * value for name, value in metrics.items()})

    def _prediction_loss(self, simulation: Simulation, turn: Turn) -> Tensor:
        """BCE on candidates and seen options against the leader, and on any two options."""
        episodes, size = len(simulation.truth), 8

        def some(options: Challengers, count: Tensor | int) -> Challengers:
            return options.take((simulation.uniform(episodes, size) * count).long())

        offered, shown = turn.candidates.points.shape[1], simulation.duels.real.sum(-1, True)
        leader = simulation.seen.take(turn.reading.context.leader[:, None].expand(-1, size))
        rivals = turn.reading.utilities.detach().masked_fill(~simulation.duels.real, -torch.inf)
        rivals = rivals.argsort(descending=True).gather(1, 1 % shown)
        sides = [
            [
                some(turn.candidates, offered),
                some(simulation.seen, shown),
                simulation.strangers(size),
            ],
            [leader, some(simulation.seen, shown), simulation.strangers(size)],
        ]
        sides[0].append(simulation.seen.take(rivals))
        sides[1].append(simulation.seen.take(turn.reading.recommended[:, None]))
        first, second = (
            Challengers(*(torch.cat(parts, 1) for parts in zip(*side, strict=True)))
            for side in sides
        )
        log_odds = self.network.preference(turn.reading, first.points, second.points)
        outcomes = simulation.answer(first.utilities - second.utilities)
        return binary_cross_entropy_with_logits(log_odds.float(), outcomes)


def _progress_loss(simulation: Simulation, turn: Turn) -> Tensor:
    """Cross-entropy weighted by each candidate's progress over the anchor.

    It is least when the softmax is proportional to *expected* progress, so its top candidate is the
    best greedy choice. Unlike the expected progress itself, it cannot collapse onto a few.
    """
    held = simulation.merit(simulation.truth.gather(1, turn.anchor[:, None]))
    progress = (simulation.merit(turn.candidates.utilities) - held).relu()
    logits = turn.appraisal.progress.float().masked_fill(turn.excluded[..., None], EXCLUDED)
    count = logits.shape[1]
    surprise = -(logits.log_softmax(1) + logits.new_full((), count).log())
    progress = progress.masked_fill(turn.excluded[..., None], 0)
    # Early states hold most of the progress. Evening that out a little leaves room for late ones.
    emphasis = 2 + len(simulation.duels) / 2
    return emphasis * (progress * surprise).mean()
