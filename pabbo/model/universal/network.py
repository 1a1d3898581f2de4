"""The transformer neural process over the bank's beliefs, and its two heads."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor, nn

from pabbo.gaussian import expected_excess
from pabbo.model.universal.bank import KernelBank, summarise
from pabbo.model.universal.belief import Belief, Prior
from pabbo.model.universal.duels import Duels

REGRET_FLOORS = (2.0, 0.2, 0.02)
"""Progress is the fall in log(regret + floor), in units of random search's regret. A high floor
values finding the right basin, and a low one values polishing the optimum."""
SHARPNESS = 8.0
"""Training samples challengers in proportion to their expected progress to about this power."""
CAUTION = 0.3
"""Slows the acquisition head, whose gradient is far noisier than those of the other heads."""
SAME_POINT = 1e-13


@dataclass(frozen=True)
class UniversalConfig:
    """The sizes of the network for any dimension."""

    members: int = 4
    """Kernels in the bank."""
    width: int = 48
    """Size of a token."""
    heads: int = 2
    """Attention heads."""
    first_sweeps: int = 1
    """EP sweeps with all inputs treated alike."""
    second_sweeps: int = 2
    """EP sweeps with the learned relevance of each input."""


class Context(NamedTuple):
    """What the embedder makes of a batch of histories."""

    duels: Duels
    belief: Belief
    trust: Tensor
    """(batch, 1, members): the weight of each member."""
    metric: Tensor
    """(batch, 1, dimensions): a scale for each input, for distances."""
    records: Tensor
    """(batch, seen, 3)."""
    summary: Tensor
    """(batch, 1, width)."""
    leader: Tensor
    """(batch,): the seen row that the bank likes best. Utilities are measured from it."""


class Tokens(NamedTuple):
    """Options, described relative to one seen point."""

    state: Tensor
    """(batch, count, width)."""
    log_distances: Tensor
    """(batch, count, seen)."""
    gap: Tensor
    """(batch, count, 2): the bank's mean lead over that point, and its deviation."""
    cues: Tensor
    """(batch, count, 4): log expected improvement, standardised lead, log distance to that point
    and to the nearest one seen."""


class Reading(NamedTuple):
    """A history, read: everything that does not depend on the candidates."""

    context: Context
    memory: tuple[Tensor, ...]
    """The keys and values of the seen points."""
    utilities: Tensor
    """(batch, seen)."""
    recommended: Tensor
    """(batch,): the seen row of highest utility."""


class Appraisal(NamedTuple):
    """What the network expects of each challenger."""

    progress: Tensor
    """(batch, count, floors): log expected progress, up to a constant for each history."""
    traits: Tensor
    """(batch, count, traits): the input of the acquisition head, cut off from the gradient."""


def _mlp(inputs: int, hidden: int, outputs: int, silent: bool = False) -> nn.Sequential:
    """A `silent` one starts at zero, so that training starts from the bank's own answer."""
    last = nn.Linear(hidden, outputs)
    if silent:
        nn.init.zeros_(last.weight)
        nn.init.zeros_(last.bias)
    return nn.Sequential(nn.Linear(inputs, hidden), nn.SiLU(), last)


