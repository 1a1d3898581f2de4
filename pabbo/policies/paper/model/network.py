"""The network of PABBO, section 3.3, for one fixed dimension.

- A duel is embedded as its winner, its loser and whether it was a tie, so the order in which the
  two were shown cannot matter.
- Candidates attend to the history alone. The history is therefore encoded first and the candidates
  read its keys and values: the mask of figure 7 is never built. Training takes both through each
  layer together, which needs fewer operator calls.
- The first layer of the pair head is linear in each of its two candidates, so it is applied once a
  candidate and not once a pair.

Shapes: `states` counts histories, `duels` their length and `count` the candidates or targets.
"""

import math
from dataclasses import astuple, dataclass
from typing import cast

import torch
from torch import Tensor, nn
from torch.nn import functional

from pabbo.errors import PabboError

_CHUNK = 2**17
"""The number of hidden activations scored at a time, which is small enough for the cache."""


@dataclass(frozen=True)
class PaperConfig:
    """The paper's network. The defaults are those of its table 2."""

    dimensions: int = 2
    """Inputs of each task."""
    width: int = 64
    """The size of a token."""
    feedforward: int = 128
    """The hidden size of the transformer's MLPs."""
    layers: int = 6
    """Transformer layers."""
    heads: int = 4
    """Attention heads."""
    embedder_layers: int = 3
    """Hidden layers of each embedder."""
    head_width: int = 128
    """The hidden size of the prediction and acquisition heads."""


def _mlp(inputs: int, hidden: int, outputs: int, hidden_layers: int = 1) -> nn.Sequential:
    layers: list[nn.Module] = []
    for size in [inputs] + [hidden] * (hidden_layers - 1):
        layers += [nn.Linear(size, hidden), nn.ReLU(inplace=True)]
    return nn.Sequential(*layers, nn.Linear(hidden, outputs))


Memory = list[tuple[Tensor, Tensor]]
"""For each layer the history's keys and values, (states, heads, 1 + duels, width / heads)."""


class Layer(nn.Module):
    """A pre-norm transformer layer whose keys and values are made apart from its queries."""

    def __init__(self, config: PaperConfig) -> None:
        super().__init__()
        self.heads = config.heads
        self.attention_norm = nn.LayerNorm(config.width)
        self.query = nn.Linear(config.width, config.width)
        self.key_value = nn.Linear(config.width, 2 * config.width)
        self.output = nn.Linear(config.width, config.width)
        self.feedforward_norm = nn.LayerNorm(config.width)
        self.feedforward = _mlp(config.width, config.feedforward, config.width)

    def remember(self, history: Tensor) -> tuple[Tensor, Tensor]:
        return self._keys_and_values(self.attention_norm(history))

    def forward(self, tokens: Tensor, keys: Tensor, values: Tensor) -> Tensor:
        return self._update(tokens, self.attention_norm(tokens), keys, values)

    def jointly(self, tokens: Tensor, history: int, mask: Tensor | None, skip: int) -> Tensor:
        """All but the first `skip` tokens, after attending to the first `history` of them."""
        normed = self.attention_norm(tokens)
        keys, values = self._keys_and_values(normed[:, :history].contiguous())
        if skip:
            tokens, normed = tokens[:, skip:], normed[:, skip:].contiguous()
        return self._update(tokens, normed, keys, values, mask)

    def _keys_and_values(self, normed: Tensor) -> tuple[Tensor, Tensor]:
        keys, values = self.key_value(normed).chunk(2, dim=-1)
        return self._split_heads(keys), self._split_heads(values)

    def _update(
        self,
        tokens: Tensor,
        normed: Tensor,
        keys: Tensor,
        values: Tensor,
        mask: Tensor | None = None,
    ) -> Tensor:
        queries = self._split_heads(self.query(normed))
        attended = functional.scaled_dot_product_attention(queries, keys, values, mask)
        tokens = tokens + self.output(attended.transpose(1, 2).flatten(2))
        return tokens + self.feedforward(self.feedforward_norm(tokens))

    def _split_heads(self, tokens: Tensor) -> Tensor:
        return tokens.unflatten(-1, (self.heads, -1)).transpose(1, 2)


