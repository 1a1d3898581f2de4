"""What one batch plays: how many duels or galleries, and when the belief is tested."""

from typing import NamedTuple, Self

import torch

from pabbo.strategy import SMALLEST_GALLERY
from pabbo.training.config import RolloutConfig

SPLIT_SKEW = 0.8
"""A power below 1 tests the belief a little more often late in an episode."""
GALLERY_SIZES, GALLERY_SKEW = 4, 1.5
"""Galleries have up to this many options more than the smallest. The power favours small ones."""
PAIRS_PER_DUEL, MOST_GALLERY_PAIRS = 1.5, 96
"""An episode of galleries implies this many pairs for each duel of its horizon, up to a limit."""


class Plan(NamedTuple):
    questions: int
    options: int
    """The options in each question: 2 for duels, and more for galleries."""
    splits: list[int]
    """The numbers of pairs after which the belief is tested."""

    @classmethod
    def draw(cls, config: RolloutConfig, generator: torch.Generator) -> Self:
        """The horizon is triangular on a log scale, and the splits are stratified over it."""

        def uniform(*shape: int) -> torch.Tensor:
            return torch.rand(shape, generator=generator, device=generator.device)

        *offsets, one, other = uniform(config.splits + 2).tolist()
        fewest = config.min_duels or config.duels
        duels = round(fewest * (config.duels / fewest) ** ((one + other) / 2))
        shares = [(place + offset) / len(offsets) for place, offset in enumerate(offsets)]
        splits = [min(int((duels + 1) * share**SPLIT_SKEW), duels) for share in shares]
        if not config.galleries or (place := uniform().item() / config.galleries) >= 1:
            return cls(duels, 2, splits)

        options = round(SMALLEST_GALLERY + GALLERY_SIZES * place**GALLERY_SKEW)
        pairs = options - 1
        questions = min(int(duels * PAIRS_PER_DUEL), MOST_GALLERY_PAIRS) // pairs + 1
        return cls(
            questions, options, [max(1, round(x / duels * questions)) * pairs for x in splits]
        )
