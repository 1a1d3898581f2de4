"""A search on the unit cube. `Study` adds the user's units and a file, and a comparison a judge."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial

import numpy as np

from pabbo.adapter import Adapter
from pabbo.population.answers import evenly
from pabbo.population.newcomer import believer
from pabbo.strategy import Array, History, Setting
from pabbo.study.choice import (
    LONGEST_TABLE,
    POPULATION,
    Goal,
    Models,
    check_goal,
    choose_models,
    most_told,
)
from pabbo.study.drift import since_last_change
from pabbo.study.evidence import Evidence, Query
from pabbo.study.ledger import Whose
from pabbo.study.method import StoredMethod
from pabbo.study.panel import Panel
from pabbo.study.posterior import Posterior
from pabbo.study.proposing import Proposer

CHECKPOINT_BITS = 4
"""Questions come from a fit of a number of comparisons that has only so many leading binary digits,
brought up to date with the rest. So the wait for a question hardly grows with the study."""
MOST_ADVISERS, FEWEST_ADVISING = 12, 5
"""A rater's own search learns from so many other raters, of those with so many comparisons."""
RATERS_KEPT = 64
MOST_POOLED = 200
"""Pairs of earlier studies that a strategy can be expected to fit in good time."""


class Search:
    """Gives each chosen model the answers that it should see, and keeps the fits that last."""

    def __init__(
        self, method: StoredMethod, setting: Setting, goal: Goal = "best", drift: bool = False
    ) -> None:
        check_goal(goal, setting.domain)
        self.method, self.setting, self.goal, self._drift = method, setting, goal, drift
        self._lender = cache(partial(StoredMethod().build, setting))
        self._lone_model = choose_models(method, setting, goal).asking
        if self._lone_model == method.name:
            self.strategy = method.build(setting, self._lender)
            """The model of one person's answers."""
        else:
            method.build(replace(setting, earlier=()))  # so that a wrong option is still refused
            self.strategy = StoredMethod(self._lone_model).build(setting)
        self._panel = lru_cache(3)(self._fit_panel)
        self._advised = lru_cache(RATERS_KEPT)(self._advised_strategy)
        self._latest: tuple[History | None, dict[object, Posterior]] = None, {}

    @property
    def has_prior(self) -> bool:
        """Whether it knows anything of the person before their first answer."""
        return bool(self.setting.earlier) or self._lone_model == "specialist"

    def models(self, evidence: Evidence, whose: Whose = ...) -> Models:
        """Return the models that are in use, for one rater's results or for everybody's."""
        own = len(evidence.of_rater(whose)) if self.goal == "personal" and whose is not ... else 0
        return choose_models(
            self.method,
            self.setting,
            self.goal,
            panel=evidence.is_panel if whose is ... else len(evidence.raters) > 1,
            comparisons=own or len(evidence.history),
            own_search=own > 0,
        )

    def ask(
        self,
        evidence: Evidence,
        size: int = 2,
        rater: str | None = None,
        against: Array | None = None,
        waiting: Sequence[Query] = (),
        former: Iterable[Query] = (),
    ) -> list[Array]:
        """Return the points of the next question, as a pure function of the seed and the queries.

        `waiting` are the open questions, and `former` all that were ever asked.
        """
        asker, personal = self.asker(evidence, rater), self.goal == "personal"
        apart = personal or self.models(evidence).asking == POPULATION
        met = evidence.met_by[rater] if apart and (personal or evidence.is_panel) else evidence.met
        proposer = Proposer(asker, self.setting, size, rater, against, met, waiting, former)
        return proposer.choose([q for q in waiting if q.rater == rater] if personal else waiting)

    def asker(self, evidence: Evidence, rater: Whose = ...) -> Posterior:
        """Return the model that chooses a rater's next question, with the answers that it sees."""
        if self._is_lone(evidence):
            return self.posterior(evidence)
        if self.models(evidence).asking == POPULATION:
            panel, personal = self.checkpoint(evidence), self.goal == "personal"
            strategy, since = panel.updating(
                rater if personal else ..., self.goal == "ranking", rater
            )
            return self._posterior(Adapter(strategy, self.setting.domain), since, evidence)
        if self.goal == "personal" and rater is not ...:
            return self._own_search(evidence, rater)
        history = self.checkpoint(evidence).balanced() if evidence.is_panel else evidence.history
        return self._posterior(self.strategy, self._told(history), evidence)

    def posterior(
        self, evidence: Evidence, whose: Whose = ..., camp: int | None = None
    ) -> Posterior:
        """Return what is believed of one rater's taste, or of one camp's, or of everybody's."""
        history, known = self._latest
        if history is not evidence.history or len(known) > RATERS_KEPT:
            self._latest = evidence.history, (known := {})
        if (whose, camp) not in known:
            known[whose, camp] = self._answering(evidence, whose, camp)
        return known[whose, camp]

    def panel(self, evidence: Evidence, by_name: bool = True) -> Panel:
        """Return the population model of all the answers."""
        return self._panel(evidence, len(evidence.history), self._pools(evidence, by_name))

    def checkpoint(self, evidence: Evidence) -> Panel:
        """Return the population model of all but the latest answers."""
        count = len(evidence.history)
        step = 1 << max(count.bit_length() - CHECKPOINT_BITS, 0)
        at_once = self._drift and count <= LONGEST_TABLE  # a change of mind is no small update
        return self._panel(evidence, count - count % step * (not at_once), self._pools(evidence))

    def _is_lone(self, evidence: Evidence, whose: Whose = ...) -> bool:
        """Whether `strategy` asks and answers, from all the answers as one person's."""
        several = evidence.is_panel if whose is ... else len(evidence.raters) > 1
        if self.goal != "best" or several:
            return False
        if self._lone_model == POPULATION:  # its update of a newcomer is cubic, and its fit is not
            return bool(self.setting.earlier) and len(evidence.history) <= LONGEST_TABLE
        return self.models(evidence).answering != POPULATION

    def _answering(self, evidence: Evidence, whose: Whose, camp: int | None) -> Posterior:
        if camp is None and self._is_lone(evidence, whose):
            return self._posterior(self.strategy, self._told(evidence.history), evidence)
        if (
            camp is None
            and whose is not ...
            and self.models(evidence, whose).answering != POPULATION
        ):
            return self._own_search(evidence, whose)
        panel = self.panel(evidence, by_name=whose is not ... or camp is not None)
        strategy = panel.fitted(whose, camp, personal=self.goal == "personal")
        # One rater's chain of wins says nothing of what the others prefer.
        exact = self.setting.knowledge.exact and len(panel.raters) <= 1
        knowledge = replace(self.setting.knowledge, exact=exact)
        return Posterior(
            Adapter(strategy, self.setting.domain), evidence.history, evidence, knowledge
        )

    def _own_search(self, evidence: Evidence, rater: str | None) -> Posterior:
        """The strategy on one rater's answers, with other raters' as its earlier studies."""
        panel = self.checkpoint(evidence)
        sizes = {name: len(rows) for name, rows in evidence.rows(panel.count).items()}
        others = [name for name in sizes if name != rater and name not in panel.careless]
        others = sorted(others, key=lambda name: -sizes[name])[:MOST_ADVISERS]
        advisers = tuple((name, sizes[name]) for name in others if sizes[name] >= FEWEST_ADVISING)
        strategy = self._advised(evidence, advisers) if advisers else self.strategy
        return self._posterior(strategy, self._told(evidence.of_rater(rater)), evidence)

    def _advised_strategy(
        self, evidence: Evidence, advisers: tuple[tuple[str | None, int], ...]
    ) -> Adapter:
        theirs = [evidence.of_rater(name).take(np.arange(size)) for name, size in advisers]
        earlier = (*self.setting.earlier[:MOST_ADVISERS], *theirs)
        return self.method.build(replace(self.setting, earlier=earlier), self._lender)

    def _posterior(self, strategy: Adapter, history: History, evidence: Evidence) -> Posterior:
        """Before the first answer, a strategy that cannot use earlier studies is told theirs."""
        earlier, knowledge = self.setting.earlier, self.setting.knowledge
        if (
            len(history)
            or not earlier
            or self.method.reads_earlier
            or self._lone_model == POPULATION
        ):
            return Posterior(strategy, history, evidence, knowledge)
        return Posterior(strategy, history, evidence, knowledge, believed=_pooled(earlier))

    def _pools(self, evidence: Evidence, by_name: bool = False) -> bool:
        """Whether the answers of several names are fitted as one person's."""
        apart = by_name or evidence.is_panel or self.goal == "personal"
        return len(evidence.raters) > 1 and not apart

    def _fit_panel(self, evidence: Evidence, count: int, as_one: bool) -> Panel:
        domain = self.setting.domain
        outsiders = [*self.setting.earlier, *believer(domain, self.setting.knowledge)]
        rows: dict[str | None, list[int]]
        rows = {None: list(range(count))} if as_one else evidence.rows(count)
        return Panel(domain, evidence, rows, outsiders, self.recent)

    def _told(self, answers: History) -> History:
        """The answers that count. Of too many, the latest and as many spread over the rest."""
        history, most = self.recent(answers), most_told(self.method)
        if (count := len(history)) <= most:
            return history
        latest = np.arange(count - most // 2, count)
        return history.take(np.concatenate([evenly(latest[0], most // 2), latest]))

    def recent(self, history: History) -> History:
        """With drift, the answers since the last change of mind. Otherwise all."""
        return since_last_change(history) if self._drift else history


def _pooled(earlier: Sequence[History]) -> History:
    """The last answers of each, as if one person had given them all."""
    share = max(MOST_POOLED // len(earlier), 1)
    parts = [(each.first[-share:], each.second[-share:], each.outcome[-share:]) for each in earlier]
    first, second, outcome = map(np.concatenate, zip(*parts, strict=True))
    return History(first, second, outcome)
