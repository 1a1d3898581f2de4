"""The losses of the encoder and the prediction head, on the first answers of each episode."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from pabbo.policies.compass.model.carry import Carried
from pabbo.policies.compass.model.encoder import encode, from_scratch
from pabbo.policies.compass.model.layers import Layers
from pabbo.policies.compass.model.observations import Answers, Options, SpaceSummary
from pabbo.policies.compass.model.posterior import Gaussian
from pabbo.policies.compass.model.prediction import (
    TaskForecast,
    forecast_task,
    pair_gaps,
    predict_utilities,
    preference,
)
from pabbo.policies.compass.training.environment import Environment
from pabbo.policies.compass.training.landscapes import (
    estimated_gradient,
    exact_gradient,
    is_differentiable,
)
from pabbo.policies.compass.training.rollout import Transcript, first_answers

WEIGHTS = {"bce": 4.0, "gap_loss": 0.5, "choice_loss": 0.5, "ideal_loss": 1.0, "regret_loss": 0.3}
"""Each loss's weight, under its name in metrics.csv."""
POOL_WEIGHTS = WEIGHTS | {"gap_loss": 0.1, "choice_loss": 1.0, "ideal_loss": 1.5}
"""In a long pool the gaps count less: a flat peak fits them best, but sends a search to the rim."""
LONG_POOL = 40
"""A shorter pool is searched item by item, and that needs well-judged gaps."""

RANDOM_OF_BOX, RANDOM_OF_POOL = 16, 32
"""The network is tested on this many random options, and on the options of some duels."""
DUELS_BEHIND, DUELS_AHEAD = 18, 6
"""Those duels are the latest that it was told of, and the next ones of the episode."""
PAIRS, PAIRS_OF_RANDOM = 96, 24
"""This many pairs are drawn among all those options, and some of them among the random ones."""
MOST_PAIRS = PAIRS + 2 * DUELS_AHEAD

LEAST_PROBABILITY = 1e-5
GAP_VARIANCE_FLOOR = 1e-4
DEGREES_OF_FREEDOM = 5
"""The errors of the gaps are scored as Student's t, since a missed peak makes a large one."""
CHOICE_TEMPERATURE = 0.2
"""The soft choice of an option has this share of the expected regret as its temperature."""
REGRET_FLOOR = 0.003
"""A smaller felt regret is as good as none."""
LARGEST_REGRET_RATIO = 20.0
"""Beyond this ratio of the true regret to the expected, the deviance grows only logarithmically."""
GRADIENT_LIMIT = 8.0
"""Each task's gradient is clipped at this over the root of dimensions times attainable regret."""
NEIGHBOURS, LEAST_BANDWIDTH = 8, 0.002
"""A point of a pool is judged by about this many items around it, within at least this squared
distance."""
EARLIER_ROUNDS = 0.2
"""The weight of all rounds' estimates, beside that of the last."""


class Forecasts(NamedTuple):
    """All that the network says, and that is scored."""

    task: TaskForecast
    utility: Tensor
    """(episodes, options)."""
    gap: Gaussian
    """(episodes, pairs)."""
    preference: Tensor
    """(episodes, pairs)."""
    estimates: Tensor
    """(episodes, rounds, dimensions)."""


def forecast(
    layers: Layers,
    answers: Answers,
    space: SpaceSummary,
    carried: Carried | None,
    options: Options,
    pairs: tuple[Tensor, Tensor],
) -> Forecasts:
    belief = encode(layers, answers, space, carried)
    task = forecast_task(layers, belief)
    utilities = predict_utilities(layers, belief, options, jointly=True)
    gap = pair_gaps(layers, utilities, *pairs)
    estimates = torch.stack(belief.estimates, 1)
    return Forecasts(task, utilities.mean, gap, preference(layers, task, gap), estimates)


def belief_losses(
    environment: Environment,
    transcript: Transcript,
    answered: int,
    forecast: Callable[..., Forecasts] = forecast,
    afresh: bool = False,
) -> dict[str, Tensor]:
    """The losses of `WEIGHTS`, when the network is told the first `answered` answers.

    A network that carries its belief goes on from the episode's, unless it is to read `afresh`.
    """
    layers, space = environment.layers, environment.space
    options, felt, (first, second) = _test(environment, transcript, answered)
    answers = first_answers(transcript.answers, answered)
    if afresh:
        with torch.no_grad():
            carried = from_scratch(layers, answers, space)
    else:
        carried = _copied(transcript.carried[answered])
    found = forecast(layers, answers, space, carried, options, (first, second))

    chance = environment.judges.preference(felt[:, first], felt[:, second], answered)
    temperature = CHOICE_TEMPERATURE * found.task.regret.detach() + REGRET_FLOOR
    choice = (found.utility / temperature).softmax(-1)
    regrets = torch.cat([found.task.regret, found.task.untried_regret], 1)
    return {
        "bce": _cross_entropy(chance, found.preference),
        "gap_loss": _student_loss(felt[:, second] - felt[:, first], found.gap),
        "choice_loss": (choice * environment.cost(felt)).sum(-1).mean(),
        "ideal_loss": _ideal_loss(environment, found.estimates),
        "regret_loss": _gamma_deviance(transcript.recommended[:, answered] + REGRET_FLOOR, regrets),
    }


