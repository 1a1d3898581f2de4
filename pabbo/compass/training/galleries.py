"""Playing galleries, so that the belief learns what a pick of the best is worth."""

import torch
from torch import Tensor

from pabbo.compass.model.acquisition import describe
from pabbo.compass.model.candidates import candidates
from pabbo.compass.model.encoder import encode
from pabbo.compass.model.gallery import all_pairs, fill
from pabbo.compass.model.options import Answers, Options
from pabbo.compass.model.prediction import appraise, outlook
from pabbo.compass.training.environment import Environment
from pabbo.compass.training.rollout import Transcript, recommendations


@torch.no_grad()
def play_galleries(environment: Environment, questions: int, size: int) -> Transcript:
    """Each pick is `size - 1` pairs. Only the states between two picks can be predicted from."""
    layers, nothing = environment.layers, environment.sample.part(0, 0)
    answers, felts, recommended = Answers(nothing, nothing, nothing.ids.float()), [], []
    for asked in range(questions + 1):
        belief = encode(layers, answers, environment.outline)
        options = candidates(layers, belief, environment)
        appraisal, count = appraise(layers, belief, options), options.ids.shape[1]
        best = options.take(layers, recommendations(environment, belief, appraisal))
        recommended += [environment.felt(best)] * (size - 1)
        if asked == questions:
            break
        pairs = layers.constant(all_pairs(count)[0]), layers.constant(all_pairs(count)[1])
        person = outlook(layers, belief)
        offer = describe(layers, belief, person, appraisal, pairs, answers, questions - asked)
        shown = options.take(layers, fill(layers, offer, bool(environment.pool), count, size))
        felt = environment.felt(shown)
        order = environment.judges.order(felt, asked, environment.uniform(len(felt), size + 1))
        winners, losers = order[:, :1].expand(-1, size - 1), order[:, 1:]
        felts.append(torch.stack([felt.gather(1, winners), felt.gather(1, losers)], -1))
        answers = Answers(
            Options.joined(layers, answers.winners, shown.take(layers, winners)),
            Options.joined(layers, answers.losers, shown.take(layers, losers)),
            torch.cat([answers.tied, 0 * felt[:, 1:]], 1),
            _overlap(asked + 1, size - 1, felt),
        )
    return Transcript(answers, torch.cat(felts, 1), torch.stack(recommended, 1))


def _overlap(questions: int, pairs: int, like: Tensor) -> Tensor:
    """(1, all pairs, all pairs): those of one pick share the winner's half of their noise."""
    within = (1 - torch.eye(pairs, device=like.device)) / 2
    return torch.block_diag(*[within] * questions)[None]
