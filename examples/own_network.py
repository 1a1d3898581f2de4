"""A network of your own: the paper's, which sees each input through sines as well.

pabbo train --config tiny --architecture examples/own_network.py:wavy --out runs/wavy

Its settings derive from the paper's, so it has the recipe's sizes, and four weights more in each
embedder. Play it with Study(space, "examples/own_network.py:wavy", checkpoint=...).
"""

from dataclasses import dataclass, replace

import torch
from torch import Tensor, nn

from pabbo.extend import ARCHITECTURES, PaperConfig, PaperNetwork


@dataclass(frozen=True)
class WavyConfig(PaperConfig):
    waves: int = 4
    """`--architecture_options.waves` sets it, and the policy file keeps it."""


class Waves(nn.Module):
    """Adds to each input a learned mix of its sines."""

    def __init__(self, waves: int) -> None:
        super().__init__()
        self.heights = nn.Parameter(torch.zeros(waves))

    def forward(self, points: Tensor) -> Tensor:
        frequencies = torch.pi * torch.arange(1, len(self.heights) + 1, device=points.device)
        return points + (points[..., None] * frequencies).sin() @ self.heights


class WavyNetwork(PaperNetwork):
    def __init__(self, config: WavyConfig) -> None:
        super().__init__(config)
        for embedder in (self.winner, self.loser):
            embedder.insert(0, Waves(config.waves))


# It is trained and played as the paper's network is. Those parts can be replaced too.
wavy = replace(ARCHITECTURES["paper"], config=WavyConfig, network=WavyNetwork)