def most_options(is_pool: bool) -> int:
    return (RANDOM_OF_POOL if is_pool else RANDOM_OF_BOX) + 2 * (DUELS_BEHIND + DUELS_AHEAD)


def _copied(carried: Carried | None) -> Carried | None:
    """Tensors made in inference mode cannot enter a graph, but their copies can."""
    if carried is None:
        return None
    *tensors, sites = carried
    return Carried._make([*map(torch.clone, tensors), sites.mapped(torch.clone)])


def _test(
    environment: Environment, transcript: Transcript, answered: int
) -> tuple[Options, Tensor, tuple[Tensor, Tensor]]:
    """The options to forecast, their felt regrets, and the two rows of each pair to forecast.

    The rows hold the random options, then winners, then losers. After the pairs that are drawn come
    the duels that lie ahead, twice each.
    """
    start, stop = max(answered - DUELS_BEHIND, 0), answered + DUELS_AHEAD
    sample = environment.sample.part(0, RANDOM_OF_POOL if environment.pool else RANDOM_OF_BOX)
    winners, losers = (side.part(start, stop) for side in transcript.answers[:2])
    options = Options.joined(environment.layers, sample, winners, losers)
    random, duels, count = (each.ids.shape[1] for each in (sample, winners, options))
    of_duels = transcript.felt[:, start:stop].mT.flatten(1)
    felt = torch.cat([environment.felt_of_sample[:, :random], of_duels], 1)

    among = felt.new_full((PAIRS_OF_RANDOM,), random)
    among = functional.pad(among, (0, PAIRS - PAIRS_OF_RANDOM), value=count)
    first = (environment.uniform(PAIRS) * among).long()
    second = (first + 1 + (environment.uniform(PAIRS) * (among - 1)).long()) % among.long()
    ahead = start + duels - answered
    later_losers = torch.arange(count - ahead, count, device=first.device).repeat(2)
    pairs = torch.cat([first, later_losers - duels]), torch.cat([second, later_losers])
    return options, felt, pairs


def _cross_entropy(chance: Tensor, predicted: Tensor) -> Tensor:
    """This is written out, because torch's own refuses a NaN instead of passing it on."""
    predicted = predicted.clamp(LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
    return -(chance * predicted.log() + (1 - chance) * (-predicted).log1p()).mean()


def _student_loss(true: Tensor, predicted: Gaussian) -> Tensor:
    """The negative log density, up to a constant, of Student's t about the predicted mean."""
    variance = predicted.variance + GAP_VARIANCE_FLOOR
    error = (true - predicted.mean).square() / variance / (DEGREES_OF_FREEDOM - 1)
    return (variance.log() + (DEGREES_OF_FREEDOM + 1) * error.log1p()).mean() / 2


def _gamma_deviance(true: Tensor, expected: Tensor) -> Tensor:
    """log(expected) + true / expected, which is least where `expected` is the mean."""
    ratio, most = true / expected, LARGEST_REGRET_RATIO
    tamed = torch.where(ratio < most, ratio, most + most * (ratio / most).log())
    return (expected.log() + tamed).mean()


def _cost_nearby(environment: Environment, points: Tensor) -> Tensor:
    """(episodes, count): the mean cost of a pool's items near each point, which has a gradient."""
    items = environment.sample.points
    # Each point's own squared length is left out, since the softmax ignores it.
    squares = items.square().sum(-1)[:, None] - 2 * points @ items.mT
    nearest = squares.detach().topk(min(NEIGHBOURS, items.shape[1]), largest=False).values
    bandwidth = nearest[..., -1:] - nearest[..., :1] + LEAST_BANDWIDTH
    costs = environment.cost(environment.felt_of_sample)[:, None]
    return ((-2 * squares / bandwidth).softmax(-1) * costs).sum(-1)


def _ideal_loss(environment: Environment, estimates: Tensor) -> Tensor:
    """The cost of each round's estimate of the ideal.

    In a box, the cost and its gradient are taken at the nearest legal point. That gradient is
    clipped and passed straight through to the estimate.
    """

    def cost_at(points: Tensor) -> Tensor:
        return environment.cost(environment.felt(Options.unseen(environment.layers, points)))

    def snap(points: Tensor) -> Tensor:
        return environment.snap(points).points

    points = estimates.detach()
    if environment.space.is_pool:
        cost, gradient = exact_gradient(partial(_cost_nearby, environment), points)
    elif is_differentiable(environment.tasks.landscape):
        cost, gradient = exact_gradient(cost_at, snap(points))
    else:
        cost, gradient = estimated_gradient(cost_at, snap(points), snap, environment.uniform)
    limit = GRADIENT_LIMIT / (environment.attainable_regret[..., None] * points.shape[-1]).sqrt()
    gradient = gradient * (limit / gradient.norm(dim=-1, keepdim=True).clamp(min=1e-9)).clamp(max=1)
    cost = cost + (gradient * (estimates - estimates.detach())).sum(-1)
    return cost[:, -1].mean() + EARLIER_ROUNDS * cost.mean()
