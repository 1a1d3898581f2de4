"""Table 2 of the MoNNE paper: how often each utility model orders a random pair correctly.

Each repeat measures 160 random designs (320 from five dimensions up), answers 10 (20) random
comparisons with noise 0.1 on the gap, and scores the fitted model on all pairs of the designs.
"""

import argparse

import numpy as np
import torch

from pabbo.baselines.bope import EXPLORERS, OutcomeSetting, Record
from pabbo.problems.outcome import PAPER_PROBLEMS
from pabbo.seeding import named_stream
from pabbo.strategy import Domain, History

PAPER_MONNE = dict(zip(PAPER_PROBLEMS, [0.92, 0.92, 0.96, 0.88, 0.86, 0.96], strict=True))


def accuracy(name: str, method: str, scaling: str, seed: int) -> float:
    problem, rng = PAPER_PROBLEMS[name], named_stream(seed, name, "accuracy")
    count, comparisons = (160, 10) if problem.dimensions < 5 else (320, 20)
    designs = rng.random((count, problem.dimensions))
    outcomes = problem.measure(designs)
    utilities = problem.value(outcomes)
    first, second = rng.choice(count, (2, comparisons), replace=False)
    won = utilities[first] - utilities[second] + rng.normal(0, 0.1, comparisons) > 0
    record = Record(designs, outcomes, History(outcomes[first], outcomes[second], 1.0 * won))
    setting = OutcomeSetting(Domain(problem.dimensions), count, seed)
    predicted = EXPLORERS[method](setting, scaling=scaling).predict(record, outcomes)
    return float(np.mean((predicted[:, None] > predicted)[utilities[:, None] > utilities]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=EXPLORERS, default=["bope-monne"])
    parser.add_argument("--scaling", choices=["shared", "separate"], default="shared")
    parser.add_argument("--repeats", type=int, default=20)
    flags = parser.parse_args()
    torch.set_num_threads(1)
    print(f"{'mean ± standard error':24}{'paper MoNNE':>12}", *(f"{m:>14}" for m in flags.methods))
    for name, published in PAPER_MONNE.items():
        cells = []
        for method in flags.methods:
            scores = [accuracy(name, method, flags.scaling, seed) for seed in range(flags.repeats)]
            cells.append(f"{np.mean(scores):6.3f} ± {np.std(scores) / len(scores) ** 0.5:.3f}")
        print(f"{name:24}{published:12.2f}", *cells, flush=True)


if __name__ == "__main__":
    main()