class UniversalNetwork(nn.Module):
    """`read` a history, then `predict` utilities or `appraise` challengers and `acquire` one."""

    def __init__(self, config: UniversalConfig) -> None:
        super().__init__()
        self.config = config
        members, width, floors = config.members, config.width, len(REGRET_FLOORS)
        self.bank = KernelBank(members, width, config.first_sweeps, config.second_sweeps)
        self.summarise = _mlp(self.bank.summary_size + 1, width, width + members, silent=True)
        self.embed = nn.Linear(3 * members + 12, width)
        self.refine = _mlp(width, 2 * width, width)

        self.query, self.key_value = nn.Linear(width, width), nn.Linear(width, 2 * width)
        self.distance_bias = nn.Parameter(torch.linspace(0.5, 3.0, config.heads)[:, None, None])
        self.merge = nn.Linear(width, width)
        self.norm = nn.LayerNorm(width)
        self.feed_forward = _mlp(width, 2 * width, width)

        self.utility_head = nn.Linear(width, 1)
        self.doubt_head = _mlp(width + 2, width // 2, 1, silent=True)
        self.progress_head = nn.Linear(width, floors)
        self.acquisition_head = nn.Linear(5, floors + 3, bias=False)
        for head in (self.utility_head, self.progress_head, self.acquisition_head):
            for parameter in head.parameters():
                nn.init.zeros_(parameter)

    def read(self, duels: Duels, finite: bool) -> Reading:
        """Embed the histories; `finite` says that the options are a pool."""
        belief, relevance = self.bank(duels)
        facts = nn.functional.pad(summarise(duels, belief), (0, 1), value=float(finite))
        summary, favour = self.summarise(facts[:, None]).split(self.config.width, -1)
        trust = (favour + 0.5 * belief.evidence[:, None]).softmax(-1)
        metric = (trust @ (relevance / relevance.sum(-1, keepdim=True))).detach().sqrt()
        leader = (trust @ belief.mean(belief.seen))[:, 0].masked_fill(~duels.real, -math.inf)
        context = Context(duels, belief, trust, metric, duels.records(), summary, leader.argmax(-1))

        tokens = self._embed(context, duels.points, belief.seen, context.leader)
        memory = self._split_heads(self.key_value(tokens.state)).chunk(2, dim=1)
        utilities = self._utilities(tokens, self._attend(context, memory, tokens))
        recommended = utilities.masked_fill(~duels.real, -math.inf).argmax(-1)
        return Reading(context, memory, utilities, recommended)

    def predict(self, reading: Reading, points: Tensor) -> Tensor:
        """The prediction head: (batch, count, dimensions) -> utilities (batch, count)."""
        return self._predict(reading, points, reading.context.belief.prior(points))

    def preference(self, reading: Reading, first: Tensor, second: Tensor) -> Tensor:
        """(batch, count): the log odds that `first` is preferred to `second`, pair by pair."""
        context, points = reading.context, torch.cat([first, second], dim=1)
        prior = context.belief.prior(points)
        one, other = self._predict(reading, points, prior).chunk(2, dim=1)
        variance = context.belief.gap_variance(first, second, prior) + context.belief.noise
        deviation = (context.trust @ variance).sqrt().mT.float()
        score = (one - other)[..., None] / deviation
        summary = context.summary.expand(-1, score.shape[1], -1)
        facts = torch.cat([summary, deviation.log() / 2, score.abs().log1p()], -1)
        return (1.7 * score.asinh() * self.doubt_head(facts).exp())[..., 0]

    def appraise(self, reading: Reading, anchor: Tensor, candidates: Tensor) -> Appraisal:
        """Judge `candidates` as challengers of the seen row `anchor`."""
        context = reading.context
        tokens = self._embed(context, candidates, context.belief.prior(candidates), anchor)
        state = self._attend(context, reading.memory, tokens)
        progress = tokens.cues[..., :1] + self.progress_head(state)
        return Appraisal(progress, torch.cat([progress, tokens.cues[..., 1:]], -1).detach())

    def acquire(self, traits: Tensor, situation: Tensor) -> Tensor:
        """The acquisition head: logits (..., count) from `Appraisal.traits` and `situation`.

        It starts as the average of the progress estimates. REINFORCE learns, from the final
        recommendation, how to weigh the traits at each stage of a run.
        """
        floors = len(REGRET_FLOORS)
        correction = (traits @ self.acquisition_head(situation)[..., None])[..., 0]
        return SHARPNESS * (traits[..., :floors].mean(-1) + CAUTION * correction).float()

    def _predict(self, reading: Reading, points: Tensor, prior: Prior) -> Tensor:
        tokens = self._embed(reading.context, points, prior, reading.context.leader)
        return self._utilities(tokens, self._attend(reading.context, reading.memory, tokens))

    def _embed(self, context: Context, points: Tensor, prior: Prior, anchor: Tensor) -> Tokens:
        duels, belief, trust = context.duels, context.belief, context.trust.float()
        reference = duels.select(anchor)
        gap, variance = belief.gaps(prior, reference)
        gap, deviation = gap.float(), (variance + 1e-3 * belief.noise).sqrt().float()
        score = (gap / deviation).asinh()
        # Far in the tail the closed form cancels to nothing, so it is floored.
        improvement = expected_excess(gap, deviation).relu() + 1e-4 * deviation
        blend = trust.bmm(torch.cat([gap, deviation, improvement, score], -1))
        blend = blend.view(len(blend), 4, -1)

        squared = torch.cdist(points * context.metric, duels.points * context.metric).square()
        squared = squared.masked_fill(~duels.real[:, None], math.inf)
        same = squared < SAME_POINT
        log_distances = (squared.float() + 1e-8).log() / 2
        to_anchor = log_distances.take_along_dim(anchor[:, None, None], -1).mT
        to_nearest = log_distances.masked_fill(same, 1).amin(-1)[:, None].clamp_max(1)
        cues = torch.cat([blend[:, 2:3].log(), blend[:, 3:], to_anchor, to_nearest], 1)

        offsets = (points - 0.5).abs()
        places = [
            (same.double() @ context.records).log1p(),
            (reference[:, None] @ context.records).log1p().expand(-1, points.shape[1], -1)[..., :2],
            (offsets == 0.5).double().mean(-1, True) * 2,
            offsets.mean(-1, True) * 6 - 1.5,
            (points == duels.point(anchor)[:, None]).double().mean(-1, True) * 2,
        ]
        beliefs = [score, deviation.log() / 2 + 1, improvement.log() / 3 + 1.5, cues / 2 + 1]
        features = torch.cat([torch.cat(beliefs, 1).mT, torch.cat(places, -1).float()], -1)
        state = self.embed(features) + context.summary
        return Tokens(state + self.refine(state), log_distances, blend[:, :2].mT, cues.mT)

    def _attend(self, context: Context, memory: tuple[Tensor, ...], tokens: Tokens) -> Tensor:
        """One transformer block, in which tokens attend to the seen points, the near ones most."""
        keys, values = memory
        logits = self._split_heads(self.query(tokens.state)) @ keys.mT / math.sqrt(keys.shape[-1])
        logits = logits - self.distance_bias * tokens.log_distances.clamp_max(2)[:, None]
        logits = logits.masked_fill(~context.duels.real[:, None, None], -math.inf)
        state = tokens.state + self.merge((logits.softmax(-1) @ values).transpose(1, 2).flatten(2))
        return state + self.feed_forward(self.norm(state))

    def _split_heads(self, state: Tensor) -> Tensor:
        """(batch, count, heads * size) -> (batch, heads, count, size)."""
        return state.unflatten(-1, (-1, self.config.width // self.config.heads)).transpose(1, 2)

    def _utilities(self, tokens: Tokens, state: Tensor) -> Tensor:
        """The bank's mean, corrected in units of its own doubt, which is small near the leader."""
        gap, deviation = tokens.gap.unbind(-1)
        return gap + deviation * self.utility_head(state)[..., 0]


def situation(duels: Duels, budget: int, finite: bool) -> Tensor:
    """(batch, 5): where a run stands. Past its budget, a run is always at its last duel."""
    left, dimensions = max(budget - len(duels), 1), duels.points.shape[-1]
    facts = [1.0, 2 * left / max(budget, 1) - 1, math.log(left / 10), math.log(dimensions / 4)]
    return duels.points.new_tensor([*facts, float(finite)]).float().expand(len(duels.points), 5)
