"""A batch of studies that the specialist plays with simulated people. All shapes are fixed."""

from typing import NamedTuple

import torch
from torch import Tensor

from pabbo.policies.specialist.model.acquisition import NOTHING_SHOWN, Acquisition, Outlook
from pabbo.policies.specialist.model.network import choose
from pabbo.tasks.people import Judges

LOTS_A_DUEL = 5
"""Uniform numbers: one for each option, and three for the answer."""
BARRED = -1e9


class States(NamedTuple):
    """What the policy knew before each duel. The first axis runs over duels, then episodes."""

    outlook: Outlook
    samples: Tensor
    """(states, SAMPLES): prototypes drawn from the belief."""
    best_shown: Tensor
    """(states, 1): the shown option with the least expected regret, or -1 if there is none."""
    closing: Tensor
    """(states, 1): 1 if the study was to end after this duel."""


class Episodes(NamedTuple):
    states: States
    duels: Tensor
    """(episodes, duels, 2): the options that were asked."""
    outcomes: Tensor
    """(episodes, duels, 1)."""
    recommended: Tensor
    """(episodes, 2): in the end, the best option among those shown and among all."""


def play(
    head: Acquisition,
    judges: Judges,
    felt: Tensor,
    openings: Tensor,
    closing: Tensor,
    lots: Tensor,
    explore: bool,
) -> Episodes:
    """One episode for each row of `felt`, the true felt regrets of the askable options.

    `openings` is (episodes, 2): a random first duel, or -1 where the policy opens itself.
    `closing` is (duels, episodes, 1), and `lots` is (duels, episodes, LOTS_A_DUEL). Unless it is
    to `explore`, the policy asks its likeliest duel, as it does for a user.
    """
    memory, features = head.memory, head.features
    evidence = felt.new_zeros(len(felt), len(memory.prototypes))
    unshown, nowhere = torch.full_like(felt, torch.inf), torch.full_like(openings[:, :1], -1)

    def pick(scores: Tensor, lot: Tensor) -> Tensor:
        return choose(scores.softmax(-1), lot) if explore else scores.argmax(-1, keepdim=True)

    states, duels, outcomes = [], [], []
    for asked, (last, lot) in enumerate(zip(closing, lots, strict=True)):
        belief = memory.believe(evidence.softmax(-1))
        regret, best = (belief.mean @ features.T + unshown).min(-1, keepdim=True)
        outlook = head.outlook(belief, regret.clamp(max=NOTHING_SHOWN), last)
        states.append((*outlook, belief.samples, best if asked else nowhere, last))

        scores, state = head.first_scores(outlook)
        first = pick(scores, lot[:, :1])
        scores = head.second_scores(outlook, state, features[first])[:, 0]
        duel = torch.cat([first, pick(scores.scatter(1, first, BARRED), lot[:, 1:2])], 1)
        duel = duel if asked else torch.where(openings < 0, duel, openings)
        outcome = judges.answer(felt.gather(1, duel), asked, lot[:, 2:])
        one, other = features[duel].unbind(1)
        evidence = evidence + memory.encode_duels(one, other, outcome)
        unshown = unshown.scatter(1, duel, 0.0)
        duels.append(duel)
        outcomes.append(outcome)

    regret = evidence.softmax(-1) @ memory.prototypes @ features.T
    recommended = torch.stack([(regret + unshown).argmin(-1), regret.argmin(-1)], 1)
    *seen, samples, best_shown, ending = (torch.cat(part) for part in zip(*states, strict=True))
    return Episodes(
        States(Outlook._make(seen), samples, best_shown, ending),
        torch.stack(duels, 1),
        torch.stack(outcomes, 1),
        recommended,
    )
