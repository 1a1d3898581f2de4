"""The runs of a folder, arranged for the tables and the figures."""

from collections import defaultdict

import numpy as np

from pabbo.evaluation.folder import Run, Settings
from pabbo.evaluation.kinds import Kind, find_kind
from pabbo.evaluation.statistics import regret_floor
from pabbo.evaluation.trial import Trace
from pabbo.strategy import Array


class Results:
    def __init__(self, settings: Settings, runs: list[Run]) -> None:
        self.settings = settings
        self.runs = runs
        self.traces: dict[str, dict[str, dict[int, Trace]]] = defaultdict(dict)
        """The finished runs by problem, method and seed."""
        self.failures: dict[tuple[str, str], set[int]] = defaultdict(set)
        for run in runs:
            if run.error is None:
                self.traces[run.problem].setdefault(run.method, {})[run.seed] = run.trace
            else:
                self.failures[run.problem, run.method].add(run.seed)
        problems, methods = {run.problem for run in runs}, {run.method for run in runs}
        self.problems = [label for label in settings.problems if label in problems]
        self.methods = [label for label in settings.methods if label in methods]

    def kind(self, problem: str) -> Kind:
        return find_kind(self.settings.problems[problem]["kind"])

    def by_kind(self) -> dict[str, list[str]]:
        problems = defaultdict(list)
        for problem in self.problems:
            problems[self.settings.problems[problem]["kind"]].append(problem)
        return problems

    def methods_on(self, problems: list[str]) -> list[str]:
        """The methods that were tried on any of these problems."""
        tried = {run.method for run in self.runs if run.problem in problems}
        return [method for method in self.methods if method in tried]

    def tried(self, problem: str, method: str) -> bool:
        return method in self.traces[problem] or bool(self.failures[problem, method])

    def metrics(self, problem: str) -> dict[str, bool]:
        """Whether more is better, for each metric but `seconds`. The headline comes first."""
        found = {
            metric: metric in trace.higher_is_better
            for seeds in self.traces[problem].values()
            for trace in seeds.values()
            for metric in trace.metrics
            if metric != "seconds"
        }
        own = {name: more for name, more in self.kind(problem).metrics.items() if name in found}
        return own | {name: more for name, more in found.items() if name not in own}

    def curves(self, problem: str, method: str, metric: str) -> dict[int, Array]:
        """For each seed, the metric step by step."""
        traces = self.traces[problem].get(method, {}).items()
        return {seed: np.array(t.metrics[metric]) for seed, t in traces if metric in t.metrics}

    def finals(self, problem: str, method: str, metric: str) -> dict[int, float]:
        """For each seed, the metric after the last step. For `seconds`, the mean of a step."""
        curves = self.curves(problem, method, metric).items()
        if metric == "seconds":
            return {seed: curve[1:].mean() for seed, curve in curves}
        return {seed: curve[-1] for seed, curve in curves if np.isfinite(curve[-1])}

    def paired(
        self, problem: str, method: str, baseline: str, metric: str, against: str | None = None
    ) -> Array:
        """(seeds, 2): the final values of both methods, on the seeds that both finished.

        With `against`, that is the baseline's metric.
        """
        ours = self.finals(problem, method, metric)
        theirs = self.finals(problem, baseline, against or metric)
        return np.array([(ours[seed], theirs[seed]) for seed in ours if seed in theirs])

    def regret_floor(self, problem: str) -> float:
        """The regret that counts as zero, judged by random search if it was run."""
        labels = self.labels_of("random")
        finals = self.finals(problem, labels[0], "simple_regret") if labels else {}
        return regret_floor(list(finals.values()))

    def labels_of(self, name: str) -> list[str]:
        """The labels under which a shipped method ran."""
        return [label for label in self.methods if self.settings.methods[label]["name"] == name]
