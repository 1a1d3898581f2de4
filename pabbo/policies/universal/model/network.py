"""The transformer neural process over the bank's beliefs, and its two heads."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import nn

from pabbo.errors import PabboError
from pabbo.policies.universal.model.arrays import Values, detached, library, like, single, softmax
from pabbo.policies.universal.model.bank import KernelBank, summarise
from pabbo.policies.universal.model.belief import BankPrior
from pabbo.policies.universal.model.duels import Duels
from pabbo.policies.universal.model.tokens import Context, Tokens, describe, feature_count

REGRET_FLOORS = (2.0, 0.2, 0.02)
"""Progress is the fall in log(regret + floor), in units of random search's regret. A high floor
values finding the right basin, and a low one values polishing the optimum."""
SHARPNESS = 8.0
"""Training samples challengers in proportion to their expected progress to about this power."""
ACQUISITION_GAIN = 0.3
"""Slows the acquisition head, whose gradient is far noisier than those of the other heads."""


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
    inputs: int = 0
    """For a bank of tasks on one search space: its dimension. The network then also learns which
    values of each input tend to be good, and assumes that space whenever it meets the dimension."""

    def __post_init__(self) -> None:
        sizes = self.width, self.heads, self.first_sweeps, self.second_sweeps
        if self.members < 2 or min(sizes) < 1 or self.width % self.heads:
            raise PabboError(
                "The universal network needs 2 members or more, positive sizes, and a width that "
                f"its heads divide, not {self}."
            )


class BankReading(NamedTuple):
    """A history, read: everything that does not depend on the candidates."""

    context: Context
    memory: Values
    """The keys and values of the seen points."""
    utilities: Values
    """(batch, seen)."""
    recommended: Values
    """(batch,): the seen row of highest utility."""


class ChallengerAppraisal(NamedTuple):
    """What the network expects of each challenger."""

    progress: Values
    """(batch, count, floors): log expected progress, up to a constant for each history."""
    traits: Values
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
        self.bank = KernelBank(
            members, width, (config.first_sweeps, config.second_sweeps), config.inputs
        )
        self.summarise = _mlp(self.bank.summary_size + 1, width, width + members, silent=True)
        self.embed = nn.Linear(feature_count(members), width)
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

    def read(self, duels: Duels, finite: bool) -> BankReading:
        """Embed the histories; `finite` says that the options are a pool."""
        xp, width = library(duels.points), self.config.width
        belief, relevance = self.bank.believe(duels)
        facts = summarise(duels, belief)
        facts = xp.concat([facts, xp.full_like(facts[:, :1], finite)], -1)
        verdict = self.summarise(facts[:, None])
        trust = softmax(verdict[..., width:] + 0.5 * belief.evidence[:, None])
        metric = detached(trust @ (relevance / relevance.sum(-1, keepdims=True))) ** 0.5
        leader = _best_row(duels, (trust @ belief.mean(belief.seen))[:, 0])
        summary = verdict[..., :width]
        context = Context(duels, belief, trust, metric, duels.records(), summary, leader)

        tokens = self._embed(context, duels.points, belief.seen, leader)
        memory = self._split_heads(self.key_value(tokens.state))
        utilities = self._utilities(tokens, self._attend(context, memory, tokens))
        return BankReading(context, memory, utilities, _best_row(duels, utilities))

    def predict(self, reading: BankReading, points: Values) -> Values:
        """The prediction head: (batch, count, dimensions) -> utilities (batch, count)."""
        return self._predict(reading, points, reading.context.belief.prior(points))

    def preference(self, reading: BankReading, first: Values, second: Values) -> Values:
        """(batch, count): the log odds that `first` is preferred to `second`, pair by pair."""
        xp, context, count = library(first), reading.context, first.shape[1]
        points = xp.concat([first, second], 1)
        prior = context.belief.prior(points)
        utilities = self._predict(reading, points, prior)[..., None]
        variance = context.belief.gap_variance(first, second, prior) + context.belief.noise
        deviation = single((context.trust @ variance).mT ** 0.5)
        score = (utilities[:, :count] - utilities[:, count:]) / deviation
        summary = xp.broadcast_to(context.summary, (*score.shape[:2], self.config.width))
        facts = xp.concat([summary, xp.log(deviation) / 2, xp.log1p(abs(score))], -1)
        return (1.7 * xp.asinh(score) * xp.exp(self.doubt_head(facts)))[..., 0]

    def appraise(
        self, reading: BankReading, anchor: Values, candidates: Values
    ) -> ChallengerAppraisal:
        """Judge `candidates` as challengers of the seen row `anchor`."""
        context = reading.context
        tokens = self._embed(context, candidates, context.belief.prior(candidates), anchor)
        state = self._attend(context, reading.memory, tokens)
        progress = tokens.cues[..., :1] + self.progress_head(state)
        traits = library(progress).concat([progress, tokens.cues[..., 1:]], -1)
        return ChallengerAppraisal(progress, detached(traits))

    def acquire(self, traits: Values, situation: Values) -> Values:
        """The acquisition head: logits (..., count) from the traits and the `situation`.

        It starts as the average of the progress estimates. REINFORCE learns, from the final
        recommendation, how to weigh the traits at each stage of a run.
        """
        floors = len(REGRET_FLOORS)
        correction = (traits @ self.acquisition_head(situation)[..., None])[..., 0]
        return SHARPNESS * single(traits[..., :floors].mean(-1) + ACQUISITION_GAIN * correction)

    def _predict(self, reading: BankReading, points: Values, prior: BankPrior) -> Values:
        tokens = self._embed(reading.context, points, prior, reading.context.leader)
        return self._utilities(tokens, self._attend(reading.context, reading.memory, tokens))

    def _embed(self, context: Context, points: Values, prior: BankPrior, anchor: Values) -> Tokens:
        description = describe(context, points, prior, anchor)
        state = self.embed(description.state) + context.summary
        return description._replace(state=state + self.refine(state))

    def _attend(self, context: Context, memory: Values, tokens: Tokens) -> Values:
        """One transformer block, in which tokens attend to the seen points, the near ones most."""
        keys, values = memory[:, : self.config.heads], memory[:, self.config.heads :]
        logits = self._split_heads(self.query(tokens.state)) @ keys.mT / math.sqrt(keys.shape[-1])
        logits = logits - self.distance_bias * tokens.log_distances.clip(None, 2)[:, None]
        logits = library(logits).where(context.duels.real[:, None, None], logits, -math.inf)
        heard = (softmax(logits) @ values).swapaxes(1, 2).reshape(tokens.state.shape)
        state = tokens.state + self.merge(heard)
        return state + self.feed_forward(self.norm(state))

    def _split_heads(self, state: Values) -> Values:
        """(batch, count, heads * size) -> (batch, heads, count, size)."""
        size = self.config.width // self.config.heads
        return state.reshape(*state.shape[:2], -1, size).swapaxes(1, 2)

    def _utilities(self, tokens: Tokens, state: Values) -> Values:
        """The bank's mean, corrected in units of its own doubt, which is small near the leader."""
        return tokens.gap[..., 0] + tokens.gap[..., 1] * self.utility_head(state)[..., 0]


def _best_row(duels: Duels, utilities: Values) -> Values:
    return library(utilities).where(duels.real, utilities, -math.inf).argmax(-1)


def situation(duels: Duels, budget: int, finite: bool) -> Values:
    """(batch, 5): where a run stands. Past its budget, a run is always at its last duel."""
    left, (batch, _, dimensions) = max(budget - len(duels), 1), duels.points.shape
    facts = [1.0, 2 * left / max(budget, 1) - 1, math.log(left / 10), math.log(dimensions / 4)]
    return single(like(duels.points, [[*facts, float(finite)]] * batch))
