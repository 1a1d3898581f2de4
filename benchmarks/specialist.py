"""The specialist against the general policy, Bayes, and itself without the policy gradient.

python -m benchmarks.specialist train OUT [FIELD ...]     five minutes a field
python -m benchmarks.specialist ablate OUT [FIELD ...]    the same steps, without the gradient
python -m benchmarks.specialist play OUT [FIELD ...]      the runs, kept in OUT/runs
python -m benchmarks.specialist panels OUT [PANEL ...]    real panels, from the folder PABBO_DATA
python -m benchmarks.specialist tables OUT
"""

import argparse
import csv
import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml

import pabbo
from benchmarks import fields
from pabbo.evaluation.kinds.duel import run
from pabbo.evaluation.trial import Conditions, Method, Trial
from pabbo.priors.problem import draw_problem
from pabbo.problems import DuelProblem
from pabbo.problems.data import data_file
from pabbo.problems.recorded import item_rows, listed_names, read_items
from pabbo.problems.seeding import named_stream
from pabbo.space import read_table
from pabbo.strategy import Array

FIELDS = fields.DESIGN + fields.HELD_OUT
SEEDS, OUTSIDERS, PANEL_RUNS = 300, 100, 300
FLOOR = 0.01
"""Added to each mean before a ratio is taken, as everywhere in the results."""
UNTRIED, SHOWN = "untried_felt_regret", "felt_regret"
POLICY = "policy.safetensors"


def train(out: Path, name: str) -> None:
    pabbo.train(prior=getattr(fields, name), out=out / name, minutes=5, duels=10, seed=0)


def ablate(out: Path, name: str) -> None:
    recipe = yaml.safe_load((out / name / "config.yaml").read_text())
    pabbo.train(
        prior=getattr(fields, name),
        out=out / f"{name}-no-gradient",
        steps=recipe["steps"],
        rollout={"policy_weight": 0},
        specialist=recipe["specialist"] | {"report_tasks": 0},
    )


def play(out: Path, name: str) -> None:
    prior = getattr(fields, name)
    own, general = (
        Method("specialist", "pabbo", checkpoint=out / name / POLICY),
        Method("general", "pabbo"),
    )
    ablated = Method("no-gradient", "pabbo", checkpoint=out / f"{name}-no-gradient" / POLICY)
    methods = [own, general, Method("bayes", "prior-bayes"), ablated]
    _store(out, name, methods, lambda seed: draw_problem(prior, seed), SEEDS, 10)
    others = fields.outsiders(prior)
    _store(
        out,
        f"{name}-outsiders",
        methods[:2],
        lambda seed: draw_problem(others, seed),
        OUTSIDERS,
        30,
    )


def panels(out: Path, name: str) -> None:
    """Train on a random half of a panel's people, and play the other half."""
    folder = data_file("panels", f"{name}/items.csv").parent
    items, table = read_items(folder), read_table(folder / "ratings.csv")
    people, person = np.unique(table.text("person"), return_inverse=True)
    ratings = np.full((len(people), len(items)), np.nan)
    ratings[person, item_rows(items, table, "item")] = table.numbers("rating")
    complete = ratings[~np.isnan(ratings).any(axis=1)]
    past, new = np.array_split(named_stream(0, name, "halves").permutation(complete), 2)
    new = new[np.ptp(new, axis=1) > 0]
    if not (policy := out / f"panel-{name}" / POLICY).exists():
        out.mkdir(parents=True, exist_ok=True)
        with (out / f"panel-{name}.csv").open("w", newline="", encoding="utf-8") as file:
            ids = [item[items.id] for item in items]
            rows = [(who, ids[item], rating) for (who, item), rating in np.ndenumerate(past)]
            csv.writer(file).writerows([("person", items.id, "rating"), *rows])
        prior = pabbo.TaskPrior.from_table(file.name, items, task="person", score="rating")
        pabbo.train(prior=prior, out=policy.parent, minutes=1, duels=10, seed=0)

    def problem(seed: int) -> DuelProblem:
        assert items.domain.pool is not None
        found = DuelProblem.from_pool(items.domain.pool, new[seed % len(new)])
        return replace(found, domain=items.domain, space=items)

    methods = [Method("specialist", "pabbo", checkpoint=policy), Method("general", "pabbo")]
    for duels in (3, 15):
        _store(out, f"panel-{name}-{duels}", methods, problem, PANEL_RUNS, duels)


