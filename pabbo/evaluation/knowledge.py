"""What a simulated user knows of a problem beforehand. It is drawn alike for every method."""

from typing import Any

import numpy as np

from pabbo.evaluation.answers import RANDOM_OPTIONS
from pabbo.evaluation.config import ComparisonConfig, Variant
from pabbo.evaluation.trial import Trial
from pabbo.options import require_choice
from pabbo.problems import DuelProblem
from pabbo.strategy import Array, History, Knowledge

STARTS = {"good": 0.1, "random": 1.0}
"""The share of the space, from the top, from which each kind of start is drawn."""
BELIEFS = {"right": 1.0, "wrong": -1.0}
DIRECTIONS = 2


def told_of(variant: Variant, comparison: ComparisonConfig) -> dict[str, Any]:
    """What a method is told, by its own settings and else by the comparison's."""
    told = {}
    choices = {"start": STARTS, "reuse": [True], "prefer": BELIEFS, "exact": [True]}
    for name, allowed in choices.items():
        own = getattr(variant, name)
        if value := getattr(comparison, name) if own is None else own:
            require_choice(list(allowed), **{name: value})
            told[name] = value
    return told


def simulated_knowledge(problem: DuelProblem, trial: Trial) -> Knowledge:
    told, domain, rng = trial.method.told, problem.domain, trial.rng("knowledge")
    start, directions = problem.start, None
    if told.keys() & {"start", "prefer"}:
        options = domain.sample(RANDOM_OPTIONS, rng) if domain.pool is None else domain.pool
        utilities = problem.utility(options)
        options, utilities = options[np.isfinite(utilities)], utilities[np.isfinite(utilities)]
        if "start" in told:
            rank = int(rng.random() * STARTS[told["start"]] * len(options))
            start = options[np.lexsort([rng.random(len(options)), -utilities])[rank]]
        if "prefer" in told:
            unordered = [*domain.identifiers, *(c for each in domain.categories for c in each)]
            trends = _strongest_trends(options, utilities, unordered)
            directions = BELIEFS[told["prefer"]] * trends if trends.any() else None
    return Knowledge(start, "reuse" in told, directions, "exact" in told, problem.facts)


def knowledge_metrics(
    problem: DuelProblem, knowledge: Knowledge, history: History, recommended: float
) -> dict[str, float]:
    """`recommended` is the utility of the recommendation."""
    metrics: dict[str, float] = {}
    if knowledge.start is not None:
        to_beat = min(problem.utility(knowledge.start[None])[0], problem.optimum)
        metrics["worse_than_start"] = float(recommended < to_beat)
    if knowledge.reuse:
        metrics["options_made"] = len(history.indexed()[0])
    return metrics


def _strongest_trends(options: Array, utilities: Array, unordered: list[int]) -> Array:
    """The signs of the strongest correlations of a column with the utility, and 0 elsewhere."""
    trends = (utilities - utilities.mean()) @ options / (options.std(axis=0) + 1e-12)
    trends[np.ptp(options, axis=0) == 0] = trends[unordered] = 0
    trends[np.argsort(-np.abs(trends), kind="stable")[DIRECTIONS:]] = 0
    return np.sign(trends)
