"""Playing episodes of galleries, so that the belief learns what a pick of the best is worth."""

import torch
from torch import Tensor

from pabbo.policies.compass.model.acquisition import clock
from pabbo.policies.compass.model.candidates import BEHIND
from pabbo.policies.compass.model.encoder import going_on
from pabbo.policies.compass.model.gallery import all_pairs, fill_gallery
from pabbo.policies.compass.training.environment import Environment
from pabbo.policies.compass.training.rollout import (
    Transcript,
    candidate_draws,
    describe_candidates,
    no_answers,
    plus,
)

CANDIDATES = BEHIND.stop


@torch.no_grad()
def roll_out_galleries(environment: Environment, questions: int, size: int) -> Transcript:
    """Each pick is `size - 1` pairs. Only the states between two picks can be predicted from."""
    layers, is_pool = environment.layers, environment.space.is_pool
    first, second, _ = all_pairs(CANDIDATES)
    pairs = layers.constant(first), layers.constant(second)
    answers, felt_of_pairs, recommended = no_answers(environment), [], []
    starts, ended = {}, None
    for asked in range(questions + 1):
        draws, time = candidate_draws(environment), clock(layers, max(questions - asked, 1))
        start = starts[asked * (size - 1)] = going_on(layers, answers, environment.space, ended)
        options, features, _, best, ended = describe_candidates(
            environment, answers, start, draws, pairs, time
        )
        recommended += [environment.felt(options.take(layers, best))] * (size - 1)
        if asked == questions:
            break
        shown = options.take(layers, fill_gallery(layers, features, is_pool, CANDIDATES, size))
        felt = environment.felt(shown)
        order = environment.judges.order(felt, asked, environment.uniform(len(felt), size + 1))
        winner, losers = felt.gather(1, order).split([1, size - 1], 1)
        felt_of_pairs.append(torch.stack([winner.expand_as(losers), losers], -1))
        answers = plus(environment, answers, shown.take(layers, order), torch.zeros_like(losers))
        answers = answers._replace(overlap=_overlap(asked + 1, size - 1, felt.device))
    return Transcript(answers, torch.cat(felt_of_pairs, 1), torch.stack(recommended, 1), starts)


def _overlap(questions: int, pairs: int, device: torch.device) -> Tensor:
    """(1, all pairs, all pairs): those of one pick share the winner's half of their noise."""
    within = (1 - torch.eye(pairs, device=device)) / 2
    return torch.block_diag(*[within] * questions)[None]
