"""Milliseconds that each GP rule takes for one duel, on a box and on a pool of 1,024 items."""

import time

import numpy as np
import torch

from pabbo.methods import make_strategy
from pabbo.problems.catalog import find_problem
from pabbo.strategy import Domain, History, Setting

DUELS = 20


def milliseconds(method: str, domain: Domain, history: History) -> float:
    strategy = make_strategy(method, Setting(domain))
    start = time.process_time()
    strategy.propose(history, np.random.default_rng(0))
    return 1000 * (time.process_time() - start)


def main() -> None:
    torch.set_num_threads(1)
    problem = find_problem("hartmann6").make(0)
    pool = problem.domain.sample(1024, np.random.default_rng(0))
    first, second = pool[:DUELS], pool[DUELS : 2 * DUELS]
    history = History(first, second, 1.0 * (problem.utility(first) > problem.utility(second)))
    milliseconds("qeubo", problem.domain, history)  # The first call pays for imports.
    print(f"Hartmann-6 after {DUELS} duels\n{'':6}{'box':>8}{'pool':>8}")
    for method in ("qeubo", "qei", "qnei", "qts", "mpes"):
        times = [milliseconds(method, Domain(6, items), history) for items in (None, pool)]
        print(f"{method:6}{times[0]:8.0f}{times[1]:8.0f}")


if __name__ == "__main__":
    main()
