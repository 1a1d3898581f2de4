"""A trained 2-D policy against random search and against its own network untrained.

    python -m benchmarks.quick_policy runs/quick/policy.safetensors

Each of 200 fresh GP tasks gets one random duel, which the methods share, and then 30 of their own.
"""

import argparse
from dataclasses import asdict

import numpy as np
import torch

from pabbo.model.checkpoint import build_network, load_policy
from pabbo.model.paper import PaperNetwork
from pabbo.policy.paper import PaperPolicy
from pabbo.strategy import Array, Domain, History, Setting
from pabbo.tasks.gp_prior import GPPrior, GPPriorConfig
from pabbo.tasks.stream import seeded

DUELS = 30
SETTING = Setting(Domain(2), budget=DUELS + 1)


def regrets(policy: PaperPolicy | None, task: int) -> tuple[float, float]:
    """Simple and recommended regret. Without a policy, those of random search's best point."""
    landscape = GPPrior(GPPriorConfig()).landscapes(1, seeded("quick policy", task))

    def regret(points: Array) -> Array:
        return (landscape.best - landscape.utility(torch.tensor(points)[None])[0]).numpy()

    rng, history = np.random.default_rng(task), History.empty(2)
    for _ in range(DUELS + 1):
        duel = np.array(policy.propose(history, rng) if policy and history else rng.random((2, 2)))
        first, second = regret(duel)
        history = history.plus(duel[0], duel[1], (1 + np.sign(second - first)) / 2)
    simple = regret(history.indexed()[0]).min()
    return simple, regret(policy.recommend(history)[None])[0] if policy else np.nan


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoint")
    parser.add_argument("--tasks", type=int, default=200)
    flags = parser.parse_args()
    torch.set_num_threads(1)
    saved = load_policy(flags.checkpoint)
    untrained = build_network(
        "paper", asdict(saved.network.config), saved.training["recipe"]["seed"]
    )
    if not (isinstance(saved.network, PaperNetwork) and isinstance(untrained, PaperNetwork)):
        parser.error(f"{flags.checkpoint} is not of the paper's architecture.")
    methods = {
        "random search": None,
        "untrained": PaperPolicy(untrained, SETTING),
        "trained": PaperPolicy(saved.network, SETTING),
    }
    resamples = np.random.default_rng(0).integers(flags.tasks, size=(2000, flags.tasks))
    print(f"{'':<15}{'mean simple':>12}{'recommended':>13}   simple / random search (95% interval)")
    for name, policy in methods.items():
        simple, recommended = np.array([regrets(policy, task) for task in range(flags.tasks)]).T
        if policy is None:
            reference = simple
        ratios = simple[resamples].mean(1) / reference[resamples].mean(1)
        low, high = np.percentile(ratios, [2.5, 97.5])
        print(
            f"{name:<15}{simple.mean():>12.3f}{recommended.mean():>13.3f}   "
            f"{simple.mean() / reference.mean():.2f} ({low:.2f} to {high:.2f})"
        )
