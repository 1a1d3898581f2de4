"""Playing episodes of duels, without gradients and without a wait for the device."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from pabbo.policies.compass.model.acquisition import (
    REPEAT_PENALTY,
    PairFeatures,
    clock,
)
from pabbo.policies.compass.model.candidates import (
    ESTIMATE,
    FIRST,
    LOOKALIKE_PAIR,
    PAIRS,
    RANDOM_PAIR,
    SECOND,
    CandidateDraws,
)
from pabbo.policies.compass.model.carry import Carried
from pabbo.policies.compass.model.encoder import going_on
from pabbo.policies.compass.model.forward import forward
from pabbo.policies.compass.model.observations import EXCLUDED, Answers, Options
from pabbo.policies.compass.training.environment import Environment
from pabbo.strategy import SECOND_WINS, TIE
from pabbo.training.sampling import gumbel_noise

LOOKALIKE_SURVEYS = 0.5
"""The share of the wholly random episodes that set like against like, as a survey would."""


class Transcript(NamedTuple):
    """What happened in some episodes. A state comes before each duel, and one after the last."""

    answers: Answers
    felt: Tensor
    """(episodes, duels, 2): the felt regret of each winner and loser."""
    recommended: Tensor
    """(episodes, states, 2): the felt regret of the best guess among those shown, and of all."""
    carried: dict[int, Carried | None]
    """By the number of answers, what the pass over them started from."""


class Episodes(NamedTuple):
    """A transcript, with all that the acquisition head read and chose."""

    transcript: Transcript
    features: PairFeatures
    """Each field is (episodes, states, ...)."""
    chosen: Tensor
    """(episodes, duels): the place in `PAIRS` of the pair that was asked."""


class Described(NamedTuple):
    """The candidates of one state, and what the network makes of them."""

    options: Options
    features: PairFeatures
    logits: Tensor
    recommended: Tensor
    """(episodes, 2): the rows of the best candidate that was shown, and of the best of all."""
    carried: Carried | None


class Turn(NamedTuple):
    """One state and the duel that was chosen in it."""

    features: PairFeatures
    chosen: Tensor
    """(episodes,)."""
    pair: Options
    felt: Tensor
    """(episodes, 2): the felt regrets of the pair."""
    recommended: Tensor
    """(episodes, 2): as in `Transcript`."""
    carried: Carried | None
    """What the pass ended with."""


def no_answers(environment: Environment) -> Answers:
    nothing = environment.sample.part(0, 0)
    return Answers(nothing, nothing, nothing.ids.float())


def first_answers(answers: Answers, count: int) -> Answers:
    winners, losers = answers.winners.part(0, count), answers.losers.part(0, count)
    overlap = None if answers.overlap is None else answers.overlap[:, :count, :count]
    return Answers(winners, losers, answers.tied[:, :count], overlap)


def plus(environment: Environment, answers: Answers, ranked: Options, tied: Tensor) -> Answers:
    """These answers and those of one more question, whose winner is the first of `ranked`."""
    layers, losers = environment.layers, ranked.part(1)
    winners = [ranked.part(0, 1)] * losers.ids.shape[1]
    return Answers(
        Options.joined(layers, answers.winners, *winners),
        Options.joined(layers, answers.losers, losers),
        torch.cat([answers.tied, tied], 1),
    )


def candidate_draws(environment: Environment) -> CandidateDraws:
    space = environment.space
    episodes, dimensions = space.mean.shape
    reuse = space.known is not None
    return CandidateDraws.of(environment.uniform, episodes, dimensions, space.is_pool, reuse)


def describe_candidates(
    environment: Environment,
    answers: Answers,
    carried: Carried | None,
    draws: CandidateDraws,
    pairs: tuple[Tensor, Tensor],
    time: Tensor,
) -> Described:
    """One pass of the network. `pairs` are rows of the candidates, and `time` is a `clock`."""
    layers = environment.layers
    belief, options, (utilities, features, logits) = forward(
        layers, answers, environment.space, carried, environment, draws, pairs, time
    )

    asked = belief.posterior.shown.options.part(0, -1)
    if (known := environment.space.known) is not None:  # A study insists on meeting the start.
        is_start = known.is_start(layers, options)
        lacks_start = is_start[:, pairs[0]] + is_start[:, pairs[1]] == 0
        put_off = known.start_awaits(layers, asked) * lacks_start
        logits = logits - REPEAT_PENALTY * put_off * (1 - features.repeated)
        features = features._replace(repeated=features.repeated.maximum(put_off))
    never_shown = options.matches(layers, asked).sum(-1) == 0
    best_shown = (utilities.mean - EXCLUDED * never_shown).argmax(-1)
    if environment.space.is_pool:
        best = utilities.mean.argmax(-1)
    else:
        best = torch.full_like(best_shown, ESTIMATE)
    return Described(options, features, logits, torch.stack([best_shown, best], 1), belief.carried)


def take_turn(
    environment: Environment,
    answers: Answers,
    carried: Carried | None,
    draws: CandidateDraws,
    time: Tensor,
    noise: Tensor,
    imposed: Tensor,
) -> Turn:
    """Choose a duel: the pair with the highest logit plus `noise`, or `imposed` unless it is -1."""
    layers = environment.layers
    first, second = layers.constant(FIRST), layers.constant(SECOND)
    described = describe_candidates(environment, answers, carried, draws, (first, second), time)
    chosen = torch.where(imposed < 0, (described.logits + noise).argmax(-1), imposed)
    rows = torch.cat([first[chosen, None], second[chosen, None], described.recommended], 1)
    options = described.options.take(layers, rows)
    felt = environment.felt(options)
    pair = options.part(0, 2)
    return Turn(described.features, chosen, pair, felt[:, :2], felt[:, 2:], described.carried)


def roll_out(
    environment: Environment,
    at_random: Tensor,
    explore: bool,
    take_turn: Callable[..., Turn] = take_turn,
) -> Episodes:
    """`at_random` is (episodes, duels): where a random pair is asked in place of the policy's.

    With `explore` the policy draws its pairs, and otherwise it takes the best, as it does in use.
    """
    with torch.inference_mode():
        answers, turns, starts = _roll_out(environment, at_random, explore, take_turn)

    # Tensors made in inference mode cannot enter a graph, but their copies can.
    def by_state(values: list[Tensor]) -> Tensor:
        return torch.stack(values, 1)

    features = zip(*(turn.features for turn in turns), strict=True)
    winners, losers = (Options(side.points.clone(), side.ids.clone()) for side in answers[:2])
    transcript = Transcript(
        Answers(winners, losers, answers.tied.clone()),
        by_state([turn.felt for turn in turns[:-1]]),
        by_state([turn.recommended for turn in turns]),
        starts,
    )
    return Episodes(
        transcript,
        PairFeatures(*(by_state(list(field)) for field in features)),
        by_state([turn.chosen for turn in turns[:-1]]),
    )


def _roll_out(
    environment: Environment, at_random: Tensor, explore: bool, take_turn: Callable[..., Turn]
) -> tuple[Answers, list[Turn], dict[int, Carried | None]]:
    """Each turn's `felt` has the winner first. The last turn only describes the last state."""
    layers, (episodes, duels) = environment.layers, at_random.shape
    is_survey = at_random.all(-1) & (environment.uniform(episodes) < LOOKALIKE_SURVEYS)
    random_pair = torch.where(is_survey, LOOKALIKE_PAIR, RANDOM_PAIR)
    imposed = torch.where(at_random.T, random_pair, -1).contiguous()
    noise = layers.filled((episodes, len(PAIRS)), 0.0)
    answers, turns, starts, ended = no_answers(environment), [], {}, None
    for duel in range(duels + 1):
        draws, time = candidate_draws(environment), clock(layers, max(duels - duel, 1))
        if explore:
            noise = gumbel_noise(environment.uniform(*noise.shape))
        start = starts[duel] = going_on(layers, answers, environment.space, ended)
        forced = imposed[min(duel, duels - 1)]
        turn = take_turn(environment, answers, start, draws, time, noise, forced)
        ended = turn.carried
        outcome = environment.judges.answer(turn.felt, duel, environment.uniform(episodes, 3))
        order = torch.cat([outcome == SECOND_WINS, outcome != SECOND_WINS], 1).long()
        turns.append(turn._replace(felt=turn.felt.gather(1, order)))
        if duel < duels:
            ranked = turn.pair.take(layers, order)
            answers = plus(environment, answers, ranked, (outcome == TIE).float())
    return answers, turns, starts
