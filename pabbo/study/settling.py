"""Whether more answers are unlikely to help with the study's goal.

The thresholds were chosen on simulated people.
"""

from typing import NamedTuple

import numpy as np

from pabbo.population.answers import evenly
from pabbo.population.certainty import regret_draws, share_misordered
from pabbo.population.taste import Belief
from pabbo.strategy import TIE, Array, Domain, History
from pabbo.study.choice import POPULATION
from pabbo.study.evidence import Evidence
from pabbo.study.ledger import Whose
from pabbo.study.search import Search

FEWEST_ANSWERS = 10
"""No study is settled with fewer, nor with fewer than `ANSWERS_A_DIMENSION` in a box."""
ANSWERS_A_DIMENSION = 4
SETTLED_REGRET = 0.08
"""In felt regret, the most that a strategy may expect to be left."""
NOTABLE_REGRET, ITS_CHANCE = 0.1, 0.15
"""By the population model, an option that is better by so much must be less likely than this."""
MOST_UNSEEN = 0.03
"""The share of bare items that may never have been shown. It is the chance that one is the best."""
MOST_MISORDERED = 0.05
"""The share of pairs that a settled ranking is expected to put in the wrong order."""
RECENT, MOST_DECIDED = 10, 1
"""A person who has found a winner in only so many of the recent questions sees no more to gain."""
FEWEST_RATERS, FULL_SAY = 5, 5
"""A panel needs so many careful raters. One with fewer answers than the second counts in part."""
PROBES = 512
"""Random points that stand for the options of a box."""
MOST_ITEMS = 4_096
"""So many stand for the items of a larger table."""


class Status(NamedTuple):
    """The part of `Progress` that stays quick in a long study."""

    answers: int
    settled: bool
    needs_raters: bool
    unseen: int
    handover: str | None


def status_of(
    search: Search, evidence: Evidence, whose: Whose = ..., open_panel: bool = False
) -> Status:
    """Return it for one rater or for all. `open_panel` says that more raters are expected."""
    named = sum(rater is not None for rater in list(evidence.raters))
    for_many = whose is ... and search.goal != "personal"
    for_many &= open_panel or evidence.is_panel or named > 1
    needs_raters = for_many and _needs_raters(search, evidence)
    settled = not needs_raters and _is_settled(search, evidence, whose)
    unseen = _unseen(search.setting.domain, evidence)
    return Status(evidence.answers(whose), settled, needs_raters, unseen, search.method.handover)


def _is_settled(search: Search, evidence: Evidence, whose: Whose) -> bool:
    """For one rater, or for all: with the goal "personal", for each who answers with care."""
    domain, answers = search.setting.domain, evidence.answers(whose)
    if search.goal == "personal" and whose is ...:
        careless = search.checkpoint(evidence).careless
        attentive = [name for name in list(evidence.raters) if name not in careless]
        return bool(attentive) and all(_is_settled(search, evidence, name) for name in attentive)
    model = search.models(evidence, whose).answering
    if model == "specialist":  # Its belief starts from its field, and so needs no fewest answers.
        own = search.posterior(evidence, whose)
        return answers > 0 and (own.strategy.expected_regret(own.history) or 0) < SETTLED_REGRET
    if answers < _fewest_answers(domain):
        return False
    unseen, bare = _unseen(domain, evidence), len(domain.identifiers) == domain.dimensions
    if bare and unseen > MOST_UNSEEN * (unseen + len(evidence.shown)):
        return False
    if model == POPULATION:
        strategy, since = search.checkpoint(evidence).updating(whose)
        shown = np.vstack([strategy.leaders, since.first, since.second])
        return _is_certain(search, evidence, strategy.belief(since), shown)
    own = search.posterior(evidence, whose)
    if own.history.questions().max(initial=-1) + 1 < _fewest_answers(domain):
        return False  # since a change of mind
    if not unseen and _sees_only_ties(own.history):
        return True
    regret = own.strategy.expected_regret(own.history)
    if regret is not None and (regret >= SETTLED_REGRET or not domain.is_table):
        return regret < SETTLED_REGRET
    strategy, since = search.checkpoint(evidence).updating(whose)
    return _is_clearly_best(own.best, strategy.belief(since), domain, strategy.leaders)


def _needs_raters(search: Search, evidence: Evidence) -> bool:
    """Whether the taste of the people whom the raters stand for may differ from theirs."""
    panel = search.checkpoint(evidence)
    counts = [n for name, n in list(evidence.raters.items()) if name not in panel.careless]
    if np.minimum(counts, FULL_SAY).sum() < FEWEST_RATERS * FULL_SAY:
        return True
    shared = panel.population.shared
    return not _is_certain(search, evidence, shared, panel.population.leaders(shared))


def _is_certain(search: Search, evidence: Evidence, belief: Belief, leaders: Array) -> bool:
    """Whether a belief leaves little doubt about the order, or about the best of the `leaders`."""
    domain = search.setting.domain
    if search.goal == "ranking" and domain.pool is not None:
        return share_misordered(belief, domain.pool) < MOST_MISORDERED
    allowed = leaders[[point.tobytes() in evidence.shown for point in leaders]]
    if not len(allowed):
        return False
    return _is_clearly_best(
        allowed[belief.marginals(allowed).mean.argmax()], belief, domain, allowed
    )


def _is_clearly_best(chosen: Array, belief: Belief, domain: Domain, leaders: Array) -> bool:
    """Whether no option, shown or not, is likely to be notably better."""
    if domain.pool is None:
        options = np.vstack([domain.sample(PROBES, np.random.default_rng(0)), leaders])
    else:
        sample = domain.pool[evenly(len(domain.pool), MOST_ITEMS)]
        options = sample if len(sample) == len(domain.pool) else np.vstack([sample, leaders])
    return bool(np.mean(regret_draws(belief, chosen, options) > NOTABLE_REGRET) < ITS_CHANCE)


def _unseen(domain: Domain, evidence: Evidence) -> int:
    return (
        max(len(domain.pool) - len(evidence.shown), 0)
        if domain.pool is not None and domain.is_table
        else 0
    )


def _fewest_answers(domain: Domain) -> int:
    return max(FEWEST_ANSWERS, ANSWERS_A_DIMENSION * domain.dimensions * (not domain.is_table))


def _sees_only_ties(history: History) -> bool:
    questions = history.questions()
    count, decided = int(questions.max()) + 1, np.unique(questions[history.outcome != TIE])
    recent = np.count_nonzero(decided >= count - RECENT)
    return bool(len(decided) and recent <= MOST_DECIDED and count >= 2 * RECENT)
