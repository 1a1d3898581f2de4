"""A prior's people, each moved away from what the simulator drew."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pabbo.seeding import named_stream
from pabbo.space import Choice, Items
from pabbo.space.arrays import Columns
from pabbo.space.parameters import Parameter
from pabbo.space.records import id_key
from pabbo.strategy import Array
from pabbo.tasks.priors.prior import TaskPrior
from pabbo.tasks.priors.regrets import RegretScale
from pabbo.tasks.priors.task import DrawnTask, Task

PROBES = 64
BONUS = 2.5
"""A move of 1 along an axis that is no range adds so many felt units to the options that have it.
That makes a move about as noticeable as the same along a range."""
MOST_REDRAWS = 30


class Axes:
    """The ways in which a person can differ from a draw.

    The ideal of a range moves by a share of it. A choice's option, a table's column and each of
    some single `items` is instead liked more or less.
    """

    def __init__(self, prior: TaskPrior, items: Array | None = None) -> None:
        self.prior, domain = prior, prior.domain
        self.items = np.empty((0, domain.dimensions)) if items is None else items
        self.count = domain.dimensions + len(self.items)
        self.ranges = np.full(domain.dimensions, not isinstance(prior.space, Items))
        self.ranges[[column for columns in domain.categories for column in columns]] = False
        self.probes = domain.sample(PROBES, named_stream(0, "probes"))

    def scale(self, task: DrawnTask) -> tuple[float, Array]:
        """A draw's felt unit, and its felt regrets of the probes, both only roughly."""
        utilities = task.rate(self._probed)[None]
        scale = RegretScale.of(utilities, PROBES)
        return scale.unit.item(), scale.felt(utilities)[0]

    def utilities(self, task: DrawnTask, unit: float, move: Array, points: Array) -> Array:
        """Those of the person who differs from `task` by `move`, (axes,)."""
        along, singly = np.split(move, [len(self.ranges)])
        bonus = points @ (along * ~self.ranges)
        if len(singly):
            bonus += (points[:, None] == self.items).all(axis=2) @ singly
        shift = along * self.ranges
        seen = self.prior.domain.snap(points - shift) if shift.any() else points
        return task(seen) + BONUS * unit * bonus

    def points(self, options: Columns) -> Array:
        """The inverse of the prior's `columns`."""
        space = self.prior.space
        if isinstance(space, Items):
            assert space.domain.pool is not None
            return space.domain.pool[[self._rows[id_key(x)] for x in options[space.id].tolist()]]
        return np.hstack([_encoded(p, options[name]) for name, p in space.parameters.items()])

    @cached_property
    def _probed(self) -> Columns:
        return self.prior.columns(self.probes)

    @cached_property
    def _rows(self) -> dict[str, int]:
        space = self.prior.space
        assert isinstance(space, Items)
        return {id_key(item[space.id]): row for row, item in enumerate(space)}


def _encoded(parameter: Parameter, values: NDArray) -> Array:
    if isinstance(parameter, Choice):
        codes = {option: parameter.encode(option) for option in parameter.options}
        rows = [codes.get(value, parameter.neutral) for value in values.tolist()]
        return np.reshape(rows, (len(values), parameter.width))
    return np.nan_to_num(parameter.to_unit(values), nan=0.5)[:, None][:, : parameter.width]


@dataclass(frozen=True, eq=False)
class Departing:
    """A `draw` whose people are moved by a Gaussian along the axes.

    With `groups`, the centres of some kinds of people, a draw is kept with the chance that `kept`
    gives its kind, and else drawn again.
    """

    axes: Axes
    mean: Array | float
    deviation: Array | float
    groups: Array | None = None
    kept: Sequence[float] = ()

    @property
    def __name__(self) -> str:
        return getattr(self.axes.prior.draw, "__name__", "draw")

    def prior(self) -> TaskPrior:
        own = self.axes.prior
        return TaskPrior(own.space, self, own.constraints, facts=own.facts.parameters)

    def __call__(self, rng: np.random.Generator) -> Task:
        for _ in range(MOST_REDRAWS):
            task = DrawnTask(self.axes.prior, self.axes.prior.draw(rng), "a draw")
            unit, felt = self.axes.scale(task)
            if self.groups is None or rng.random() < self.kept[group_of(felt, self.groups)]:
                break
        move = rng.normal(self.mean, self.deviation, self.axes.count)

        def utility(options: Columns) -> Array:
            return self.axes.utilities(task, unit, move, self.axes.points(options))

        return replace(task.given, utility=utility)


def group_of(felt: Array, groups: Array) -> int:
    return int(np.square(groups - felt).sum(axis=1).argmin())
