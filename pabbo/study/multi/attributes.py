"""`AttributeStudy`: ask which option is better on each attribute, and map the trade-offs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pabbo.baselines.random_search import random_duel
from pabbo.baselines.sdts import ATTRIBUTE_METHODS, AttributeHistory, AttributeSetting
from pabbo.baselines.sdts.methods import default_initial
from pabbo.errors import PabboError
from pabbo.files.text import FilePath
from pabbo.options import make_method
from pabbo.space import Option, SpaceLike
from pabbo.study.duels import OUTCOMES, Answer, Duel, check_answer, check_duel
from pabbo.study.journal import Record
from pabbo.study.method import Method
from pabbo.study.multi.base import LoggedStudy, by_name, check_names

# `pbo-dts-if` takes one overall answer, and for that there is `Study`.
_METHODS = {name: ATTRIBUTE_METHODS[name] for name in ("sdts", "random")}


@dataclass(frozen=True)
class AttributeComparison:
    """Two options and the answer that they got on each attribute."""

    a: Option
    b: Option
    answers: dict[str, Answer]


@dataclass(frozen=True)
class ParetoOption:
    """An option and its estimated attributes, each from 0 (the worst shown) to 1 (the best)."""

    option: Option
    estimates: dict[str, float]


class AttributeStudy(LoggedStudy):
    """A search for the best trade-offs between attributes that only a person can judge.

    `attributes` lists their names. `strategy` is "sdts" unless given, and `options` go to it. The
    first `initial` duels, by default 2 (dimensions + 1), are random. `space`, `seed` and `path`
    are those of `Study`.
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
    ) -> None:
        if not isinstance(attributes, list | tuple):
            raise PabboError(f"attributes must be a list of names, not {attributes!r}.")
        self._start(space, list(attributes), strategy, seed, path, initial, options)

    @property
    def history(self) -> list[AttributeComparison]:
        """The comparisons, oldest first, without those that were skipped on every attribute."""
        self._journal.refresh()
        return [
            AttributeComparison(dict(event["a"]), dict(event["b"]), dict(event["answer"]))
            for event in self._answered()
        ]

    def tell(self, duel: Duel, answers: Any) -> None:
        """Answer "a", "b", "tie" or "skip" on each attribute, in a dict or a list.

        A lone "skip" skips them all.
        """
        check_duel(duel)
        self._answer(self._sides(duel.a, duel.b), self._check_answers(answers), duel)

    def add(self, a: Any, b: Any, answers: Any) -> None:
        """Record a comparison that the study did not propose."""
        self._answer(self._sides(a, b), self._check_answers(answers))

    def pareto_set(self) -> list[ParetoOption]:
        """The options shown that no other beats on every attribute, as far as can be told.

        They come best first by the first attribute.
        """
        if not (comparisons := self.history):
            raise PabboError("There is no Pareto set yet: the study has no answers.")
        shown = [option for each in comparisons for option in (each.a, each.b)]
        option_at = dict(zip(map(np.ndarray.tobytes, self._points(shown)), shown, strict=True))
        points, estimates = self._sampler.pareto_set(self._history())
        return [
            ParetoOption(option_at[points[row].tobytes()], by_name(estimates[row], self._names, ""))
            for row in np.argsort(-estimates[:, 0], kind="stable")
        ]

    def _build(self, declared: Any, method: Method, initial: int | None) -> int:
        check_names(declared, "attributes")
        self._names = declared
        domain = self._space.domain
        setting = AttributeSetting(domain, initial or default_initial(domain.dimensions))
        self._sampler = make_method(_METHODS, method.strategy, setting, **method.options)
        return setting.initial

    def _checked(self, record: Record) -> Record:
        options = {side: self._space.check(record[side]) for side in "ab"}
        match record:
            case {"event": "ask"}:
                return record | options
            case {"event": "answer", "answer": answers, "asked": bool()}:
                return record | options | {"answer": self._check_answers(answers)}
        raise ValueError(f"unknown record {record!r}")

    def _check_answers(self, answers: Any) -> dict[str, Answer]:
        if isinstance(answers, str) and answers == "skip":
            return dict.fromkeys(self._names, "skip")
        named = by_name(answers, self._names, "answers")
        for answer in named.values():
            check_answer(answer)
        return named

    def _sides(self, a: Any, b: Any) -> Record:
        space = self._space
        return {"a": space.identify(space.check(a)), "b": space.identify(space.check(b))}

    def _propose_duel(self, rng: np.random.Generator) -> Record:
        first, second = self._sampler.propose(self._history(), rng)
        decode = self._space.decode
        while decode(first) == decode(second):  # after rounding to the user's units
            second = random_duel(self._space.domain, rng, first)[1]
        return self._sides(decode(first), decode(second))

    def _answered(self) -> list[Record]:
        return [
            event for event in self._logged("answer") if {*event["answer"].values()} != {"skip"}
        ]

    def _history(self) -> AttributeHistory:
        events = self._answered()
        first, second = (self._points([event[side] for event in events]) for side in "ab")
        answers = [OUTCOMES[each] for event in events for each in event["answer"].values()]
        return AttributeHistory(first, second, np.reshape(answers, (-1, len(self._names))))
