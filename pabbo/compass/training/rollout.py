"""Playing episodes, without gradients and without a wait for the device."""

from typing import NamedTuple

import torch
from torch import Tensor

from pabbo.compass.model.acquisition import BARRED, Offer, describe, scores
from pabbo.compass.model.candidates import ESTIMATE, FIRST, SECOND, candidates
from pabbo.compass.model.encoder import Belief, encode
from pabbo.compass.model.options import Answers, Options
from pabbo.compass.model.prediction import Appraisal, appraise, outlook
from pabbo.compass.training.environment import Environment


class Transcript(NamedTuple):
    """A state comes before each duel, and one after the last."""

    answers: Answers
    felt: Tensor
    """(episodes, duels, 2): of each winner and loser."""
    recommended: Tensor
    """(episodes, states, 2): the felt regret of the best guess among those shown, and of all."""


class Episodes(NamedTuple):
    transcript: Transcript
    offers: Offer
    """Each field is (episodes, states, ...)."""
    chosen: Tensor
    """(episodes, duels): the pair asked."""


def first_answers(answers: Answers, count: int) -> Answers:
    winners, losers = answers.winners.part(0, count), answers.losers.part(0, count)
    overlap = None if answers.overlap is None else answers.overlap[:, :count, :count]
    return Answers(winners, losers, answers.tied[:, :count], overlap)


def recommendations(environment: Environment, belief: Belief, appraisal: Appraisal) -> Tensor:
    """(episodes, 2): the rows of the best candidate that was shown, and of the best of all."""
    options, asked = appraisal.marginal.embedded.options, belief.posterior.shown.options.part(0, -1)
    shown = options.matches(environment.layers, asked).sum(-1) > 0
    best = (appraisal.utility - BARRED * ~shown).argmax(-1)
    untried = appraisal.utility.argmax(-1) if environment.pool else torch.full_like(best, ESTIMATE)
    return torch.stack([best, untried], 1)


def play(environment: Environment, at_random: Tensor, explore: bool) -> Episodes:
    """`at_random` is (episodes, duels): where a random pair is asked in place of the policy's."""
    with torch.inference_mode():
        answers, steps = _play(environment, at_random, explore)
    # Tensors made in inference mode cannot enter a graph, but their copies can.
    winners, losers = (Options(*map(torch.clone, side)) for side in answers[:2])
    *offers, chosen, felt, recommended = (torch.stack(each, 1) for each in zip(*steps, strict=True))
    answers = Answers(winners, losers, answers.tied.clone())
    return Episodes(Transcript(answers, felt[:, :-1], recommended), Offer(*offers), chosen[:, :-1])


def _play(
    environment: Environment, at_random: Tensor, explore: bool
) -> tuple[Answers, list[tuple[Tensor, ...]]]:
    layers, (episodes, duels) = environment.layers, at_random.shape
    pairs = layers.constant(FIRST), layers.constant(SECOND)
    rows = torch.stack(pairs, 1)
    nothing = environment.sample.part(0, 0)
    answers, steps = Answers(nothing, nothing, nothing.ids.float()), []
    # Half of the imported histories set like against like, as a survey would.
    imposed = (at_random.all(-1) & (environment.uniform(episodes) < 0.5)).long()
    for duel in range(duels + 1):
        belief = encode(layers, answers, environment.outline)
        options = candidates(layers, belief, environment)
        appraisal, person = appraise(layers, belief, options), outlook(layers, belief)
        offer = describe(layers, belief, person, appraisal, pairs, answers, max(duels - duel, 1))
        logits = scores(layers, offer, bool(environment.pool))
        if explore:
            logits = logits - (-environment.uniform(*logits.shape).clamp(min=1e-20).log()).log()
        chosen = torch.where(at_random[:, min(duel, duels - 1)], imposed, logits.argmax(-1))

        best = recommendations(environment, belief, appraisal)
        four = options.take(layers, torch.cat([rows[chosen], best], 1))
        felt = environment.felt(four)
        outcome = environment.judges.answer(felt[:, :2], duel, environment.uniform(episodes, 3))
        order = torch.cat([outcome == 0, outcome != 0], 1).long()
        steps.append((*offer, chosen, felt.gather(1, order), felt[:, 2:]))
        if duel < duels:
            asked = four.take(layers, order)
            answers = Answers(
                Options.joined(layers, answers.winners, asked.part(0, 1)),
                Options.joined(layers, answers.losers, asked.part(1)),
                torch.cat([answers.tied, (outcome == 0.5).float()], 1),
            )
    return answers, steps
