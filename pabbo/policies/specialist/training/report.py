"""A trained specialist against the general policy, on tasks that training never saw."""

import csv
import time
from collections.abc import Iterator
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
from pabbo.tasks.priors import TaskPrior
from pabbo.tasks.priors.prior import REPORT
from pabbo.tasks.priors.problem import draw_problem
from pabbo.training.config import TrainConfig
from pabbo.training.folder import RunFolder

LONGER = 3
"""The general policy plays this many times as many duels, to show how many it would need."""
FEWEST_TASKS = 8
CONFIDENCE = 0.95
NO_BETTER = 0.9
"""A specialist with more than this share of the general policy's regret is not worth keeping."""
COLOURS = {"specialist": "#c2410c", "general": "#475569"}


class Curves(NamedTuple):
    """(tasks, duels + 1): the felt regret of the best guess, from the one random duel on."""

    specialist: Array
    general: Array


def report(folder: RunFolder, prior: TaskPrior, config: TrainConfig, seconds: float | None) -> str:
    """Write report.txt, report.csv and report.png into the run's folder, and return the text."""
    if not (most := config.specialist.report_tasks):
        return ""
    if prior.held_out:
        most = min(most, 4 * len(prior.held_out))
    pairs = list(_play(folder.policy, prior, config.rollout.duels, most, seconds))
    curves = Curves(*map(np.array, zip(*pairs, strict=True)))
    text = summary(curves, _tested_on(prior, len(pairs)), len(prior.held_out))
    _write_table(folder.path / "report.csv", curves)
    plot(folder.path / "report.png", curves)
    with atomic_path(folder.path / "report.txt") as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")
    return f"{text}\nThe curves are in {folder.path / 'report.png'}"


def summary(curves: Curves, tested_on: str, people: int = 0) -> str:
    """The curves at a few lengths, and a verdict. Runs repeat their `people`, if that is given."""
    duels = curves.specialist.shape[1] - 1
    own, general = curves.specialist.mean(axis=0), curves.general.mean(axis=0)
    lines = [
        f"Mean felt regret on {tested_on} (0 is the best option, and 1 a middling one):",
        "  duels  specialist  general",
    ]
    for asked in sorted({1, (duels + 1) // 2, duels}):
        lines.append(f"  {asked:5}  {own[asked]:10.3f}  {general[asked]:7.3f}")
    lines.append(f"  {len(general) - 1:5}  {'':10}  {general[-1]:7.3f}")

    gains = curves.general[:, duels] - curves.specialist[:, duels]
    if 1 < people < len(gains):
        gains = np.array([gains[person::people].mean() for person in range(people)])
    doubt = stats.t.ppf(CONFIDENCE, len(gains) - 1) * stats.sem(gains) if len(gains) > 1 else np.inf
    share = own[duels] / general[duels] if general[duels] else np.inf
    if share > NO_BETTER:
        verdict = (
            f"After {duels} duels the specialist is no better than the general policy. "
            "Keep the general policy, or try more minutes or a narrower prior."
        )
        return "\n".join([*lines, verdict])
    lines.append(
        f"After {duels} duels the specialist has {share:.2f} of the general policy's regret."
    )
    if not gains.mean() > doubt:
        verdict = f"With only {len(gains)} people, that may be luck."
        return "\n".join([*lines, verdict])
    needed = next((n for n in range(duels + 1, len(general)) if general[n] <= own[duels]), None)
    saving = (
        f"The general policy needs {needed} duels for that, so it saves {needed - duels} questions."
        if needed
        else f"The general policy does not get there in {len(general) - 1} duels, so it saves "
        f"more than {len(general) - 1 - duels} questions."
    )
    return "\n".join([*lines, saving])


def plot(path: Path, curves: Curves) -> None:
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for name, regrets in curves._asdict().items():
        mean, duels = regrets.mean(axis=0), np.arange(regrets.shape[1])
        error = regrets.std(axis=0) / np.sqrt(len(regrets))
        axes.plot(duels, mean, color=COLOURS[name], linewidth=2, label=f"{name} policy")
        axes.fill_between(duels, mean - error, mean + error, color=COLOURS[name], alpha=0.15, lw=0)
    axes.set(
        xlabel="duels after one random duel", ylabel="felt regret", xlim=(0, None), ylim=(0, None)
    )
    axes.set_title(f"Mean and standard error on {len(curves.general)} fresh tasks", loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=130)


def _play(
    policy: Path, prior: TaskPrior, duels: int, most: int, seconds: float | None
) -> Iterator[list[list[float]]]:
    """Both policies' curves, task by task, until the tasks or the time have run out."""
    began = time.perf_counter()
    players = (
        (Method("own", "pabbo", checkpoint=policy), duels),
        (Method("general", "pabbo"), LONGER * duels),
    )
    for seed in tqdm(range(most), desc="Report", unit="task", disable=None, leave=False):
        if seconds and seed >= FEWEST_TASKS and time.perf_counter() - began > seconds:
            return
        problem = draw_problem(prior, seed, REPORT)
        trials = [
            Trial(REPORT, method, seed, Conditions(n, person="ordinary")) for method, n in players
        ]
        yield [run(problem, trial).metrics["untried_felt_regret"] for trial in trials]


def _tested_on(prior: TaskPrior, runs: int) -> str:
    if prior.held_out:
        people = min(len(prior.held_out), runs)
        return f"{people} past people who were kept out of training, with simulated answers"
    return f"{runs} fresh simulated people of the prior"


def _write_table(path: Path, curves: Curves) -> None:
    with atomic_path(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["policy", "task", "duels", "felt_regret"])
        for name, regrets in curves._asdict().items():
            writer.writerows((name, *at, f"{value:.6g}") for at, value in np.ndenumerate(regrets))
