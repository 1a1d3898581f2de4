"""What training adds: the shipped weights against the same network untrained, on fresh tasks.

    python -m benchmarks.training_gain [FILE]

The untrained network is no blank slate: it is its bank of kernels with their starting values, and
an expected-improvement rule. Both play the same tasks of the rich prior, with the same people.
Given a FILE, it only saves the untrained network there, as a policy for evaluate.py.
"""

import sys

import numpy as np
import torch

from pabbo.first_policy.model import UniversalNetwork
from pabbo.first_policy.training import UniversalObjective
from pabbo.model.checkpoint import Network, SavedPolicy, build_network, load_policy, save_policy
from pabbo.shipped import DEFAULT_POLICY
from pabbo.tasks.rich import RichPrior, RichPriorConfig
from pabbo.tasks.stream import seeded
from pabbo.training.config import RolloutConfig

BATCHES, TASKS, DUELS = 100, 8, 30
ROLLOUT = RolloutConfig(candidates=128, noise=0.5)


def regrets(network: Network) -> np.ndarray:
    """(batches, tasks) of recommended regret, in units of a random option's mean regret."""
    assert isinstance(network, UniversalNetwork)
    objective, prior = UniversalObjective(network, ROLLOUT), RichPrior(RichPriorConfig())
    batches = (seeded("training gain", batch) for batch in range(BATCHES))
    return np.array(
        [objective.validate(prior.draw(TASKS, g), DUELS, g).recommended for g in batches]
    )


def main() -> None:
    torch.set_num_threads(1)
    shipped = regrets(load_policy(DEFAULT_POLICY).network)
    untrained = regrets(build_network("universal", {}))
    # A batch shares its dimension, so batches are resampled whole.
    resamples = np.random.default_rng(0).integers(BATCHES, size=(2000, BATCHES))
    summaries = {
        "mean": lambda values: values.mean((-2, -1)),
        "geometric mean of regret + 0.01": lambda v: np.exp(np.log(v + 0.01).mean((-2, -1))),
    }
    for name, summary in summaries.items():
        ours, theirs = summary(shipped), summary(untrained)
        ratios = summary(shipped[resamples]) / summary(untrained[resamples])
        low, high = np.percentile(ratios, [2.5, 97.5])
        print(f"{name}: {ours:.3f} / {theirs:.3f} = {ours / theirs:.2f} ({low:.2f} to {high:.2f})")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        untrained = SavedPolicy(build_network("universal", {}), "universal", (1, 64), {})
        save_policy(sys.argv[1], untrained)
    else:
        main()
