"""One simulated person: as a user's simulator gives them, and as training asks them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pabbo.errors import PabboError
from pabbo.space import Parameters
from pabbo.space.arrays import Columns
from pabbo.space.parameters import Parameter, Range, finite_number
from pabbo.strategy import Array
from pabbo.tasks.priors.regrets import NEVER, RegretScale

if TYPE_CHECKING:
    from pabbo.tasks.priors.prior import TaskPrior

Utility: TypeAlias = Callable[[Columns], ArrayLike]


@dataclass(frozen=True)
class Task:
    """A simulated person's utility, with what would be known of them before their first answer.

    `facts` has values for those that the `TaskPrior` declares, and any may be left out. `start` is
    the option that the person comes with, such as a prescription.
    """

    utility: Utility
    facts: Mapping[str, Any] | None = None
    start: Any = None

    def __post_init__(self) -> None:
        if not callable(self.utility):
            raise PabboError(f"A utility is a function of the options, not {self.utility!r}.")
        if not isinstance(self.facts, Mapping | None):
            raise PabboError(f"facts is a dict such as {{'age': 40}}, not {self.facts!r}.")

    def __call__(self, options: Columns) -> ArrayLike:
        return self.utility(options)


class DrawnTask:
    """One drawn utility, as a function on the unit cube that checks every result."""

    def __init__(self, prior: "TaskPrior", drawn: Task | Utility, which: str) -> None:
        self.prior, self._which = prior, which
        self.scale: RegretScale | None = None
        """If it is set, a call softens the penalties by it."""
        self.given = drawn if isinstance(drawn, Task) else Task(drawn)

    def __str__(self) -> str:
        return f"The utility that {name_of(self.prior.draw)} returned in {self._which}"

    def __call__(self, points: Array) -> Array:
        """(count, dimensions) -> (count,)."""
        utilities = self.rate(self.prior.columns(points))
        return utilities if self.scale is None else self.scale.softened(utilities)[0]

    @property
    def facts(self) -> Array:
        """Its facts on the unit cube, with NaN for those that it lacks."""
        try:
            facts, given = self.prior.facts, dict(self.given.facts or {})
            return facts.encode(given | facts.clipped(given))
        except PabboError as error:
            raise PabboError(f"The facts of {self._which} do not fit facts=. {error}") from None

    @property
    def start(self) -> Array:
        """Its start on the unit cube, or NaN. A number may be off its steps or its range."""
        space, start = self.prior.space, self.given.start
        if start is None:
            return np.full(space.domain.dimensions, np.nan)
        try:
            if isinstance(space, Parameters) and isinstance(start, Mapping):
                start = {n: _nearest(space.parameters.get(n), n, x) for n, x in start.items()}
            return space.encode(space.check(start))
        except PabboError as error:
            raise PabboError(f"The start of {self._which} is not an option. {error}") from None

    def rate(self, options: Columns) -> Array:
        """The same for options that are columns already, which many tasks may share."""
        count = len(next(iter(options.values())))
        try:
            result = self.given.utility({name: column.copy() for name, column in options.items()})
        except Exception as error:
            raise PabboError(
                f"{self} raised {error!r}. It is given a dict of {list(options)}, "
                "each a 1-D array with one value for each option."
            ) from error
        try:
            values = np.asarray(result, dtype=float)
        except (TypeError, ValueError):
            raise PabboError(f"{self} gave {shortened(result)}, not numbers.") from None
        if values.shape != (count,):
            raise PabboError(
                f"{self} gave the shape {values.shape} for {count} options. "
                f"It must give one number for each, in the shape ({count},)."
            )
        values = np.maximum(values, NEVER)
        if not np.isfinite(values).all():
            row = int(np.argmin(np.isfinite(values)))
            option = {name: column[row : row + 1].tolist()[0] for name, column in options.items()}
            raise PabboError(
                f"{self} gave {str(values[row]).replace('nan', 'NaN')} for {option}. "
                "Give -np.inf for an option that is never to be chosen. A number that does not "
                "apply is NaN, so leave it out with np.where."
            )
        return values


def rate_all(tasks: Sequence[DrawnTask], points: Array) -> Array:
    """(tasks, count): the utilities that some tasks of one prior give the same points."""
    options = tasks[0].prior.columns(points)
    return np.array([task.rate(options) for task in tasks])


def _nearest(parameter: Parameter | None, name: str, value: Any) -> Any:
    if not isinstance(parameter, Range):
        return value
    return parameter.decode(parameter.encode(finite_number(value, name)))


def name_of(function: object) -> str:
    return f"`{getattr(function, '__name__', type(function).__name__)}`"


def shortened(value: object, most: int = 60) -> str:
    text = repr(value)
    return text if len(text) <= most else f"{text[:most]}..."
