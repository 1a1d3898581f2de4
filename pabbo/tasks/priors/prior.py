"""A user's space, and the function that draws one of their field's utilities."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np

from pabbo.errors import PabboError
from pabbo.files.text import FilePath
from pabbo.options import require_choice, require_count
from pabbo.seeding import named_stream
from pabbo.space import SpaceLike
from pabbo.space.arrays import Columns, column_reader
from pabbo.space.facts import Facts
from pabbo.space.region import Region, space_and_constraints
from pabbo.strategy import Array, Domain
from pabbo.tasks.priors.regrets import RegretScale
from pabbo.tasks.priors.task import DrawnTask, Task, Utility, name_of, shortened

if TYPE_CHECKING:
    from pabbo.study import Study
    from pabbo.tasks.priors.differences import Calibration

Draw: TypeAlias = Callable[[np.random.Generator], Task | Utility]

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
    one number for each option. Higher is better, and -inf means never. `constraints` are as for
    `Study`.

    `facts` declares what may be known of a person beforehand, each as a `Float`, an `Int` or a
    `Choice`. `draw` then returns a `Task`, which holds the utility and that person's facts.
    """

    held_out: Sequence[Task | Utility] = ()
    """Past people whom `draw` knows nothing of. If there are any, tests are made on them."""
    calibration: "Calibration | None" = None
    """If the prior came from `calibrate`: how the real people differed from the simulated ones."""

    def __init__(
        self,
        space: SpaceLike,
        draw: Draw,
        constraints: Sequence[str] | None = None,
        *,
        facts: Mapping[str, Any] | None = None,
    ) -> None:
        if not callable(draw):
            raise PabboError(f"draw must be a function of a random generator, not {draw!r}.")
        self.space, self.constraints = space_and_constraints(space, constraints)
        self.draw, self.facts = draw, Facts(facts)
        self._region = Region(self.space, self.constraints)

    @classmethod
    def from_table(
        cls,
        path: Any,
        space: SpaceLike,
        task: str | None = None,
        score: str | None = None,
        *,
        facts: Any = None,
        constraints: Sequence[str] | None = None,
        minimize: bool = False,
        missing: Iterable[float | str] | None = None,
        hold_out: int | None = None,
        seed: int = 0,
        encoding: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> Self:
        """New people like those of a CSV or xlsx file, or of a DataFrame.

        Each row has a person in the column `task`, an option, and their `score` of it. An option
        is an item's id, or a value for each parameter. A table may instead have a row for each
        person and a column for each item. `facts` is a table of what was known of each person.

        `missing` lists the cells that mean "no score". By default these are codes far off the
        scale, such as 99. `hold_out` people, picked by `seed`, are kept out of the fit for tests:
        by default a fifth, if there are enough.
        """
        from pabbo.tasks.priors.past import from_table

        require_choice([True, False], minimize=minimize)
        require_count(least=0, seed=seed, hold_out=0 if hold_out is None else hold_out)
        reading = {"encoding": encoding, "decimal": decimal, "sheet": sheet}
        space, texts = space_and_constraints(space, constraints)
        draw, declared, held_out = from_table(
            path, space, texts, task, score, facts, minimize, missing, hold_out, seed, reading
        )
        prior = cls(space, draw, texts, facts=declared)
        prior.held_out = held_out
        return prior

    @classmethod
    def from_studies(
        cls,
        studies: "Iterable[Study | FilePath] | FilePath",
        space: SpaceLike | None = None,
        *,
        constraints: Sequence[str] | None = None,
    ) -> Self:
        """New people like the raters of some studies, their files or an exported policy's logs.

        The people have facts and starts if the studies do. `space` is today's, by default that of
        the study with the most options, and then the studies' constraints are carried over too.
        """
        from pabbo.tasks.priors.past import from_studies

        space, texts, draw, declared = from_studies(studies, space, constraints)
        return cls(space, draw, texts, facts=declared)

    def calibrate(self, studies: "Iterable[Study | FilePath] | FilePath") -> "TaskPrior":
        """This prior, corrected by real people's studies, their files or an exported policy's logs.

        The result's `calibration` says how they differ from the simulated people. A difference
        that chance could explain is left out.
        """
        from pabbo.tasks.priors.calibration import calibrated

        return calibrated(self, studies)

    def __repr__(self) -> str:
        return f"<TaskPrior: {name_of(self.draw)} over {list(self.space.parameters)}>"

    @property
    def domain(self) -> Domain:
        """The legal options, on the unit cube."""
        return self._region.domain

    @cached_property
    def columns(self) -> Callable[[Array], Columns]:
        """Turns points of the unit cube into what a utility takes."""
        return column_reader(self.space)

    def task(self, stream: str, number: int, seed: int = 0) -> DrawnTask:
        """One task of a stream, which is the same in any process."""
        if self.held_out and stream in (REPORT, EVALUATION):
            number %= len(self.held_out)
            return DrawnTask(self, self.held_out[number], f"held-out person {number}")
        which = f"{stream} draw {number}"
        try:
            utility = self.draw(named_stream(number, "task prior", stream, str(seed)))
        except Exception as error:
            raise PabboError(f"{name_of(self.draw)} raised {error!r} in {which}.") from error
        if not callable(utility):
            raise PabboError(
                f"{name_of(self.draw)} must return a utility, which is a function of the options, "
                f"but returned {shortened(utility)} in {which}."
            )
        return DrawnTask(self, utility, which)

    def check(self) -> None:
        """Try a few draws, so that a faulty simulator is refused before any long work."""
        points = self.domain.sample(CHECKED_OPTIONS, named_stream(0, "check"))
        if self.domain.pool is not None and len(self.domain.pool) <= CHECKED_OPTIONS:
            points = self.domain.pool
        tasks = [self.task(TRAINING, number) for number in range(CHECKED_DRAWS)]
        utilities = [task(points) for task in tasks]
        known = np.array([[*task.facts, *task.start] for task in tasks])
        if self.facts.width and np.isnan(known[:, : self.facts.width]).all():
            warnings.warn(
                f"None of {CHECKED_DRAWS} draws has any of the facts that the prior declares. "
                "Return pabbo.Task(utility, facts=...) from `draw`.",
                stacklevel=2,
            )
        if not any(np.ptp(values) for values in utilities):
            raise PabboError(
                f"{tasks[0]} is constant: it gives {utilities[0][0]:g} for every option tried, "
                f"and {CHECKED_DRAWS - 1} more draws are constant too. No option can be the best."
            )
        tolerance = ROUNDING * RegretScale.of(utilities[0][None], len(points)).penalty.item()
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
