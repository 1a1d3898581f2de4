"""`OutcomeStudy`: measure designs, ask which outcomes are better, and recommend a design."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from pabbo.baselines import bope
from pabbo.baselines.bope.experiments import default_initial
from pabbo.baselines.bope.explorers import Explorer
from pabbo.errors import PabboError
from pabbo.files.text import FilePath
from pabbo.options import make_method
from pabbo.space import Option, SpaceLike
from pabbo.space.parameters import finite_number
from pabbo.space.region import Feasible, Region
from pabbo.strategy import Array, History
from pabbo.study.asking import Request
from pabbo.study.designs import Measuring
from pabbo.study.duels import OUTCOMES, Answer, Comparison, Duel, check_answer
from pabbo.study.journal import Record
from pabbo.study.ledger import Asked, Form, Step
from pabbo.study.multi.base import LoggedStudy, by_name, check_names
from pabbo.study.pairs import as_comparisons

LARGEST = 1e100
"""Beyond this, the variance of an outcome could overflow."""


@dataclass(frozen=True)
class Experiment:
    """A design and what was measured on it."""

    design: Option
    outcomes: dict[str, float]


class OutcomeStudy(LoggedStudy[Explorer], Measuring[Explorer]):
    """A search for the design whose measured outcomes a person likes best.

    `outcomes` maps each outcome's name to "max" if more is better, or to "min" if less is.
    `strategy` is "bope-monne" by default, and `options` are its keyword arguments. The first
    `initial` designs are spread evenly over the space. There are 16 by default, or 32 with five or
    more dimensions. The other arguments are those of `Study`.
    """

    _KIND = "outcome"
    _DEFAULT_STRATEGY = "bope-monne"

    def __init__(
        self,
        space: SpaceLike,
        outcomes: Mapping[str, Literal["max", "min"]],
        *,
        strategy: str | None = None,
        seed: int | None = None,
        path: FilePath | None = None,
        initial: int | None = None,
        options: Mapping[str, Any] | None = None,
        constraints: Sequence[str] | None = None,
        feasible: Feasible | None = None,
    ) -> None:
        if not isinstance(outcomes, Mapping):
            raise PabboError(f"outcomes must map each name to 'max' or 'min', not {outcomes!r}.")
        declared = [[name, direction] for name, direction in outcomes.items()]
        self._declare(
            space, declared, strategy, seed, path, initial, options, constraints, feasible
        )

    @property
    def experiments(self) -> list[Experiment]:
        """The measured designs, oldest first."""
        self._journal.refresh()
        return [Experiment(dict(step.options[0]), dict(step.answer)) for step in self._measured()]

    @property
    def history(self) -> list[Comparison]:
        """The answered comparisons of outcomes, oldest first. A skipped duel is not one of them."""
        self._journal.refresh()
        return as_comparisons(self._answered())

    def ask_designs(self, count: int = 1) -> list[Option]:
        """A batch of designs to measure. Each is handed out again until its outcomes are told."""
        return self._designs(count)

    def tell_outcomes(self, design: Any, outcomes: Any) -> None:
        """Record the outcomes of any design, as a dict or a list. None says that it failed."""
        self._measure(design, outcomes)

    def tell(self, duel: Duel, answer: Answer) -> None:
        """Answer a duel, whose sides are dicts of outcomes, with "a", "b", "tie" or "skip"."""
        self._tell(duel, answer)

    def add(self, a: Any, b: Any, answer: Answer, *, rater: str | None = None) -> None:
        """Record a comparison of any two sets of outcomes, measured or imagined."""
        self._add("duel", [a, b], answer, rater)

    def best(self) -> Experiment:
        """The experiment of the highest expected utility, of those that are not ruled out."""
        experiments = self._candidates("outcomes")
        outcomes = self._signed([step.answer for step in experiments])
        best = experiments[self._model.predict(self._record(), outcomes).argmax()]
        return Experiment(dict(best.options[0]), dict(best.answer))

    def _initial(self) -> int:
        return self._model.setting.initial

    def _build(self, region: Region, settings: Record) -> Explorer:
        check_names([name for name, _ in settings["declared"]], "outcomes")
        for name, direction in settings["declared"]:
            if not isinstance(direction, str) or direction not in ("max", "min"):
                raise PabboError(f"The outcome {name!r} must be 'max' or 'min', not {direction!r}.")
        domain, method = region.domain, self._method
        initial = settings["initial"] or default_initial(domain.dimensions)
        setting = bope.OutcomeSetting(domain, initial, method.seed)
        return make_method(bope.EXPLORERS, method.strategy, setting, **method.options)

    def _in_space(self, form: Form) -> bool:
        return form != "duel"

    def _check_options(self, form: Form, options: Sequence[Any]) -> list[Option]:
        if form == "duel":
            return [self._check_outcomes(outcomes) for outcomes in options]
        return super()._check_options(form, options)

    def _check_answer(self, form: Form, answer: Any, size: int) -> Any:
        if form == "duel":
            return check_answer(answer)
        return None if answer is None else self._check_outcomes(answer)

    def _check_outcomes(self, outcomes: Any) -> dict[str, float]:
        names, values = [name for name, _ in self._settings["declared"]], {}
        for name, value in by_name(outcomes, names, "outcomes").items():
            values[name] = finite_number(value, f"The outcome {name!r}")
            if abs(values[name]) > LARGEST:
                raise PabboError(f"The outcome {name!r} is {value}, past the limit of {LARGEST}.")
        return values

    def _propose(self, request: Request, waiting: list[Asked]) -> list[Option]:
        rng, alike = self._generator(waiting), [q for q in waiting if q.form == request.form]
        if request.form == "design":
            # Taking a failed design for one that is still running steers the next ones away.
            failed = [step for step in self._ledger.told("design") if step.answer is None]
            pending = [asked.options[0] for asked in alike] + [step.options[0] for step in failed]
            pending += filter(None, map(self._region.in_space, self._dropped()))
            points = self._region.points(pending)
            point = self._model.propose_designs(self._record(), rng, 1, points)[0]
            return [self._fresh_design(point, alike, rng)]
        asked = self._comparisons(self._ledger.told("duel"))
        for each in alike:
            first, second = self._signed(each.options)
            asked = asked.plus(first, second, np.nan)
        sides = self._model.propose_comparison(self._record(), rng, asked)
        options = [self._check_outcomes(side * self._signs()) for side in sides]
        if any(
            request.matches(each) and each.options in (options, options[::-1]) for each in alike
        ):
            raise PabboError("There are too few experiments for so many different duels.")
        return options

    def _record(self) -> bope.Record:
        measured = self._measured()
        designs = self._region.points([step.options[0] for step in measured])
        outcomes = self._signed([step.answer for step in measured])
        return bope.Record(designs, outcomes, self._comparisons(self._answered()))

    def _comparisons(self, steps: list[Step]) -> History:
        first, second = (self._signed([step.options[side] for step in steps]) for side in (0, 1))
        return History(first, second, np.array([OUTCOMES[step.answer] for step in steps]))

    def _signs(self) -> Array:
        return np.array([1.0 if way == "max" else -1.0 for _, way in self._settings["declared"]])

    def _signed(self, outcomes: list[Option]) -> Array:
        """(count, outcomes), signed so that more is better."""
        signs = self._signs()
        return np.reshape([list(each.values()) for each in outcomes], (-1, len(signs))) * signs
