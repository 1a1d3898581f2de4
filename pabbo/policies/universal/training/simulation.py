"""Episodes in progress: the tasks, the simulated people who answer, and the score."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from pabbo.policies.universal.model.candidates import box_candidates, shortlist
from pabbo.policies.universal.model.duels import Duels
from pabbo.policies.universal.model.network import REGRET_FLOORS
from pabbo.policies.universal.training.answers import answer
from pabbo.tasks.batch import TaskBatch
from pabbo.training.returns import ranks

RANDOM_SEARCH_QUANTILE = 0.5 ** (1 / 60)
"""Where the median of the best of 60 random options lies."""


class Challengers(NamedTuple):
    """Points (episodes, count, dimensions) and their true utilities (episodes, count)."""

    points: Tensor
    utilities: Tensor

    def take(self, rows: Tensor) -> "Challengers":
        """`rows` is (episodes, count)."""
        points = self.points.take_along_dim(rows[..., None], 1)
        return Challengers(points, self.utilities.gather(1, rows))


class Simulation:
    """`repeats` episodes on each task, side by side, which share a first option and a person.

    Over half of the people answer exactly. The others have Gaussian noise of up to `noise` times
    the spread of the utilities, lapses, a margin within which they call a tie, or several of these.
    """

    def __init__(
        self,
        tasks: TaskBatch,
        repeats: int,
        noise: float,
        by_rank: bool,
        generator: torch.Generator,
    ) -> None:
        self.tasks, self.repeats, self.by_rank, self.generator = tasks, repeats, by_rank, generator
        self.finite = tasks.landscape is None
        self.sample = Challengers(
            self._repeat(tasks.points.double()), self._repeat(tasks.utilities)
        )
        self.best = self._repeat(tasks.best)[:, None]

        regrets = self._loss(self.sample.utilities)
        spread = regrets.quantile(0.5, -1, True).maximum(regrets.mean(-1, True) / 4) + 1e-9
        # In a pool or on a plateau random search may have no regret, so the unit has a floor.
        unit = regrets.quantile(1 - RANDOM_SEARCH_QUANTILE, -1, True)
        unit = unit.maximum(spread * (0.1 if self.finite else 0.005))
        self.floors = unit[..., None] * unit.new_tensor(REGRET_FLOORS)

        uniforms = self._repeat(self.shared(len(tasks.best), 6))[..., None].unbind(1)
        scale = self.sample.utilities.std(-1, keepdim=True).minimum(3 * spread)
        self.noise = (uniforms[0] < 0.27) * noise * scale * 0.01 ** uniforms[1]
        self.lapse = (uniforms[2] < 0.17) * min(noise, 1) * 0.2 * uniforms[3]
        self.indifference = (uniforms[4] < 0.1) * min(noise, 1) * 0.4 * scale * 0.02 ** uniforms[5]

        self.duels = Duels.start(self.sample.points[:, 0])
        self.truth = self.sample.utilities[:, :1]

    def uniform(self, *shape: int) -> Tensor:
        return torch.rand(shape, generator=self.generator, device=self.best.device)

    def shared(self, *shape: int) -> Tensor:
        """Uniform numbers on which all ranks agree, if they come before any of `uniform`."""
        generator = self.tasks.shape_generator or self.generator
        return torch.rand(shape, generator=generator, device=self.best.device)

    @property
    def seen(self) -> Challengers:
        return Challengers(self.duels.points, self.truth)

    def strangers(self, count: int) -> Challengers:
        """Random options."""
        episodes, size = self.sample.utilities.shape
        return self.sample.take((self.uniform(episodes, count) * size).long())

    def candidates(self, anchor: Tensor, slopes: Tensor, count: int) -> Challengers:
        """Challengers for the points `anchor`, drawn as they are for a user."""
        landscape = self.tasks.landscape
        if landscape is None:
            return self.sample.take(shortlist(self.sample.points, anchor, count, self._draw))
        points = box_candidates(self.duels, anchor, slopes, count, self._draw).float()
        by_task = landscape.snap(points.view(len(self.tasks.best), -1, points.shape[-1]))
        return Challengers(
            by_task.view_as(points).double(), landscape.utility(by_task).view(-1, count)
        )

    def show(self, option: Challengers) -> Tensor:
        """Add one option to each history, and return its row."""
        self.duels, row = self.duels.including(option.points[:, 0])
        room = self.duels.points.shape[1] - self.truth.shape[1]
        self.truth = pad(self.truth, (0, room)).scatter(1, row[:, None], option.utilities)
        return row

    def ask(self, first: Tensor, second: Tensor) -> Tensor:
        """Hold a duel between two seen rows, and return its outcome."""
        gap = self.truth.gather(1, first[:, None]) - self.truth.gather(1, second[:, None])
        outcome = self.answer(gap)[:, 0]
        self.duels = self.duels.plus(first, second, outcome)
        return outcome

    def answer(self, gaps: Tensor) -> Tensor:
        return answer(gaps, self.generator, self.noise, self.lapse, self.indifference)

    def regret(self, utilities: Tensor) -> Tensor:
        return (self.best - utilities).relu()

    def merit(self, utilities: Tensor) -> Tensor:
        """(episodes, count, floors): minus log(regret + floor). Progress is a rise in merit."""
        return -(self._loss(utilities)[..., None] + self.floors).log()

    def _draw(self, shape: tuple[int, ...]) -> Tensor:
        return self.uniform(*shape).double()

    def _loss(self, utilities: Tensor) -> Tensor:
        if not self.by_rank:
            return self.regret(utilities)
        among = self.sample.utilities
        return (ranks(self.best, among) - ranks(utilities, among)).relu()

    def _repeat(self, values: Tensor) -> Tensor:
        return values.repeat_interleave(self.repeats, dim=0)
