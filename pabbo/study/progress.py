"""How far a study has come: whether to go on, and how well its answers and raters agree."""

from dataclasses import dataclass

import numpy as np

from pabbo.strategy import TIE, EstimatesRegret, History, Strategy
from pabbo.study.advice import Advice
from pabbo.study.evidence import history_of

FEWEST_ANSWERS = 10
"""No study is settled with fewer, nor with fewer than `ANSWERS_A_DIMENSION` in a box."""
ANSWERS_A_DIMENSION = 4
SETTLED_REGRET = 0.08
"""In felt regret. Chosen on seeds 0 to 7 of `benchmarks.stopping`, to say it early and rightly."""
RECENT, MOST_DECIDED = 10, 1
"""A person who has found a winner in only so many of the recent questions sees no more to gain."""
PROBES, DRAWS = 256, 256


@dataclass(frozen=True)
class Progress:
    settled: bool
    """Whether more answers are unlikely to help."""
    answers: int
    """A gallery is one answer, and a skip is none."""
    consistency: float
    """The share of the wins that agree with the learned utility: 1 if there are none yet."""
    beats_start: float | None = None
    """The probability that `best()` is preferred to the start: 0.5 while it is the start."""


def progress_of(advice: Advice) -> Progress:
    everything = advice.everything
    agreeing = _agreement(advice.strategy, advice.history, everything)
    consistency = 1.0 if agreeing is None else agreeing
    answers = len(advice.evidence.answered)
    return Progress(is_settled(advice), answers, consistency, beats_start=_beats_start(advice))


def _beats_start(advice: Advice) -> float | None:
    if (start := advice.to_beat) is None:
        return None
    if not advice.evidence.answered or advice.best.option == start:
        return 0.5
    return advice.probability(advice.best.option, start)


def rater_agreement(advice: Advice) -> dict[str | None, float | None]:
    """For each rater, the share of their wins that the answers of all others predict."""
    steps, found = advice.evidence.answered, {}
    for rater in dict.fromkeys(step.rater for step in steps):
        theirs = history_of([step for step in steps if step.rater == rater], advice.region)
        others = history_of([step for step in steps if step.rater != rater], advice.region)
        found[rater] = _agreement(advice.strategy, others, theirs)
    return found


def _agreement(strategy: Strategy, known: History, judged: History) -> float | None:
    wins = judged.take(np.flatnonzero(judged.outcome != TIE))
    if not len(wins) or not len(known):
        return None
    leanings = np.sign((strategy.probability(known, wins.first, wins.second) - 0.5).round(9))
    return float(np.mean(leanings * np.sign(wins.outcome - TIE)) + 1) / 2


def is_settled(advice: Advice) -> bool:
    history, domain = advice.history, advice.region.domain
    questions = history.questions()
    count = int(questions.max(initial=-1)) + 1
    if count < max(FEWEST_ANSWERS, ANSWERS_A_DIMENSION * domain.dimensions * (domain.pool is None)):
        return False
    decided = np.unique(questions[history.outcome != TIE])
    if len(decided) and (decided >= count - RECENT).sum() <= MOST_DECIDED and count >= 2 * RECENT:
        return True
    if isinstance(advice.strategy, EstimatesRegret):
        return bool(advice.strategy.expected_regret(history) < SETTLED_REGRET)
    return _regret_by_prediction(advice) < SETTLED_REGRET


def _regret_by_prediction(advice: Advice) -> float:
    """The most that any one option is expected to gain on the best, as felt regret."""
    domain, rng = advice.region.domain, np.random.default_rng(0)
    probes = domain.sample(PROBES if domain.pool is None else min(PROBES, len(domain.pool)), rng)
    mean, deviation = advice.predict(np.vstack([advice.best.point, probes]))
    gaps = mean[1:] - mean[0]
    if (unit := max(-np.median(gaps), -gaps.mean() / 4)) <= 0:
        return np.inf
    draws = gaps + deviation[1:] * rng.standard_normal((DRAWS, 1))
    gains = np.log2(1 + draws.clip(0) / unit).mean(axis=0)
    return float(gains[(probes != advice.best.point).any(axis=1)].max())
