"""One run of one method on one problem: what it is told, and what it hands back."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pabbo.seeding import named_stream


@dataclass(frozen=True)
class Conditions:
    """What all the runs of a comparison share."""

    budget: int = 30
    """Steps after the initial data."""
    initial: int | None = None
    """The size of the initial design. None stands for the default of the kind of problem."""
    noise: float | None = None
    """The noise on each utility. None means the problem's default, which is none for duels."""
    flip: float = 0.0
    """The share of answers that are reversed."""
    person: str = "exact"
    """Who answers the questions of a duel problem: one of `pabbo.tasks.person.PEOPLE`."""


@dataclass(frozen=True)
class Method:
    """A method under the label that it has in the results."""

    label: str
    name: str
    """A shipped method, or the user's own as FILE.py:NAME or MODULE:NAME."""
    options: dict[str, Any] = field(default_factory=dict)
    checkpoint: Path | None = None
    gallery: int | None = None
    """The options in each of its questions. None stands for duels."""
    earlier: int = 0
    """How many studies of earlier people it starts from."""
    told: dict[str, Any] = field(default_factory=dict, kw_only=True)
    """What the simulated user knows: any of `start`, `reuse`, `prefer` and `exact`."""


@dataclass(frozen=True)
class Trial:
    problem: str
    method: Method
    seed: int
    conditions: Conditions = field(default_factory=Conditions)
    source: str | None = None
    """Where the problem comes from, if its label is not its name in the catalog."""
    hashes: dict[Path, str] = field(default_factory=dict)
    """The user's files that the trial reads, as they were when the comparison began."""
    quick: bool = False
    """Whether a costly metric may be NaN at most steps. The last step always has it."""

    def rng(self, purpose: str) -> np.random.Generator:
        """A fresh generator that every method gets alike for this problem, seed and purpose."""
        return named_stream(self.seed, self.problem, purpose)


@dataclass
class Trace:
    """What a run measured."""

    metrics: dict[str, list[float]] = field(default_factory=dict)
    """One value for each step, starting with step 0: the state after the initial data."""
    higher_is_better: list[str] = field(default_factory=list)
    """Those metrics of the problem's own, beyond its kind's, in which more is better."""
    details: dict[str, Any] = field(default_factory=dict)
    """Whatever the kind's figures need, as plain JSON."""

    def __post_init__(self) -> None:
        self._seconds = 0.0

    @contextmanager
    def timed(self) -> Iterator[None]:
        """Charge a block to the method. Processor time ignores whatever else the machine runs."""
        start = time.process_time()
        yield
        self._seconds += time.process_time() - start

    def record(self, **values: float) -> None:
        """End a step with these metrics. Its `seconds` are those timed since the last step."""
        for name, value in (values | {"seconds": self._seconds}).items():
            self.metrics.setdefault(name, []).append(float(value))
        self._seconds = 0.0
