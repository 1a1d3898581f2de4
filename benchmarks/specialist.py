"""The specialist against the general policy, Bayes, and itself without the policy gradient.

python -m benchmarks.specialist train OUT [FIELD ...]     five minutes a field
python -m benchmarks.specialist ablate OUT [FIELD ...]    the same network, without the gradient
python -m benchmarks.specialist play OUT [FIELD ...]      the runs, kept in OUT/runs
python -m benchmarks.specialist tables OUT
python -m benchmarks.specialist speed OUT [FIELD ...]     on a quiet machine
"""

import argparse
import json
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np
import yaml

import pabbo
from benchmarks import fields
from pabbo.evaluation.kinds.duel import run
from pabbo.evaluation.trial import Conditions, Method, Trial
from pabbo.policies.loading import load_strategy
from pabbo.policies.policy_file import read_policy
from pabbo.problems import DuelProblem
from pabbo.strategy import Array, History, Setting
from pabbo.tasks.priors.problem import draw_problem

FIELDS = fields.DESIGN + fields.HELD_OUT
SEEDS, OUTSIDERS, TIMED = 300, 100, 15
ABLATION_STEPS = 800
"""Without the gradient, only the link and the option encoder learn, and they have by then."""
FLOOR = 0.01
"""Added to each mean before a ratio is taken, as everywhere in the results."""
UNTRIED, SHOWN = "untried_felt_regret", "felt_regret"
POLICY = "policy.safetensors"


class RandomDuels:
    """A specialist's belief, asked about random pairs of its own options.

    An untrained acquisition head asks much the same duel every time, so this is the harder rival.
    """

    def __init__(self, setting: Setting) -> None:
        assert setting.checkpoint is not None
        self._options = read_policy(setting.checkpoint).weights["options"].astype(float)
        self._domain, specialist = setting.domain, load_strategy(setting)
        self.recommend = specialist.recommend
        self.recommend_untried = specialist.recommend_untried

    def propose(self, history: History, rng: np.random.Generator) -> Array:
        return self._domain.snap(rng.choice(self._options, 2, replace=False))


def train(out: Path, name: str) -> None:
    pabbo.train(prior=getattr(fields, name), out=out / name, minutes=5, duels=10, seed=0)


def ablate(out: Path, name: str) -> None:
    recipe = yaml.safe_load((out / name / "config.yaml").read_text())
    pabbo.train(
        prior=getattr(fields, name),
        out=out / f"{name}-no-gradient",
        steps=ABLATION_STEPS,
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
    aimless = Method("random-duels", f"{__file__}:RandomDuels", checkpoint=own.checkpoint)
    methods = [own, general, Method("bayes", "prior-bayes"), ablated, aimless]
    store(out, name, methods, cache(partial(draw_problem, prior)), SEEDS, 10)
    others = cache(partial(draw_problem, fields.outsiders(prior)))
    store(out, f"{name}-outsiders", methods[:2], others, OUTSIDERS, 30)


def speed(out: Path, name: str) -> None:
    """The specialist and Bayes take turns. What each does before its first duel is left out."""
    own = Method("specialist", "pabbo", checkpoint=out / name / POLICY)
    bayes, conditions = Method("bayes", "prior-bayes"), Conditions(10, person="ordinary")

    def seconds(seed: int) -> list[list[float]]:
        problem = draw_problem(getattr(fields, name), seed)
        trials = (Trial(name, method, seed, conditions) for method in (own, bayes))
        return [run(problem, trial).metrics["seconds"][1:] for trial in trials]

    ours, theirs = 1e3 * np.mean([*map(seconds, range(TIMED))], axis=(0, 2))
    row(name, f"{ours:.2f} ms a duel", f"`prior-bayes` takes {theirs / ours:.1f} times as long")


def store(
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
        file.write_text(json.dumps({m: [x[m] for x in runs] for m in (UNTRIED, SHOWN)}))


def _values(out: Path, name: str, method: str, metric: str, step: int) -> Array:
    """Of the runs in all files whose problem matches the pattern `name`."""
    if not (files := sorted(out.glob(f"runs/{name}.{method}.json"))):
        raise FileNotFoundError(name)
    return np.vstack([json.loads(file.read_text())[metric] for file in files])[:, step]


def ratios(out: Path, names: Sequence[str], rival: str, metric: str, step: int) -> list[str]:
    """The ratio on each problem, and their geometric mean with a 95% bootstrap interval."""
    rng, found, resampled = np.random.default_rng(0), [], []
    try:
        pairs = [[_values(out, n, m, metric, step) for m in ("specialist", rival)] for n in names]
    except FileNotFoundError:
        return ["not run"] * (len(names) + 1)
    for own, theirs in pairs:
        rows = rng.integers(len(own), size=(2000, len(own)))
        found.append((own.mean() + FLOOR) / (theirs.mean() + FLOOR))
        resampled.append((own[rows].mean(axis=1) + FLOOR) / (theirs[rows].mean(axis=1) + FLOOR))
    low, high = np.exp(np.quantile(np.log(resampled).mean(axis=0), [0.025, 0.975]))
    overall = f"**{np.exp(np.log(found).mean()):.2f}** [{low:.2f}, {high:.2f}]"
    return [*(f"{ratio:.2f}" for ratio in found), overall]


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|")


def tables(out: Path, names: Sequence[str]) -> None:
    row("The specialist's regret, as a share of that of", *names, "All")
    row(*["---"] * (len(names) + 2))
    row("the general policy, after 10 duels", *ratios(out, names, "general", UNTRIED, 10))
    row("the same, for `best()`", *ratios(out, names, "general", SHOWN, 10))
    row("`prior-bayes`, after 10 duels", *ratios(out, names, "bayes", UNTRIED, 10))
    row("no policy gradient, after 5 duels", *ratios(out, names, "no-gradient", UNTRIED, 5))
    row("its belief with random duels, after 5", *ratios(out, names, "random-duels", UNTRIED, 5))
    others = [f"{name}-outsiders" for name in names]
    row("the general policy, on outsiders after 30", *ratios(out, others, "general", UNTRIED, 30))
    row("the same, for `best()`", *ratios(out, others, "general", SHOWN, 30))
    row("the general policy, on outsiders after 10", *ratios(out, others, "general", UNTRIED, 10))
    for method in ("specialist", "general", "bayes"):
        means = [f"{_values(out, n, method, UNTRIED, 10).mean():.3f}" for n in names]
        row(f"{method}: felt regret", *means, "")


if __name__ == "__main__":
    stages = {"train": train, "ablate": ablate, "play": play, "speed": speed}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("stage", choices=[*stages, "tables"])
    parser.add_argument("out", type=Path)
    parser.add_argument("names", nargs="*")
    flags = parser.parse_args()
    if flags.stage == "tables":
        tables(flags.out, flags.names or FIELDS)
    else:
        for each in flags.names or FIELDS:
            stages[flags.stage](flags.out, each)
