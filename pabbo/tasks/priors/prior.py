"""A user's space, and the function that draws one of their field's utilities."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pabbo.errors import PabboError
from pabbo.files.text import FilePath
from pabbo.options import require_choice, require_count
from pabbo.seeding import named_stream
from pabbo.space import SpaceLike
from pabbo.space.arrays import Columns, column_reader
from pabbo.space.region import Region, space_and_constraints
from pabbo.strategy import Array, Domain

if TYPE_CHECKING:
    from pabbo.study import Study

Utility: TypeAlias = Callable[[Columns], ArrayLike]
Draw: TypeAlias = Callable[[np.random.Generator], Utility]

TRAINING, VALIDATION, REPORT, EVALUATION, RIVAL = (
    "training",
    "validation",
    "report",
    "evaluation",
    "rival",
)
"""The streams of draws. No two share a task, whatever their seeds."""
CHECKED_DRAWS, CHECKED_OPTIONS = 8, 256
ROUNDING = 1e-4
"""Two ratings of one option count as equal within this share of the utility's range."""


class TaskPrior:
    """The people or problems of one field, for training a policy and for testing it.

    `draw` takes a NumPy generator and returns the utility of one simulated person. That utility
    takes a dict with a 1-D array for each name of `space`, in the space's own units, and returns
    one number for each option. Higher is better. `constraints` are as for `Study`.
    """

    held_out: Sequence[Utility] = ()
    """Past people whom `draw` knows nothing of. If there are any, tests are made on them."""

    def __init__(
        self, space: SpaceLike, draw: Draw, constraints: Sequence[str] | None = None
    ) -> None:
        if not callable(draw):
            raise PabboError(f"draw must be a function of a random generator, not {draw!r}.")
        self.space, self.constraints = space_and_constraints(space, constraints)
        self.draw = draw
        self._region = Region(self.space, self.constraints)

    @classmethod
    def from_table(
        cls,
        path: Any,
        space: SpaceLike,
        task: str,
        score: str,
        *,
        constraints: Sequence[str] | None = None,
        minimize: bool = False,
        hold_out: int | None = None,
        seed: int = 0,
        encoding: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> Self:
        """New people like those of a CSV or xlsx file, or of a DataFrame.

        Each row has a person in the column `task`, an option, and their `score` of it. An option
        is an item's id, or a value for each parameter. `hold_out` people, picked by `seed`, are
        kept out of the fit for tests: by default a fifth, if there are enough.
        """
        from pabbo.population.past.learning import learn_scores
        from pabbo.population.past.tables import read_scores

        require_choice([True, False], minimize=minimize)
        require_count(least=0, seed=seed, hold_out=0 if hold_out is None else hold_out)
        space, texts = space_and_constraints(space, constraints)
        reading = {"encoding": encoding, "decimal": decimal, "sheet": sheet}
        people = read_scores(path, space, task, score, minimize, **reading)
        draw, held_out = learn_scores(Region(space, texts), people, hold_out, seed)
        prior = cls(space, draw, texts)
        prior.held_out = held_out
        return prior

    @classmethod
    def from_studies(
        cls, studies: "Iterable[Study | FilePath]", *, constraints: Sequence[str] | None = None
    ) -> Self:
        """New people like the raters of some studies of one space, or of their files.

        The studies' constraints are carried over, unless others are given.
        """
        from pabbo.population.past.learning import learn_answers
        from pabbo.study.people import people_of

        space, texts, histories = people_of(studies, constraints)
        return cls(space, learn_answers(Region(space, texts), histories), texts)

    def __repr__(self) -> str:
        return f"<TaskPrior: {_name_of(self.draw)} over {list(self.space.parameters)}>"

    @property
    def domain(self) -> Domain:
        """The legal options, on the unit cube."""
        return self._region.domain

    @cached_property
    def columns(self) -> Callable[[Array], Columns]:
        """Turns points of the unit cube into what a utility takes."""
        return column_reader(self.space)

    def task(self, stream: str, number: int, seed: int = 0) -> "Task":
        """One task of a stream, which is the same in any process."""
        if self.held_out and stream in (REPORT, EVALUATION):
            number %= len(self.held_out)
            return Task(self, self.held_out[number], f"held-out person {number}")
        which = f"{stream} draw {number}"
        try:
            utility = self.draw(named_stream(number, "task prior", stream, str(seed)))
        except Exception as error:
            raise PabboError(f"{_name_of(self.draw)} raised {error!r} in {which}.") from error
        if not callable(utility):
            raise PabboError(
                f"{_name_of(self.draw)} must return a utility, which is a function of the options, "
                f"but returned {_shortened(utility)} in {which}."
            )
        return Task(self, utility, which)

    def check(self) -> None:
        """Try a few draws, so that a faulty simulator is refused before any long work."""
        points = self.domain.sample(CHECKED_OPTIONS, named_stream(0, "check"))
        if self.domain.pool is not None and len(self.domain.pool) <= CHECKED_OPTIONS:
            points = self.domain.pool
        tasks = [self.task(TRAINING, number) for number in range(CHECKED_DRAWS)]
        utilities = [task(points) for task in tasks]
        if not any(np.ptp(values) for values in utilities):
            raise PabboError(
                f"{tasks[0]} is constant: it gives {utilities[0][0]:g} for every option tried, "
                f"and {CHECKED_DRAWS - 1} more draws are constant too. No option can be the best."
            )
        tolerance = ROUNDING * np.ptp(utilities[0])
        if np.abs(self.task(TRAINING, 0)(points) - utilities[0]).max() > tolerance:
            raise PabboError(
                f"{tasks[0]} gave other values when it was drawn again. Take all randomness from "
                "the generator that `draw` is given."
            )
        if np.abs(tasks[0](points[-2:]) - utilities[0][-2:]).max() > tolerance:
            warnings.warn(
                f"{tasks[0]} gave other values when it was asked again. It should rate each "
                "option on its own and without noise: pabbo adds the noise of the answers itself.",
                stacklevel=2,
            )


class Task:
    """One drawn utility, as a function on the unit cube that checks every result."""

    def __init__(self, prior: TaskPrior, utility: Utility, which: str) -> None:
        self.prior, self._utility, self._which = prior, utility, which

    def __str__(self) -> str:
        return f"The utility that {_name_of(self.prior.draw)} returned in {self._which}"

    def __call__(self, points: Array) -> Array:
        """(count, dimensions) -> (count,)."""
        return self.rate(self.prior.columns(points))

    def rate(self, options: Columns) -> Array:
        """The same for options that are columns already, which many tasks may share."""
        count = len(next(iter(options.values())))
        try:
            result = self._utility({name: column.copy() for name, column in options.items()})
        except Exception as error:
            raise PabboError(
                f"{self} raised {error!r}. It is given a dict of {list(options)}, "
                "each a 1-D array with one value for each option."
            ) from error
        try:
            values = np.asarray(result, dtype=float)
        except (TypeError, ValueError):
            raise PabboError(f"{self} gave {_shortened(result)}, not numbers.") from None
        if values.shape != (count,):
            raise PabboError(
                f"{self} gave the shape {values.shape} for {count} options. "
                f"It must give one number for each, in the shape ({count},)."
            )
        if not np.isfinite(values).all():
            row = int(np.argmin(np.isfinite(values)))
            option = {name: column[row : row + 1].tolist()[0] for name, column in options.items()}
            raise PabboError(
                f"{self} gave {str(values[row]).replace('nan', 'NaN')} for {option}. "
                "Give a bad option a low finite value, or rule it out with a constraint."
            )
        return values


def rate_all(tasks: Sequence[Task], points: Array) -> Array:
    """(tasks, count): the utilities that some tasks of one prior give the same points."""
    options = tasks[0].prior.columns(points)
    return np.array([task.rate(options) for task in tasks])


def _name_of(function: object) -> str:
    return f"`{getattr(function, '__name__', type(function).__name__)}`"


def _shortened(value: object, most: int = 60) -> str:
    text = repr(value)
    return text if len(text) <= most else f"{text[:most]}..."
