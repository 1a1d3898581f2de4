"""`Study`: ask which option is better, hear the answer, and recommend the best."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from pabbo.errors import PabboError
from pabbo.files.comparisons.direction import Picks
from pabbo.files.text import FilePath
from pabbo.options import require_choice, require_count
from pabbo.space import Items, Option, SpaceLike, past_option
from pabbo.space.knowledge import check_start, checked_knowledge, encoded_knowledge
from pabbo.space.parameters import whole_number
from pabbo.space.region import Feasible, Region, space_and_constraints
from pabbo.strategy import LARGEST_GALLERY, SMALLEST_GALLERY, Setting
from pabbo.study.asking import Asking, Request, as_question
from pabbo.study.choice import GOALS, Goal, check_goal
from pabbo.study.duels import (
    Answer,
    Comparison,
    Duel,
    Gallery,
    GalleryAnswer,
    Question,
    Ranked,
    check_answer,
    check_facts,
    check_gallery_answer,
    check_rater,
)
from pabbo.study.earlier import copies_with, copy_of, file_of, histories, listed
from pabbo.study.encoding import Encoding
from pabbo.study.evidence import Evidence
from pabbo.study.exchange import load_answers, write_comparisons, write_scores
from pabbo.study.importing import plan_import, summary, to_stderr
from pabbo.study.journal import LOCK, Journal, Record
from pabbo.study.ledger import MAX_COMPARISONS, Asked, Form, Step, Whose
from pabbo.study.method import StoredMethod, StrategyLike
from pabbo.study.pairs import as_comparisons
from pabbo.study.panel import Rater
from pabbo.study.posterior import Posterior
from pabbo.study.progress import Progress, progress_of
from pabbo.study.search import Search
from pabbo.study.settling import status_of

if TYPE_CHECKING:
    from pabbo.baselines.tree import Explanation

KIND = "duel"
DEFAULT_BUDGET = 30
RENEWAL = 128
"""Where options fail is judged anew at each of so many first steps, and then at each multiple."""


class Study(Asking[Search]):
    """A search for the best option of `space`, from answers to duels and galleries.

    `space` is a dict of parameters, `Items`, or the name of a space file. `budget` is the number of
    answers that you plan to give, 30 by default. The strategy plans for it, but it is no hard
    limit. `seed` fixes the questions. With a `path`, each answer is on disk before `tell` returns,
    and a study that is already there is carried on with its own settings.

    `strategy` is the name of a duel method, "pabbo" by default, and `options` are its keyword
    arguments. `checkpoint` is a policy to use in place of the shipped one: its file, a run's folder
    or hf://OWNER/REPO. `strategy` may also be a checkpoint, or your own method as FILE.py:NAME,
    MODULE:NAME, a class or a function. Your code is not stored, so give it again to carry on.

    Only options that satisfy the linear `constraints` and pass the function `feasible` are asked
    and recommended. `earlier` lists other studies of this space, or their files, to start from.
    With `drift`, the study looks for a change of mind and follows the answers since.

    `start` is the option that is in use now. The first question includes it, and `best` has to beat
    it. With `reuse`, each later question holds at most one option that was never shown. `prefer`
    maps names to "low" or "high", as beliefs that the answers can overrule. `exact` says that the
    judge never errs. `facts` holds what is known of the person, for a specialist.

    The `goal` is "best" for one best option for all raters, "personal" for each rater's own best
    option, or "ranking" for the order of all items.
    """

    _KIND = KIND
    _DEFAULT_STRATEGY = "pabbo"
    _MOST_COMPARISONS = MAX_COMPARISONS
    _DERIVED = (*Asking._DERIVED, "_encoding", "_read_so_far")
    _read_so_far: tuple[list[Step], int, Evidence] | None = None
    """The ledger's steps, how many of them have been encoded, and what they add up to."""

    def __init__(
        self,
        space: SpaceLike,
        strategy: StrategyLike | None = None,
        checkpoint: FilePath | None = None,
        budget: int | None = None,
        seed: int | None = None,
        path: FilePath | None = None,
        *,
        options: Mapping[str, Any] | None = None,
        constraints: Sequence[str] | None = None,
        feasible: Feasible | None = None,
        earlier: "Iterable[Study | FilePath] | None" = None,
        drift: bool | None = None,
        start: Any = None,
        reuse: bool | None = None,
        prefer: Mapping[str, str] | None = None,
        exact: bool | None = None,
        facts: Mapping[str, Any] | None = None,
        goal: Goal | None = None,
    ) -> None:
        requested = StoredMethod.requested(strategy, options, seed, checkpoint)
        budget = None if budget is None else whole_number(budget, "budget", least=1)
        require_choice([True, False, None], drift=drift)
        require_choice([*GOALS, None], goal=goal)
        known = checked_knowledge(space, start=start, reuse=reuse, prefer=prefer, exact=exact)
        if "start" in known and not Journal.exists(path):
            check_start(known, Region(*space_and_constraints(space, constraints), feasible))
        known |= {} if goal is None else {"goal": goal}
        known |= {} if facts is None else {"facts": check_facts(facts)}
        sources = listed(earlier, Study, path)
        copies = [] if Journal.exists(path) else [copy_of(each, Study, space) for each in sources]
        own = {"budget": budget or DEFAULT_BUDGET, "drift": bool(drift), "earlier": copies}
        if not self._start(space, path, requested, own | known, constraints, feasible):
            more = copies_with(self._settings.get("earlier", []), sources, Study, self._space)
            check_goal(goal, self._region.domain)
            if known.get("start") != self._settings.get("start"):
                check_start(known, self._region)
            self._carry_on(space, constraints, budget=budget, drift=drift, earlier=more, **known)

    @classmethod
    def open(
        cls,
        path: FilePath,
        *,
        checkpoint: FilePath | None = None,
        feasible: Feasible | None = None,
        strategy: StrategyLike | None = None,
    ) -> Self:
        """Carry on with a stored study. A `checkpoint` is its policy from now on.

        A `feasible` function and a `strategy` of your own have to be given again.
        """
        return cls._open(path, StoredMethod.requested(strategy, None, None, checkpoint), feasible)

    def __repr__(self) -> str:
        return f"<Study: {self.strategy}, {self.answered} of {self.budget} answered>"

    @property
    def strategy(self) -> str:
        """The name of the method that asks the questions."""
        return self._method.strategy

    @property
    def goal(self) -> Goal:
        """What the questions are for: "best", "personal" or "ranking"."""
        self._journal.refresh()
        return self._settings.get("goal", "best")

    @property
    def facts(self) -> dict[str, Any]:
        """What the study was told of the person."""
        self._journal.refresh()
        return dict(self._settings.get("facts", {}))

    @property
    def raters(self) -> dict[str | None, int]:
        """How many answers each rater has given. The key None counts those without a name."""
        with LOCK:
            return dict(self._evidence().raters)

    @property
    def budget(self) -> int:
        """How many answers are expected in all. You can assign a new number."""
        self._journal.refresh()
        return self._settings["budget"]

    @budget.setter
    def budget(self, budget: int) -> None:
        self._change({"budget": whole_number(budget, "budget", least=1)})

    @property
    def history(self) -> list[Comparison]:
        """The answered comparisons, oldest first. A gallery gives the pairs that it implies."""
        self._journal.refresh()
        return as_comparisons(step for step in self._ledger.steps if step.pairs)

    @property
    def exhausted(self) -> bool:
        """Whether every pair of options has been asked, so that further duels are repeats."""
        met, pool = self._evidence().met, self._region.domain.pool
        return pool is not None and len(met) >= len(pool) * (len(pool) - 1) // 2

    @property
    def answered(self) -> int:
        """The number of answers so far. A gallery counts as one, and a skip does not count."""
        return self._evidence().answers()

    @property
    def settled(self) -> bool:
        """Whether more answers are unlikely to help. This is quicker than `progress()`."""
        evidence = self._evidence()
        return status_of(self._model, evidence).settled

    def ask(self, against: Any = None, *, rater: str | None = None) -> Duel:
        """Return the rater's next duel, which stays the same until it is answered.

        If you give an option as `against`, it becomes the duel's `a`.
        """
        rival = None if against is None else self.space.check(against)
        if rival is not None and (objection := self._region.objection(rival)):
            raise PabboError(f"{self._space.identify(rival)} cannot be asked: {objection}.")
        return self._duels(1, rater, rival)[0]

    def ask_batch(self, count: int, *, rater: str | None = None) -> list[Duel]:
        """Return `count` different duels, which may be answered in any order.

        Duels that are still open come first.
        """
        return self._duels(count, rater)

    def ask_gallery(self, size: int = 4, *, rater: str | None = None) -> Gallery:
        """Return the rater's next gallery, which stays the same until it is answered.

        `size` is its number of options, from 3 to 9. If fewer are left, it holds them all.
        """
        require_count(least=SMALLEST_GALLERY, most=LARGEST_GALLERY, **{"A gallery's size": size})
        (asked,) = self._ask(Request("gallery", int(size), check_rater(rater)))
        return Gallery([dict(option) for option in asked.options], asked.number)

    def tell(self, duel: Duel | Gallery, answer: Answer | GalleryAnswer | Sequence[int]) -> None:
        """Answer a duel with "a", "b", "tie" (equally good) or "skip" (cannot say).

        Answer a gallery with the position of the best option, counted from 0, or with a list of
        positions that has the best first. "tie" and "skip" work there too.
        """
        self._tell(duel, answer)

    def question(self, number: int) -> Question:
        """Return the question with this number, whether it is open, answered or withdrawn."""
        self._journal.refresh()
        return self._standing(self._find(number))

    def answer(self, number: int, answer: Any, *, rater: str | None = None) -> None:
        """Answer a question by its number. Sending the same answer twice counts once.

        Any other answer to a question that is not open raises `ClosedQuestion`. If you give a
        `rater`, it must be the one who was asked.
        """
        self._answer(number, answer, rater)

    def add(self, a: Any, b: Any, answer: Answer, *, rater: str | None = None) -> None:
        """Record a comparison that the study did not propose."""
        if past_option(self.space, a) == past_option(self._space, b):
            raise PabboError("An option cannot be compared with itself.")
        self._add("duel", [a, b], answer, rater)

    def undo(self, *, rater: Whose = ...) -> Any:
        """Take back the latest answer, skip or drop, and open its question again.

        By default this concerns anybody's. `rater` restricts it to one rater's, and `rater=None` to
        those without a name.

        For a duel the result is its `Comparison`. Otherwise it is a `Question` with the gallery's
        options and answer, or with the dropped option and the answer "drop".
        """
        step = self._undo(rater)
        return as_comparisons([step])[0] if step.form == "duel" else as_question(step)

    def best(self, *, untried: bool = False, rater: str | None = None) -> Option:
        """Return the best of the options compared, or with `untried` the best guess anywhere.

        The result is for `rater` if you name one, and otherwise for the whole panel.
        """
        self._journal.refresh()
        if self._model.setting.knowledge.start is None:
            self._require_answers("best option", prior_will_do=untried)
        posterior = self._posterior(rater)
        return dict(self._encoding.option(posterior.untried if untried else posterior.best))

    def prob(self, a: Any, b: Any, *, rater: str | None = None) -> float:
        """Return the probability that `rater`, or else a random rater, prefers `a` to `b`."""
        posterior = self._posterior(rater)
        points = self._region.points([self._admit(each, self._compared()) for each in (a, b)])
        if not posterior.evidence.answers() and not self._model.has_prior:
            return 0.5
        return posterior.probability(*points)

    def ranking(
        self,
        options: Iterable[Any] | None = None,
        *,
        rater: str | None = None,
        camp: int | None = None,
    ) -> list[Ranked]:
        """Return `options` with their learned utilities, the best first.

        By default these are all of a table's items, or in a box the options compared, without those
        that are dropped or not feasible. The ranking is for the whole panel, unless you name a
        `rater` or the number of a `camp` from `panel`.
        """
        evidence = self._require_answers("ranking", prior_will_do=True)
        if rater is not None and camp is not None:
            raise PabboError("A ranking is for a rater or for a camp, not for both.")
        number = None if camp is None else whole_number(camp, "camp", least=1)
        posterior = self._posterior(rater, number)
        if options is not None:
            rows = [dict(self._admit(option, self._compared())) for option in options]
        elif isinstance(self._space, Items):
            rows = [row for row in self._space if not self._region.objection(row)]
        else:
            rows = [dict(self._encoding.option(point)) for point in list(evidence.shown.values())]
        if not rows:
            return []
        mean, deviation = posterior.predict(points := self._region.points(rows))
        shown = [evidence.times_shown[point.tobytes()] for point in points]
        ranked = map(Ranked, rows, mean.tolist(), deviation.tolist(), shown)
        return sorted(ranked, key=lambda row: -row.utility)

    def progress(self, *, rater: str | None = None) -> Progress:
        """Say whether more answers are likely to help, and how consistent they have been."""
        evidence, start = self._evidence(), self._start_option()
        point = None if start is None else self._region.point(start)
        return progress_of(self._model, evidence, self._whose(rater), point)

    def panel(self) -> list[Rater]:
        """Return a row for each rater, which describes how they have answered."""
        evidence = self._evidence()
        return self._model.panel(evidence).rows()

    def agreement(self) -> dict[str | None, float | None]:
        """Return, for each rater, the share of their wins that the others' answers predict.

        It is None where there is nothing to judge it by.
        """
        return {row.rater: row.agreement for row in self.panel()}

    def explain(self, max_depth: int = 3) -> "Explanation":
        """Summarise the answers as a shallow decision tree.

        Print the result for its rules, or call its `figure()` for a picture.
        """
        from pabbo.baselines.tree import explain

        evidence = self._require_answers("explanation")
        return explain(self._model.recent(evidence.history), self._known, max_depth=max_depth)

    def export_csv(self, path: FilePath) -> None:
        """Write the history as a table that `import_csv` reads."""
        write_comparisons(self._other_file(path), self.space, self.history)

    def export_scores(self, path: FilePath) -> None:
        """Write the ranking as a table."""
        write_scores(self._other_file(path), self.space, self.ranking())

    def import_csv(
        self,
        path: FilePath,
        *,
        encoding: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
        replace: FilePath | None = None,
        again: bool = False,
        rater: str | None = None,
        picks: Picks | None = None,
        report: Callable[[str], object] | None = to_stderr,
    ) -> int:
        """Add the comparisons in a CSV, JSON or xlsx file, and return how many were added.

        If the file has an error, nothing is added. Answers that an earlier import brought are left
        out, unless you give `again`. `replace` names an earlier file whose answers these replace.
        `rater` gave the answers of the rows that name nobody. `picks` says whether the file picks
        the "better" or the "worse" option, where a heading leaves that open.
        `report` is called with one line that says how the file was read.
        """
        require_choice([True, False], again=again)
        require_choice(["better", "worse", None], picks=picks)
        reading = {"encoding": encoding, "decimal": decimal, "sheet": sheet}
        loaded = load_answers(path, self.space, **reading, rater=check_rater(rater), picks=picks)
        with self._journal.transaction() as records:
            plan = plan_import(loaded, self._space, self._ledger, replace, again)
            records += plan.records(self._ledger, self._addition)
        for doubt in plan.doubts:
            warnings.warn(f"{path}: {doubt}", stacklevel=2)
        if report is not None:
            report(summary(path, loaded, plan))
        return len(plan.fresh)

    def _build(self, region: Region, settings: Record) -> Search:
        earlier = histories(settings.get("earlier", []), region)
        known = replace(encoded_knowledge(settings, region), facts=settings.get("facts", {}))
        setting = Setting(
            region.domain,
            settings["budget"],
            self._method.seed,
            earlier=earlier,
            knowledge=known,
            space=region.space,
            constraints=tuple(self._constraints_in(settings)),
        )
        return Search(
            self._method, setting, settings.get("goal", "best"), bool(settings.get("drift"))
        )

    def _check_answer(self, form: Form, answer: Any, size: int) -> Any:
        return check_gallery_answer(answer, size) if form == "gallery" else check_answer(answer)

    def _propose(self, request: Request, waiting: list[Asked]) -> list[Option]:
        evidence, encoding = self._evidence(refresh=False), self._encoding
        against = None if request.against is None else encoding.point(request.against)
        others = [encoding.query(asked) for asked in waiting]
        former = map(encoding.query, self._ledger.questions.values())
        points = self._model.ask(evidence, request.size, request.rater, against, others, former)
        return [encoding.option(point) for point in points]

    def _worked(self) -> list[Option]:
        count = len(steps := self._ledger.steps)
        steps = steps[: count if count < RENEWAL else count - count % RENEWAL]
        start = [self._settings["start"]] if "start" in self._settings else []
        return start + [option for step in steps if step.pairs for option in step.options]

    def _apply(self, record: Record) -> None:
        super()._apply(record)
        count, told = len(self._ledger.steps), record["event"] in ("answer", "add")
        due = count < RENEWAL or count % RENEWAL == 0 if told else record["event"] != "ask"
        if due and "_region" in vars(self) and self._region.learns:
            self._forget(*self._DERIVED)

    def _allows(self, option: Option) -> bool:
        return self._encoding.allows(option)

    @cached_property
    def _encoding(self) -> Encoding:
        encoding = Encoding(self._region)
        if (start := self._start_option()) is not None:
            encoding.point(start)
        return encoding

    def _start_option(self) -> Option | None:
        """The user's start, even if it has been dropped since."""
        start = self._settings.get("start")
        return None if start is None else self._region.in_space(start)

    def _evidence(self, refresh: bool = True) -> Evidence:
        """The steps so far on the unit cube. Only the new ones are encoded."""
        with LOCK:
            if refresh:
                self._journal.refresh()
            steps, encoding = self._ledger.steps, self._encoding
            if self._read_so_far is None or self._read_so_far[0] is not steps:
                self._read_so_far = steps, 0, Evidence(self._known.domain.dimensions, encoding)
            _, count, evidence = self._read_so_far
            evidence.extend([encoding.query(step) for step in steps[count:] if step.form != "drop"])
            self._read_so_far = steps, len(steps), evidence
            return evidence

    def _posterior(self, rater: object, camp: int | None = None) -> Posterior:
        evidence = self._evidence()
        return self._model.posterior(evidence, self._whose(rater), camp)

    def _require_answers(self, wanted: str, prior_will_do: bool = False) -> Evidence:
        evidence = self._evidence()
        if not evidence.answers() and not (prior_will_do and self._model.has_prior):
            raise PabboError(f"There is no {wanted} yet: the study has no answers.")
        return evidence

    def _other_file(self, path: FilePath) -> FilePath:
        if file_of(path) == file_of(self):
            raise PabboError(f"{path} is the study itself. Export it under another name.")
        return path

    def _whose(self, rater: object) -> Whose:
        """Without a name, a call speaks for the whole panel."""
        return self._rater(rater) or ...