def _store(
    out: Path,
    name: str,
    methods: Sequence[Method],
    problem: Callable[[int], DuelProblem],
    seeds: int,
    duels: int,
) -> None:
    """Run each method that has weights and no stored runs yet."""
    for method in methods:
        file = out / "runs" / f"{name}.{method.label}.json"
        if file.exists() or (method.checkpoint and not method.checkpoint.exists()):
            continue
        conditions, quick = Conditions(duels, person="ordinary"), duels > 10
        trials = (Trial(name, method, seed, conditions, quick=quick) for seed in range(seeds))
        runs = [run(problem(trial.seed), trial).metrics for trial in trials]
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps({m: [x[m] for x in runs] for m in (UNTRIED, SHOWN, "seconds")}))


def _values(out: Path, name: str, method: str, metric: str, step: int | slice) -> Array:
    file = out / "runs" / f"{name}.{method}.json"
    return np.array(json.loads(file.read_text())[metric])[:, step]


def _ratios(out: Path, names: Sequence[str], rival: str, metric: str, step: int) -> list[str]:
    """The ratio on each problem, and their geometric mean with a 95% bootstrap interval."""
    rng, ratios, resampled = np.random.default_rng(0), [], []
    try:
        pairs = [[_values(out, n, m, metric, step) for m in ("specialist", rival)] for n in names]
    except FileNotFoundError:
        return ["not run"] * (len(names) + 1)
    for own, theirs in pairs:
        rows = rng.integers(len(own), size=(2000, len(own)))
        ratios.append((own.mean() + FLOOR) / (theirs.mean() + FLOOR))
        resampled.append((own[rows].mean(axis=1) + FLOOR) / (theirs[rows].mean(axis=1) + FLOOR))
    low, high = np.exp(np.quantile(np.log(resampled).mean(axis=0), [0.025, 0.975]))
    overall = f"**{np.exp(np.log(ratios).mean()):.2f}** [{low:.2f}, {high:.2f}]"
    return [*(f"{ratio:.2f}" for ratio in ratios), overall]


def tables(out: Path, names: Sequence[str]) -> None:
    def row(*cells: str) -> None:
        print("|", " | ".join(cells), "|")

    row("The specialist's regret, as a share of that of", *names, "All")
    row(*["---"] * (len(names) + 2))
    row("the general policy, after 10 duels", *_ratios(out, names, "general", UNTRIED, 10))
    row("the same, for `best()`", *_ratios(out, names, "general", SHOWN, 10))
    row("`prior-bayes`, after 10 duels", *_ratios(out, names, "bayes", UNTRIED, 10))
    row("no policy gradient, after 5 duels", *_ratios(out, names, "no-gradient", UNTRIED, 5))
    others = [f"{name}-outsiders" for name in names]
    row("the general policy, on outsiders after 30", *_ratios(out, others, "general", UNTRIED, 30))
    row("the same, for `best()`", *_ratios(out, others, "general", SHOWN, 30))
    row("the general policy, on outsiders after 10", *_ratios(out, others, "general", UNTRIED, 10))
    for method in ("specialist", "general", "bayes"):
        means = [f"{_values(out, n, method, UNTRIED, 10).mean():.3f}" for n in names]
        times = [
            f"{1e3 * _values(out, n, method, 'seconds', slice(1, None)).mean():.1f}" for n in names
        ]
        row(f"{method}: felt regret", *means, "")
        row(f"{method}: ms a duel", *times, "")
    if found := sorted(file.name.split("-")[1] for file in out.glob("runs/panel-*-3.general.json")):
        print()
        row("As a share of a cold start's regret", *found, "All")
        row(*["---"] * (len(found) + 2))
        for duels in (3, 15):
            runs = [f"panel-{name}-{duels}" for name in found]
            row(f"after {duels} duels", *_ratios(out, runs, "general", UNTRIED, duels))
            row("the same, for `best()`", *_ratios(out, runs, "general", SHOWN, duels))


if __name__ == "__main__":
    stages = {"train": train, "ablate": ablate, "play": play, "panels": panels}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("stage", choices=[*stages, "tables"])
    parser.add_argument("out", type=Path)
    parser.add_argument("names", nargs="*")
    flags = parser.parse_args()
    if flags.stage == "tables":
        tables(flags.out, flags.names or FIELDS)
    else:
        for each in flags.names or (listed_names("panels") if flags.stage == "panels" else FIELDS):
            stages[flags.stage](flags.out, each)
