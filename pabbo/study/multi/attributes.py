"""`AttributeStudy`: ask which option is better on each attribute, and map the trade-offs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
import torch
from botorch.utils.multi_objective import is_non_dominated

from pabbo.baselines.candidates import options_with_rival
from pabbo.baselines.sdts import ATTRIBUTE_METHODS, AttributeHistory, AttributeSetting
from pabbo.baselines.sdts.methods import SDTS, default_initial
from pabbo.baselines.sdts.scalarization import unit_scaling
from pabbo.errors import PabboError
from pabbo.files.text import FilePath
from pabbo.options import make_method
from pabbo.space import Option, SpaceLike
from pabbo.space.region import Feasible, Region
from pabbo.study.asking import Request
from pabbo.study.duels import OUTCOMES, Answer, Duel, check_answer
from pabbo.study.journal import Record
from pabbo.study.ledger import Asked, Form
from pabbo.study.multi.base import LoggedStudy, by_name, check_names

SPARES = 32
"""Random options to draw on, should the method's duel be one that cannot be asked."""
# `pbo-dts-if` takes one overall answer, and for that there is `Study`.
_METHODS = {name: ATTRIBUTE_METHODS[name] for name in ("sdts", "random")}


@dataclass(frozen=True)
class AttributeComparison:
    """Two options and the answer that they got on each attribute."""

    a: Option
    b: Option
    answers: dict[str, Answer]
    rater: str | None = field(default=None, compare=False)


@dataclass(frozen=True)
class ParetoOption:
    """An option and its estimated attributes, each from 0 (the worst shown) to 1 (the best)."""

    option: Option
    estimates: dict[str, float]


class AttributeStudy(LoggedStudy[SDTS]):
    """A search for the best trade-offs between attributes that only a person can judge.

    `attributes` lists their names. `strategy` is "sdts" by default, and `options` are its keyword
    arguments. The first `initial` duels are random, and by default there are 2 * (dimensions + 1)
    of them. The other arguments are those of `Study`.
    """

    _KIND = "attribute"
    _DEFAULT_STRATEGY = "sdts"

    def __init__(
        self,
        space: SpaceLike,
        attributes: Sequence[str],
        *,
        strategy: str | None = None,
        seed: int | None = None,
        path: FilePath | None = None,
        initial: int | None = None,
        options: Mapping[str, Any] | None = None,
        constraints: Sequence[str] | None = None,
        feasible: Feasible | None = None,
    ) -> None:
        if not isinstance(attributes, list | tuple):
            raise PabboError(f"attributes must be a list of names, not {attributes!r}.")
        names = list(attributes)
        self._declare(space, names, strategy, seed, path, initial, options, constraints, feasible)

    @property
    def history(self) -> list[AttributeComparison]:
        """The comparisons, oldest first, without those that were skipped on every attribute."""
        self._journal.refresh()
        return [
            AttributeComparison(dict(s.options[0]), dict(s.options[1]), dict(s.answer), s.rater)
            for s in self._answered()
        ]

    def tell(self, duel: Duel, answers: Any) -> None:
        """Answer "a", "b", "tie" or "skip" on each attribute, in a dict or a list.

        A lone "skip" skips them all.
        """
        self._tell(duel, answers)

    def add(self, a: Any, b: Any, answers: Any, *, rater: str | None = None) -> None:
        """Record a comparison that the study did not propose."""
        self._add("duel", [a, b], answers, rater)

    def pareto_set(self) -> list[ParetoOption]:
        """The options shown that no other beats on every attribute, as far as can be told.

        They come best first by the first attribute.
        """
        if not (comparisons := self.history):
            raise PabboError("There is no Pareto set yet: the study has no answers.")
        region, history = self._region, self._history()
        shown = (region.allowed(option) for each in comparisons for option in (each.a, each.b))
        option_at = {region.point(option).tobytes(): option for option in filter(None, shown)}
        if not option_at:
            return []
        allowed = region.points(list(option_at.values()))
        means = self._model.posterior(history).mean(torch.tensor(allowed))
        front, estimates = is_non_dominated(means, deduplicate=False), unit_scaling(means)(means)
        names, options = self._settings["declared"], list(option_at.values())
        return [
            ParetoOption(options[row], by_name(estimates[row], names, ""))
            for row in np.argsort(-estimates[:, 0].numpy(), kind="stable")
            if front[row]
        ]

    def _initial(self) -> int:
        return self._model.setting.initial

    def _build(self, region: Region, settings: Record) -> SDTS:
        check_names(settings["declared"], "attributes")
        domain, method = region.domain, self._method
        setting = AttributeSetting(
            domain, settings["initial"] or default_initial(domain.dimensions)
        )
        return make_method(_METHODS, method.strategy, setting, **method.options)

    def _check_answer(self, form: Form, answer: Any, size: int) -> dict[str, Answer] | Answer:
        if isinstance(answer, str) and answer.strip().lower() in ("skip", "s"):
            return "skip"
        given = by_name(answer, self._settings["declared"], "answers")
        answers = {name: check_answer(each) for name, each in given.items()}
        return "skip" if set(answers.values()) == {"skip"} else answers

    def _propose(self, request: Request, waiting: list[Asked]) -> list[Option]:
        region, rng = self._region, self._generator(waiting)
        skipped = [step.options for step in self._ledger.steps if step.answer == "skip"]
        barred = skipped + [asked.options for asked in waiting if request.matches(asked)]
        points = [*self._model.propose(self._history(), rng)]
        points += [*options_with_rival(region.domain, SPARES, rng)]
        options = list(filter(None, (region.allowed(region.option_at(each)) for each in points)))
        for avoided in skipped + [asked.options for asked in waiting], barred:
            for a, b in combinations(options, 2):
                if a != b and [a, b] not in avoided and [b, a] not in avoided:
                    return [a, b]
        raise PabboError("The space is exhausted: every duel was skipped or is already open.")

    def _history(self) -> AttributeHistory:
        steps, names = self._answered(), self._settings["declared"]
        first, second = (self._region.points([s.options[side] for s in steps]) for side in (0, 1))
        answers = [OUTCOMES[each] for step in steps for each in step.answer.values()]
        return AttributeHistory(first, second, np.reshape(answers, (-1, len(names))))
