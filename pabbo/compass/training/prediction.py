"""The losses of the belief, on the first answers of each episode."""

import torch
from torch import Tensor
from torch.nn import functional

from pabbo.compass.model.encoder import Belief, encode
from pabbo.compass.model.options import Options
from pabbo.compass.model.prediction import appraise, outlook, pair_gaps, preference
from pabbo.compass.training.environment import Environment
from pabbo.compass.training.rollout import Transcript, first_answers

WEIGHTS = {"bce": 4.0, "gap_loss": 0.5, "choice_loss": 0.5, "ideal_loss": 1.0, "regret_loss": 0.3}
RECENT, AHEAD, PAIRS = 18, 6, 96
"""The duels behind and ahead whose options are asked about, and the pairs drawn among them all."""


def prediction_losses(
    environment: Environment, transcript: Transcript, answered: int
) -> dict[str, Tensor]:
    layers = environment.layers
    belief = encode(layers, first_answers(transcript.answers, answered), environment.outline)
    person = outlook(layers, belief)

    start, stop = max(answered - RECENT, 0), answered + AHEAD
    duels = transcript.felt.shape[1]
    others = min(32 if environment.pool else 16, environment.sample.ids.shape[1])
    sides = (side.part(start, stop) for side in transcript.answers[:2])
    options = Options.joined(layers, environment.sample.part(0, others), *sides)
    asked = transcript.felt[:, start:stop].mT.flatten(1)
    felt = torch.cat([environment.felt_of_sample[:, :others], asked], 1)
    appraisal = appraise(layers, belief, options)

    first, second = _pairs(environment, others, felt.shape[1], min(stop, duels) - answered)
    covariance = belief.posterior.covariance(appraisal.marginal, appraisal.marginal)
    gap = pair_gaps(appraisal.utility, covariance, first, second)
    chance = environment.judges.preference(felt[:, first], felt[:, second], answered)
    predicted = preference(layers, person, gap).clamp(1e-5, 1 - 1e-5)
    variance = gap.variance + 1e-4
    error = (felt[:, second] - felt[:, first] - gap.mean).square() / variance

    expected = torch.cat([person.regret, person.untried_regret], 1)
    choice = (appraisal.utility / (0.2 * person.regret.detach() + 0.003)).softmax(-1)
    return {
        # Written out, because torch's own refuses a NaN instead of passing it on.
        "bce": -(chance * predicted.log() + (1 - chance) * (-predicted).log1p()).mean(),
        # Student's t with 5 degrees of freedom.
        "gap_loss": (variance.log() / 2 + 3 * (error / 4).log1p()).mean(),
        "choice_loss": (choice * environment.cost(felt)).sum(-1).mean(),
        "ideal_loss": felt.new_zeros(()) if environment.pool else _ideal_loss(environment, belief),
        # The gamma deviance, which is least at the mean.
        "regret_loss": _deviance(expected, transcript.recommended[:, answered] + 0.003).mean(),
    }


def _deviance(expected: Tensor, found: Tensor) -> Tensor:
    ratio = found / expected
    return expected.log() + torch.where(ratio < 20, ratio, 20 + 20 * (ratio / 20).log())


def _pairs(environment: Environment, others: int, count: int, ahead: int) -> tuple[Tensor, Tensor]:
    """Two different rows for each pair. A quarter are among the `others`, which come first.

    After these pairs come the duels that lie ahead.
    """
    among = functional.pad(
        environment.unit.new_full((PAIRS // 4,), others), (0, PAIRS * 3 // 4), value=count
    )
    first = (environment.uniform(PAIRS) * among).long()
    second = (first + 1 + (environment.uniform(PAIRS) * (among - 1)).long()) % among.long()
    losers = torch.arange(count - ahead, count, device=first.device).repeat(2)
    return torch.cat([first, losers - (count - others) // 2]), torch.cat([second, losers])


def _ideal_loss(environment: Environment, belief: Belief) -> Tensor:
    """The cost of each round's estimate, by its true gradient, which is clipped for each task."""
    estimates = torch.stack(belief.estimates, 1)
    with torch.enable_grad():
        legal = environment.snap(estimates.detach())
        points = legal.points.clone().requires_grad_()
        cost = environment.cost(environment.felt(legal._replace(points=points)))
        slopes = torch.autograd.grad(cost.sum(), points)[0].nan_to_num(0, 0, 0)
    limit = 8 / (environment.within_reach[..., None] * points.shape[-1]).sqrt()
    slopes = slopes * (limit / slopes.norm(dim=-1, keepdim=True).clamp(min=1e-9)).clamp(max=1)
    cost = cost.detach() + (slopes * (estimates - estimates.detach())).sum(-1)
    return cost[:, -1].mean() + 0.2 * cost.mean()
