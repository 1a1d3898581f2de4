"""A trained specialist against the general policy, on people whom training never saw."""

import csv
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy import stats
from tqdm import tqdm

from pabbo.evaluation.kinds.duel import run
from pabbo.evaluation.trial import Conditions, Method, Trial
from pabbo.storage import atomic_path
from pabbo.strategy import Array
from pabbo.study.settling import SETTLED_REGRET
from pabbo.tasks.priors import TaskPrior
from pabbo.tasks.priors.departing import Axes, Departing
from pabbo.tasks.priors.prior import REPORT
from pabbo.tasks.priors.problem import draw_problem
from pabbo.training.config import TrainConfig
from pabbo.training.folder import RunFolder

LONGER = 3
"""Each person also plays so many times as many duels, to show how many they need."""
DEPARTURE = 0.12
"""The deviation by which each of the departing people is moved, as a share of each range."""
FEWEST_TASKS = 8
CONFIDENCE = 0.95
COLOURS = {"specialist": "#c2410c", "general": "#475569"}


class Curves(NamedTuple):
    """(people, duels + 1): one policy's felt regrets, from the one random duel on."""

    best: Array
    """Of `best()`, in a study with the budget that the specialist was trained for."""
    untried: Array
    """Of the untried recommendation, in a longer study."""


Results = Mapping[str, Mapping[str, Curves]]
"""For each kind of people, each policy's curves."""


def report(folder: RunFolder, prior: TaskPrior, config: TrainConfig, seconds: float | None) -> str:
    """Write report.txt, report.csv and report.png into the run's folder, and return the text."""
    if not (most := config.specialist.report_tasks):
        return ""
    own, departing = "simulated people of the prior", Departing(Axes(prior), 0, DEPARTURE).prior()
    if prior.held_out:
        most = min(most, len(prior.held_out))
        own = "past people who were kept out of training, with simulated answers"
    kinds = {own: prior, f"simulated people who each depart by about {DEPARTURE:.0%}": departing}
    results = {}
    for kind, people in kinds.items():
        runs = list(
            _play(folder.policy, people, config.rollout.duels, most, seconds and seconds / 2)
        )
        results[kind] = {
            name: Curves(*map(np.array, zip(*(each[name] for each in runs), strict=True)))
            for name in COLOURS
        }
    text = summary(results)
    _write_table(folder.path / "report.csv", results)
    plot(folder.path / "report.png", results)
    with atomic_path(folder.path / "report.txt") as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")
    return f"{text}\nThe curves are in {folder.path / 'report.png'}"


def summary(results: Results) -> str:
    lines = ["Felt regret is 0 at the best option, and 1 at a middling one. Intervals are of 95%."]
    for kind, policies in results.items():
        own, general = policies["specialist"], policies["general"]
        duels = own.best.shape[1] - 1
        lines += ["", f"On {len(own.best)} fresh {kind}, after {duels} duels:"]
        lines.append(f"  {'':12}{'best()':26}best(untried=True)")
        for name, curves in policies.items():
            lines.append(
                f"  {name:12}" + "".join(f"{_estimate(x[:, duels]):26}" for x in curves).rstrip()
            )
        lines += [f"  {_verdict(own.best[:, duels], general.best[:, duels])}"]
        lines += [
            f"  To get below {SETTLED_REGRET}, a typical person needs {_needs(own.untried)} "
            f"questions, and {_needs(general.untried)} with the general policy."
        ]
    return "\n".join(lines)


def plot(path: Path, results: Results) -> None:
    figure = Figure(figsize=(9.6, 3.8), layout="constrained")
    panels = figure.subplots(1, len(results), sharey=True, squeeze=False)[0]
    for axes, (kind, policies) in zip(panels, results.items(), strict=True):
        for name, (best, untried) in policies.items():
            mean, doubt, duels = untried.mean(axis=0), _doubt(untried), np.arange(untried.shape[1])
            axes.plot(duels, mean, color=COLOURS[name], linewidth=2, label=f"{name}, untried")
            axes.fill_between(
                duels, mean - doubt, mean + doubt, color=COLOURS[name], alpha=0.15, lw=0
            )
            axes.plot(best.mean(axis=0), ":", color=COLOURS[name], label=f"{name}, best()")
        axes.set(xlabel="duels after one random duel", xlim=(0, None))
        axes.set_title(f"{len(best)} {kind}".partition(",")[0], loc="left", fontsize="medium")
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set(ylabel="mean felt regret, with its 95% interval", ylim=(0, None))
    panels[0].legend(frameon=False)
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=130)


def _doubt(values: Array) -> Array:
    """Half the width of the interval of the mean over the first axis."""
    if len(values) < 2:
        return np.full(values.shape[1:], np.inf)
    error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    return stats.t.ppf((1 + CONFIDENCE) / 2, len(values) - 1) * error


def _estimate(values: Array) -> str:
    mean, doubt = values.mean(), _doubt(values)
    return f"{mean:.3f} ({max(mean - doubt, 0):.3f} to {mean + doubt:.3f})"


def _verdict(own: Array, general: Array) -> str:
    gain = general - own
    if abs(gain.mean()) <= _doubt(gain):
        return f"With {len(own)} people, the difference in best() may be luck."
    if gain.mean() < 0:
        return "The general policy is the better one. Try more minutes or a narrower prior."
    share = own.mean() / general.mean()
    return f"The specialist's best() has {share:.2f} of the general policy's regret."


def _needs(untried: Array) -> str:
    """The questions after which the median person is settled, the random one included."""
    below = np.flatnonzero(np.median(untried, axis=0) < SETTLED_REGRET)
    return f"{below[0] + 1}" if len(below) else f"more than {untried.shape[1]}"


def _play(
    policy: Path, prior: TaskPrior, duels: int, most: int, seconds: float | None
) -> Iterator[dict[str, tuple[list[float], list[float]]]]:
    """Both policies' curves, person by person, until the people or the time have run out."""
    began = time.perf_counter()
    methods = Method("specialist", "pabbo", checkpoint=policy), Method("general", "pabbo")
    for seed in tqdm(range(most), desc="Report", unit="person", disable=None, leave=False):
        if seconds and seed >= FEWEST_TASKS and time.perf_counter() - began > seconds:
            return
        problem, curves = draw_problem(prior, seed, REPORT), {}
        for method in methods:
            trials = (
                Trial(REPORT, method, seed, Conditions(n, person="ordinary"))
                for n in (duels, LONGER * duels)
            )
            short, long = (run(problem, trial).metrics for trial in trials)
            curves[method.label] = short["felt_regret"], long["untried_felt_regret"]
        yield curves


def _write_table(path: Path, results: Results) -> None:
    with atomic_path(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["people", "policy", "recommendation", "task", "duels", "felt_regret"])
        for kind, policies in results.items():
            for name, curves in policies.items():
                for which, regrets in curves._asdict().items():
                    writer.writerows(
                        (kind, name, which, *at, f"{x:.6g}") for at, x in np.ndenumerate(regrets)
                    )
