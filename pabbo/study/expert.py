"""`ExpertSearch`: optimize a measured value, with a head start from an expert's duels."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from pabbo.errors import PabboError
from pabbo.files.text import FilePath
from pabbo.installation import needs_extra
from pabbo.options import require_between, require_count
from pabbo.space import Option, SpaceLike
from pabbo.space.parameters import finite_number
from pabbo.space.region import Feasible, Region
from pabbo.strategy import Array, Setting
from pabbo.study.asking import Request
from pabbo.study.designs import Measuring
from pabbo.study.duels import Comparison, check_answer
from pabbo.study.evidence import history_of
from pabbo.study.journal import Record
from pabbo.study.ledger import Asked, Form, Step, Whose
from pabbo.study.pairs import as_comparisons

DEFAULT_DECAY = 0.95
SPARES = 64
"""Random options to draw on, should the two that are proposed round to one."""


class _Training:
    """The optimizer, whose network goes on from each proposal to the next.

    After a break or an undo it makes the earlier proposals again, so as to be the same network.
    """

    def __init__(self, region: Region, settings: Record, seed: int) -> None:
        self._region, self._settings, self._seed = region, settings, seed
        self._restart()

    def _restart(self) -> None:
        with needs_extra("train"):
            from pabbo.baselines.pbnn.optimizer import ExpertBO

        setting = Setting(self._region.domain, seed=self._seed)
        self.optimizer = ExpertBO(setting, decay=self._settings["decay"])
        self._made: list[tuple[list[Step], Array]] = []

    def propose(self, stages: list[list[Step]]) -> Array:
        """`stages` holds the steps that came before each proposal, the last being the new one."""
        if [steps for steps, _ in self._made] != stages[: len(self._made)]:
            self._restart()
        optimizer, sign = self.optimizer, -1 if self._settings["minimize"] else 1
        for steps in stages[len(self._made) :]:
            measured = [step for step in steps if step.form == "design"]
            optimizer.duels = history_of([step for step in steps if step.pairs], self._region)
            optimizer.points = self._region.points([step.options[0] for step in measured])
            optimizer.values = sign * np.array([step.answer for step in measured])
            rng = np.random.default_rng([self._seed, 1, len(measured)])
            self._made.append((steps, optimizer.propose(rng)))
        return self._made[-1][1]


class ExpertSearch(Measuring[_Training]):
    """A search that first asks an expert about pairs of options, and then measures options.

    You run both loops yourself, so nothing is lost if your objective fails. Either kind of question
    stays the same until it is answered. The value is maximized unless you give `minimize`. The
    weight of the expert's answers falls by the factor `decay`, 0.95 by default, with each
    measurement. The other arguments are those of `Study`.
    """

    _KIND = "expert"
    _DEFAULT_STRATEGY = "pbnn-bo"

    def __init__(
        self,
        space: SpaceLike,
        *,
        minimize: bool | None = None,
        seed: int | None = None,
        decay: float | None = None,
        path: FilePath | None = None,
        constraints: Sequence[str] | None = None,
        feasible: Feasible | None = None,
    ) -> None:
        require_count(seed=0 if seed is None else seed, least=0)
        require_between(0, 1, decay=0 if decay is None else decay)
        if not isinstance(minimize, bool | None):
            raise PabboError(f"minimize must be True or False, not {minimize!r}.")
        requested = {} if seed is None else {"seed": int(seed)}
        own = {
            "minimize": bool(minimize),
            "decay": float(DEFAULT_DECAY if decay is None else decay),
        }
        if self._start(space, path, requested, own, constraints, feasible):
            return
        for name, value in ("minimize", minimize), ("decay", decay):
            if value not in (None, stored := self._settings[name]):
                raise PabboError(f"{path} was made with {name}={stored}, not {value}.")
        self._carry_on(space, constraints)

    @classmethod
    def open(cls, path: FilePath, *, feasible: Feasible | None = None) -> Self:
        """Carry on with a stored search."""
        return cls._open(path, {}, feasible)

    @property
    def measurements(self) -> Sequence[tuple[Option, float]]:
        """Each measured option with its value, oldest first."""
        self._journal.refresh()
        return [(dict(step.options[0]), step.answer) for step in self._measured()]

    @property
    def history(self) -> list[Comparison]:
        """The expert's comparisons, oldest first."""
        self._journal.refresh()
        return as_comparisons(self._ledger.told("duel"))

    def ask_expert(self) -> tuple[Option, Option]:
        """The two options whose comparison would teach the most."""
        (duel,) = self._duels(1, None)
        return duel.a, duel.b

    def tell_expert(self, a: Any, b: Any, answer: str) -> None:
        """Record which option the expert believes is better: "a", "b" or "tie"."""
        if self.space.check(a) == self._space.check(b):
            raise PabboError("A comparison needs two different options.")
        self._add("duel", [a, b], answer)

    def ask(self) -> Option:
        """The option to measure next."""
        return self._designs(1)[0]

    def tell(self, option: Any, value: float) -> None:
        """Record the measured value of any option, proposed or not."""
        self._measure(option, value)

    def undo(self, *, rater: Whose = ...) -> None:
        """Take back the latest comparison, measurement or drop."""
        self._undo(rater)

    def best(self) -> tuple[Option, float]:
        """The best option measured, of those that are not ruled out, and its value."""
        if not self.measurements:
            raise PabboError("Nothing has been measured yet: call ask and tell first.")
        choose = min if self._settings["minimize"] else max
        best = choose(self._candidates("measurements"), key=lambda step: step.answer)
        return dict(best.options[0]), best.answer

    def _build(self, region: Region, settings: Record) -> _Training:
        return _Training(region, settings, self._method.seed)

    def _check_answer(self, form: Form, answer: Any, size: int) -> Any:
        if form == "design":
            return finite_number(answer, "A measured value")
        if not isinstance(answer, str) or answer.strip().lower() not in ("a", "b", "t", "tie"):
            raise PabboError(f"The answer must be 'a', 'b' or 'tie', not {answer!r}.")
        return check_answer(answer)

    def _is_open(self, asked: Asked) -> bool:
        """A duel lapses with the next comparison, and a design with anything that is told."""
        steps = self._ledger.told("duel") if asked.form == "duel" else self._ledger.steps
        return not (steps and steps[-1].time > asked.time) and super()._is_open(asked)

    def _propose(self, request: Request, waiting: list[Asked]) -> list[Option]:
        ledger, region = self._ledger, self._region
        if request.form == "design":
            standing = [*ledger.open, *ledger.answers]
            times = sorted(ledger.questions[number].time for number in standing if number < 0)
            stages = [[s for s in ledger.steps if s.time < time] for time in [*times, ledger.time]]
            return [self._fresh_design(self._model.propose(stages), [], self._generator(waiting))]
        duels = history_of(ledger.told("duel"), region)
        rng = np.random.default_rng([self._method.seed, 0, len(duels)])
        points = [*self._model.optimizer.elicitor.propose(duels, rng)]
        points += [*region.domain.sample(SPARES, rng)]
        first, *others = filter(None, (region.allowed(region.option_at(each)) for each in points))
        return [first, next(other for other in others if other != first)]
