"""Whether more answers are unlikely to help with the study's goal.

The thresholds were chosen on simulated people other than those of `benchmarks.stopping`.
"""

import numpy as np

from pabbo.population.answers import evenly
from pabbo.population.certainty import regret_draws, share_misordered
from pabbo.strategy import TIE, Array, Domain, EstimatesRegret, History, KnowsItsField
from pabbo.study.advice import Advice
from pabbo.study.ledger import Whose
from pabbo.study.panel import Panel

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
PROBES = 512
"""Random points that stand for the options of a box."""
MOST_ITEMS = 4_096
"""So many stand for the items of a larger table."""


def is_settled(panel: Panel, advice: Advice, rater: Whose = ...) -> bool:
    """For one rater, or for all: with the goal "personal", for each who answers with care."""
    evidence, domain = advice.evidence, advice.region.domain
    if panel.goal == "personal" and rater is ...:
        attentive = [name for name in list(evidence.raters) if name not in _careless(panel, advice)]
        return bool(attentive) and all(is_settled(panel, advice, name) for name in attentive)
    answers = len(evidence.answered) if rater is ... else evidence.raters.get(rater, 0)
    if isinstance(advice.strategy, KnowsItsField) and panel.is_plain(advice) and answers:
        return advice.strategy.expected_regret(advice.history) < SETTLED_REGRET  # type: ignore[attr-defined]
    if answers < _fewest_answers(domain) or _share_unseen(advice) > MOST_UNSEEN:
        return False
    if panel.goal == "ranking":
        strategy, tail = panel.updating(advice, rater)
        assert domain.pool is not None
        return share_misordered(strategy.belief(tail), domain.pool) < MOST_MISORDERED
    if (search := _lone_search(panel, advice, rater)) is not None:
        if search.history.questions().max(initial=-1) + 1 < _fewest_answers(domain):
            return False  # since a change of mind
        everything_shown = domain.pool is None or len(evidence.shown) == len(domain.pool)
        if everything_shown and _sees_only_ties(search.history):
            return True
        if isinstance(search.strategy, EstimatesRegret):
            content = search.strategy.expected_regret(search.history) < SETTLED_REGRET
            if not content or domain.pool is None:
                return bool(content)
    return _chance_of_better(panel, advice, rater) < ITS_CHANCE


def _careless(panel: Panel, advice: Advice) -> set[str | None]:
    return panel.checkpoint(advice).careless


def _fewest_answers(domain: Domain) -> int:
    return max(FEWEST_ANSWERS, ANSWERS_A_DIMENSION * domain.dimensions * (domain.pool is None))


def _share_unseen(advice: Advice) -> float:
    """Of a table without features, where nothing can be known of an item that was never shown."""
    domain = advice.region.domain
    if domain.pool is None or len(domain.identifiers) < domain.dimensions:
        return 0.0
    return 1 - len(advice.evidence.shown) / len(domain.pool)


def _lone_search(panel: Panel, advice: Advice, rater: Whose) -> Advice | None:
    """The strategy and its history, if it searches for one person."""
    if panel.goal == "personal" and rater is not ... and advice.region.domain.pool is None:
        return panel.own_search(advice, rater)
    if panel.goal == "best" and len(advice.evidence.raters) == 1:
        return advice if panel.is_plain(advice) else panel.asking(advice, None, [])
    return None


def _sees_only_ties(history: History) -> bool:
    questions = history.questions()
    count, decided = int(questions.max()) + 1, np.unique(questions[history.outcome != TIE])
    recent = np.count_nonzero(decided >= count - RECENT)
    return bool(len(decided) and recent <= MOST_DECIDED and count >= 2 * RECENT)


def _chance_of_better(panel: Panel, advice: Advice, rater: Whose) -> float:
    """That some option, shown or not, is notably better than the one recommended."""
    domain, (strategy, tail) = advice.region.domain, panel.updating(advice, rater)
    belief, shown = strategy.belief(tail), np.vstack([strategy.leaders, tail.first, tail.second])
    if domain.pool is None:
        options = np.vstack([domain.sample(PROBES, np.random.default_rng(0)), shown])
    else:
        sample = domain.pool[evenly(len(domain.pool), MOST_ITEMS)]
        options = sample if len(sample) == len(domain.pool) else np.vstack([sample, shown])
    if panel.is_plain(advice):
        chosen = advice.best.point
    elif len(allowed := _still_allowed(advice, shown)):
        chosen = allowed[belief.marginals(allowed).mean.argmax()]
    else:
        return 1.0
    return float(np.mean(regret_draws(belief, chosen, options) > NOTABLE_REGRET))


def _still_allowed(advice: Advice, points: Array) -> Array:
    return points[[point.tobytes() in advice.evidence.shown for point in points]]
