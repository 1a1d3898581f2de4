"""Attribute problems: a person says which of two designs is better on each attribute."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import torch
from botorch.utils.multi_objective import Hypervolume, is_non_dominated
from matplotlib.figure import Figure

from pabbo.baselines.random_search import random_duel
from pabbo.baselines.sdts import (
    ATTRIBUTE_METHODS,
    SDTS,
    AttributeHistory,
    AttributeSetting,
    OverallDTS,
)
from pabbo.baselines.sdts.methods import default_initial
from pabbo.baselines.sdts.scalarization import augmented_chebyshev
from pabbo.evaluation.answers import LogitJudge
from pabbo.evaluation.kinds import Kind, Traces
from pabbo.evaluation.trial import Trace, Trial
from pabbo.options import make_method
from pabbo.problems.attribute import AttributeProblem
from pabbo.strategy import Array, Domain


class Front:
    """The Pareto front of the points added so far, and its hypervolume above `reference`."""

    def __init__(self, reference: Array) -> None:
        self._reference = torch.tensor(reference)
        self.points = self._reference[None][:0]
        self.hypervolume = 0.0

    def add(self, values: Array) -> None:
        point = torch.tensor(values)
        if (self.points >= point).all(1).any():
            return
        if (point > self._reference).all():
            # Only the part of the front inside the new point's box matters, and it is small.
            covered = self.points.minimum(point)
            covered = covered[(covered > self._reference).all(1)]
            overlap = Hypervolume(self._reference).compute(covered[is_non_dominated(covered)])
            self.hypervolume += max(float((point - self._reference).prod()) - overlap, 0)
        self.points = torch.vstack([self.points[(self.points > point).any(1)], point])

    def distance(self, truth: Array | None) -> dict[str, float]:
        """Return the mean distance from the true front to this one.

        It tells methods apart where a far reference point makes their hypervolumes alike.
        """
        if truth is None:
            return {}
        return {
            "front_distance": float(torch.cdist(torch.tensor(truth), self.points).amin(1).mean())
        }


class AttributeJudge:
    """Answers on each attribute, or else `overall`, by a trade-off drawn anew for each duel."""

    def __init__(self, problem: AttributeProblem, trial: Trial, overall: bool) -> None:
        noise = problem.noise if trial.conditions.noise is None else trial.conditions.noise
        self._problem, self._overall = problem, overall
        self._judge, self._moods = LogitJudge(trial, noise), trial.rng("trade-offs")

    def answer(self, values: Array) -> Array:
        """The answers (attributes,) or (1,) to a duel with the true attributes (2, attributes)."""
        worst, best = self._problem.worst, self._problem.best
        seen = self._judge.see((values - worst) / (best - worst))
        if self._overall:
            weights = torch.from_numpy(self._moods.dirichlet(np.ones(len(worst))))
            seen = augmented_chebyshev(torch.from_numpy(seen), weights).numpy()[:, None]
        return np.array([*map(self._judge.exact.answer, *seen)])


def build_method(problem: AttributeProblem, trial: Trial) -> SDTS:
    initial = trial.conditions.initial or default_initial(problem.dimensions)
    setting = AttributeSetting(Domain(problem.dimensions), initial)
    return make_method(ATTRIBUTE_METHODS, trial.method.name, setting, **trial.method.options)


def run(problem: AttributeProblem, trial: Trial) -> Trace:
    method, trace, front = build_method(problem, trial), Trace(), Front(problem.reference)
    overall = isinstance(method, OverallDTS)
    person = AttributeJudge(problem, trial, overall)
    start, rng = trial.rng("initial"), trial.rng("proposals")
    history = AttributeHistory.empty(problem.dimensions, 1 if overall else len(problem.reference))
    duels = [random_duel(method.setting.domain, start) for _ in range(method.setting.initial)]
    for step in range(trial.conditions.budget + 1):
        if step:
            with trace.timed():
                duels = [method.propose(history, rng)]
        for first, second in duels:
            values = problem.attributes(np.stack([first, second]))
            history = history.plus(first, second, person.answer(values))
            for row in values:
                front.add(row)
        trace.record(hypervolume=front.hypervolume, **front.distance(problem.front))
    trace.details = {"front": front.points.tolist()}
    return trace


def front_figures(traces: Traces) -> Iterator[tuple[str, Figure]]:
    """Each method's Pareto front, for each pair of attributes. Published runs keep no front."""
    kept = {
        (method, seed): np.array(trace.details["front"])
        for method, runs in traces.items()
        for seed, trace in runs.items()
        if "front" in trace.details
    }
    if not kept:
        return
    seed = min(seed for _, seed in kept)
    fronts = {method: front for (method, own), front in kept.items() if own == seed}
    pairs = list(combinations(range(next(iter(fronts.values())).shape[1]), 2))
    columns, rows = min(len(pairs), 3), -(-len(pairs) // 3)
    figure = Figure((max(3.4 * columns, 5), 3.2 * rows + 0.4), layout="constrained")
    for place, (across, up) in enumerate(pairs, 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.set(xlabel=f"attribute {across + 1}", ylabel=f"attribute {up + 1}")
        axes.spines[["top", "right"]].set_visible(False)
        for method, front in fronts.items():
            axes.scatter(front[:, across], front[:, up], s=14, alpha=0.7, lw=0, label=method)
    figure.legend(handles=axes.collections, loc="outside upper center", ncols=4, frameon=False)
    yield (
        f"The Pareto front of the designs that each method showed with seed {seed}, by their true "
        "attributes. More is better on every axis.",
        figure,
    )


KIND = Kind(
    methods=ATTRIBUTE_METHODS,
    metrics={"hypervolume": True},
    run=run,
    check=build_method,
    figures=front_figures,
)