class PairHead(nn.Module):
    """The acquisition head of equation 2: an MLP of two candidates' tokens, t and T."""

    def __init__(self, config: PaperConfig) -> None:
        super().__init__()
        self.first = nn.Linear(config.width, config.head_width, bias=False)
        self.second = nn.Linear(config.width, config.head_width, bias=False)
        self.clock = nn.Linear(2, config.head_width)
        self.output = nn.Linear(config.head_width, 1, bias=False)

    def forward(self, tokens: Tensor, pairs: Tensor, asked: int | Tensor, budget: int) -> Tensor:
        """The scores (states, pairs) of `pairs`, (states or 1, pairs, 2) of candidate rows.

        `asked` is one number, or (states, 1, 1).
        """
        first, second = self._halves(tokens, asked, budget)
        states, count, _ = tokens.shape
        offsets = count * torch.arange(states, device=pairs.device)[:, None, None]
        rows = (pairs + offsets).flatten(0, 1)
        hidden = first.flatten(0, 1).index_select(0, rows[:, 0])
        hidden += second.flatten(0, 1).index_select(0, rows[:, 1])
        return self.output(hidden.relu_()).view(states, -1).float()

    @torch.no_grad()
    def score_all(
        self, tokens: Tensor, asked: int, budget: int, firsts: int | None = None
    ) -> Tensor:
        """(states, firsts, count): each of the leading `firsts` candidates against every one."""
        first, second = (half.float() for half in self._halves(tokens, asked, budget))
        first, weight = first[:, :firsts], self.output.weight[0]
        # relu(a + b) = max(a, -b) + b, which saves one of three passes over the pairs.
        negated = -second[:, None]
        rows = max(1, _CHUNK // second.numel())
        scores = first.new_empty(*first.shape[:2], second.shape[1])
        hidden = first.new_empty(0)  # One buffer for all chunks: fresh ones cost page faults.
        for chunk, result in zip(first.split(rows, 1), scores.split(rows, 1), strict=True):
            torch.maximum(chunk[:, :, None], negated, out=hidden.resize_(0))
            result.copy_(hidden @ weight)
        return scores.add_((second @ weight)[:, None])

    def _halves(self, tokens: Tensor, asked: int | Tensor, budget: int) -> tuple[Tensor, Tensor]:
        """What each candidate adds to the hidden layer as the first and as the second of a pair."""
        # Applied by hand: a tensor made from Python's numbers would have to wait for the device.
        (elapsed, length), weight = clock(asked, budget), self.clock.weight
        time = elapsed * weight[:, 0] + self.clock.bias.add(weight[:, 1], alpha=length)
        return self.first(tokens).add_(time), self.second(tokens)


def clock(asked: int | Tensor, budget: int) -> tuple[float | Tensor, float]:
    """t and T as the acquisition head is given them, after `asked` duels."""
    asked = asked.clamp(max=budget) if isinstance(asked, Tensor) else min(asked, budget)
    return asked / budget, math.log(budget) / 4


class PaperNetwork(nn.Module):
    """Embedders, transformer, prediction head and acquisition head. Points are on the unit cube."""

    def __init__(self, config: PaperConfig) -> None:
        super().__init__()
        if min(astuple(config)) < 1 or config.width % config.heads:
            raise PabboError("The paper network needs positive sizes, and heads that divide width.")
        self.config = config
        width, depth = config.width, config.embedder_layers
        self.winner = _mlp(config.dimensions, width, width, depth)
        self.loser = _mlp(config.dimensions, width, width, depth)
        self.tie = nn.Parameter(0.1 * torch.randn(width))
        self.start = nn.Parameter(0.1 * torch.randn(1, 1, width))
        self.layers = nn.ModuleList(Layer(config) for _ in range(config.layers))
        self.norm = nn.LayerNorm(width)
        self.prediction = _mlp(width, config.head_width, 2)
        self.acquisition = PairHead(config)
        for linear in (*self.winner, *self.loser):
            if isinstance(linear, nn.Linear):
                # The default shrinks the signal in each layer, until all points look alike.
                nn.init.kaiming_normal_(linear.weight)

    def embed_points(self, points: Tensor) -> Tensor:
        """(..., dimensions) -> (..., width)."""
        return self.winner(2 * points - 1)

    def embed_roles(self, points: Tensor) -> Tensor:
        """(..., dimensions) -> (..., 2, width): each point as a winner and as a loser."""
        return torch.stack([self.embed_points(points), self.loser(2 * points - 1)], dim=-2)

    def embed_duels(self, first: Tensor, second: Tensor, outcome: Tensor) -> Tensor:
        """Duels' tokens from their options' roles. A tie is half a win for each option."""
        share = outcome[..., None]
        first_wins = first[..., 0, :] + second[..., 1, :]
        second_wins = second[..., 0, :] + first[..., 1, :]
        return share * first_wins + (1 - share) * second_wins + (share == 0.5) * self.tie

    def encode(self, duels: Tensor) -> Memory:
        """The memory of embedded histories, (states, duels, width), which may be empty."""
        history = torch.cat([self.start.expand(len(duels), 1, -1), duels], dim=1)
        memory: Memory = []
        for layer in cast(list[Layer], self.layers):
            memory.append(layer.remember(history))
            if len(memory) < len(self.layers):
                history = layer(history, *memory[-1])
        return memory

    def read(self, memory: Memory, tokens: Tensor) -> Tensor:
        """Let embedded points, (states, count, width), attend to each state's history."""
        for layer, (keys, values) in zip(self.layers, memory, strict=True):
            tokens = layer(tokens, keys, values)
        return self.norm(tokens)

    def forward(self, duels: Tensor, tokens: Tensor, lengths: Tensor | None = None) -> Tensor:
        """`read(encode(duels), tokens)` in one sweep. Duels past a state's length are padding."""
        history, mask = 1 + duels.shape[1], None
        if lengths is not None:
            padding = torch.arange(history, device=duels.device) > lengths[:, None, None, None]
            mask = torch.where(padding, -torch.inf, 0.0)
        tokens = torch.cat([self.start.expand(len(duels), 1, -1), duels, tokens], dim=1)
        for layer in cast(list[Layer], self.layers):
            tokens = layer.jointly(
                tokens, history, mask, history if layer is self.layers[-1] else 0
            )
        return self.norm(tokens)

    def predict(self, tokens: Tensor) -> tuple[Tensor, Tensor]:
        """Equation 4: the mean and standard deviation of each read point's utility."""
        mean, spread = self.prediction(tokens).float().unbind(-1)
        return mean, functional.softplus(spread) + 1e-3


def repeats(points: Tensor, first: Tensor, second: Tensor) -> Tensor:
    """Mark the pairs (states, count, count) that were asked already or repeat one point.

    `points` is (states, count, dimensions); `first` and `second` are (states, duels, dimensions).
    """
    was_first, was_second = (
        (points[:, :, None] == shown[:, None]).all(-1).float() for shown in (first, second)
    )
    asked = was_first @ was_second.mT > 0
    return asked | asked.mT | torch.eye(points.shape[1], dtype=torch.bool, device=points.device)
