"""A batch of histories of equal length, as graphs over their distinct points."""

from dataclasses import dataclass, replace
from typing import Self

import torch
from torch import Tensor
from torch.nn.functional import one_hot, pad

from pabbo.policies.universal.model.arrays import Values, double, library, take


@dataclass(frozen=True)
class Duels:
    """Which option was shown first is not kept: a duel is a winner and a loser, or a tie.

    Only training grows a batch, so `start`, `including` and `plus` take tensors alone.
    """

    points: Values
    """(batch, seen, dimensions)."""
    real: Values
    """(batch, seen): false on the rows that pad a history with fewer distinct points."""
    contrast: Values
    """(batch, duels, seen): +1 at the winner and -1 at the loser. A tie has either sign."""
    tied: Values
    """(batch, duels)."""

    @classmethod
    def start(cls, point: Tensor) -> Self:
        """Histories that hold one point each, (batch, dimensions), and no duel."""
        real = torch.ones(len(point), 1, dtype=torch.bool, device=point.device)
        return cls(point[:, None], real, point.new_zeros(len(point), 0, 1), real[:, :0])

    def __len__(self) -> int:
        return self.contrast.shape[1]

    def select(self, rows: Values) -> Values:
        """Rows (batch,) as one-hot weights (batch, seen)."""
        return double(rows[:, None] == library(rows).arange(self.real.shape[1], device=rows.device))

    def point(self, rows: Values) -> Values:
        """(batch,) -> (batch, dimensions)."""
        return take(self.points, rows[:, None, None], 1)[:, 0]

    def including(self, point: Tensor) -> tuple[Self, Tensor]:
        """These histories with one more point each, unless they have it, and the point's row."""
        known, row = ((self.points == point[:, None]).all(-1) & self.real).max(-1)
        row = torch.where(known, row, self.real.sum(-1))
        room = int(row.max() == self.points.shape[1])
        slot = one_hot(row, self.points.shape[1] + room).bool()
        grown = replace(
            self,
            points=torch.where(slot[..., None], point[:, None], pad(self.points, (0, 0, 0, room))),
            real=pad(self.real, (0, room)) | slot,
            contrast=pad(self.contrast, (0, room)),
        )
        return grown, row

    def plus(self, first: Tensor, second: Tensor, outcome: Tensor) -> Self:
        """These histories with one more duel, between the rows `first` and `second`."""
        side = torch.where(outcome < 0.5, -1, 1)[:, None]
        contrast = side * (self.select(first) - self.select(second))
        return replace(
            self,
            contrast=torch.cat([self.contrast, contrast[:, None]], dim=1),
            tied=torch.cat([self.tied, outcome[:, None] == 0.5], dim=1),
        )

    def records(self) -> Values:
        """(batch, seen, 3): each point's wins, losses and ties."""
        decided = self.contrast * ~self.tied[..., None]
        kinds = [decided > 0, decided < 0, decided != self.contrast]
        return double(library(decided).stack(kinds, -1).sum(1))
