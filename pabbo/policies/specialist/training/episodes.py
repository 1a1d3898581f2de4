"""A batch of studies that the specialist plays with simulated people."""

from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from pabbo.policies.specialist.fitting.factors import ridge
from pabbo.policies.specialist.model.acquisition import PAIRS, Outlook
from pabbo.policies.specialist.model.arrays import Numbers, draw, floats
from pabbo.policies.specialist.model.belief import Belief, Likelihood
from pabbo.policies.specialist.model.options import Described, Limits
from pabbo.policies.specialist.model.specialist import Specialist
from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.people import Judges, People, Scale, Uniform, felt_regret, normal

RANDOM_OPENINGS = 0.5
"""The share of the episodes that begin with a random duel, as comparisons of methods do."""


class Tastes(NamedTuple):
    """The true utilities of the episodes' people: a fresh draw of the field, or a departure."""

    specialist: Specialist
    departed: Numbers
    """(episodes, 1): which of the two it is."""
    vectors: Numbers
    weights: Numbers
    heights: Numbers

    @classmethod
    def of(
        cls, specialist: Specialist, tasks: TaskBatch, departing: float, uniform: Uniform
    ) -> Self:
        """The share `departing` of them are drawn from the departures, and not from the `tasks`."""
        felt = felt_regret(-tasks.utilities, torch.ones_like(tasks.best[:, None])).cpu().numpy()
        prior, features = specialist.field.prior(), specialist.weights["option_features"]
        vectors = ridge(features[: felt.shape[1]].astype(float), felt.T, 1e-9).T
        kind, which = uniform(2, len(felt)).cpu().numpy()
        parts = draw(prior.departures[0].cumsum(), which)
        normals = normal(uniform(len(felt), prior.mean.shape[-1], 1)).cpu().numpy()
        weights = prior.mean[0, parts] + (prior.root[0, parts] @ normals)[..., 0]
        departed, heights = kind[:, None] < departing, specialist.field.heights[parts, None]
        return cls(specialist, departed, floats(vectors)[:, None], weights[:, None], heights)

    def felt(self, options: Described) -> Numbers:
        """(episodes, options)."""
        regrets = self.weights @ options.basis.mT - self.specialist.options.least(self.weights)
        departed = self.heights * np.log1p(regrets[:, 0].clip(min=0))
        return np.where(self.departed, departed, (self.vectors @ options.features.mT)[:, 0])


class Turn(NamedTuple):
    """One duel of every episode, and what came before it."""

    belief: Belief
    answers: Numbers
    outlook: Outlook
    duel: Described
    outcome: Tensor
    """(episodes, 1)."""


class Episodes(NamedTuple):
    turns: list[Turn]
    shown: Numbers
    """(episodes,): the least true felt regret among the options that were asked."""
    recommended: Numbers
    """(episodes,): the true felt regret of the recommendation in the end."""


def play(
    tastes: Tastes, limits: Limits, people: People, duels: int, uniform: Uniform, explore: bool
) -> Episodes:
    """Unless it is to `explore`, the policy asks its likeliest duel, as it does for a user."""
    specialist, count = tastes.specialist, len(tastes.departed)
    describe = specialist.options.describe
    random, lots = specialist.options.stored[: specialist.config.random], uniform(count, 3)
    judges = _judges(tastes, describe(random[None]), people, uniform, lots.device)
    first, step, chance = lots.cpu().numpy().T
    first, step = (first * len(random)).astype(int), (step * (len(random) - 1)).astype(int)
    openings = random[np.stack([first, (first + 1 + step) % len(random)], 1)]
    opens_at_random = chance[:, None, None] < (RANDOM_OPENINGS if explore else 1)

    belief, turns, shown = specialist.field.prior(count), [], np.full(count, np.inf)
    for asked in range(duels + 1):
        answers = np.full((count, 1), asked, np.float32)
        outlook = specialist.outlook(belief, answers, limits)
        if asked == duels:
            break
        scores = specialist.scores(outlook)
        if explore:  # Gumbel noise makes the highest score a draw from their softmax.
            scores = scores - np.log(-np.log(uniform(*scores.shape).cpu().numpy() + 1e-20))
        pairs = PAIRS[scores.argmax(-1)]
        duel = outlook.options[np.arange(count)[:, None], pairs]
        duel = duel if asked else np.where(opens_at_random, openings, duel)
        felt = tastes.felt(described := describe(duel))
        outcome = judges.answer(torch.tensor(felt, device=lots.device), asked, uniform(count, 3))
        turns.append(Turn(belief, answers, outlook, described, outcome))
        answer = Likelihood.of(outcome.cpu().numpy(), specialist.field.habits.lapse)
        belief = specialist.field.update(belief, described, answer)
        shown = np.minimum(shown, felt.min(axis=1))
    return Episodes(turns, shown, tastes.felt(describe(outlook.options[:, :1]))[:, 0])


def _judges(
    tastes: Tastes, random: Described, people: People, uniform: Uniform, device: torch.device
) -> Judges:
    felt = torch.tensor(tastes.felt(random), device=device)
    return people(Scale(felt, torch.ones_like(felt[:, :1]), tastes.specialist.is_table), uniform)
