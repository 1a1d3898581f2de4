"""The throughput of two one-thread ranks against one, in policy steps. It needs two idle cores.

python -m benchmarks.two_ranks [RECIPE ...]

By default it takes a recipe of each architecture: `quick` for the paper's, else the full one. The
ranks' dimensions and horizons are those of the run with one rank, so the two do equal work.
"""

import sys

from benchmarks.training_runs import full_recipe, step_seconds
from pabbo.training.architectures import OBJECTIVES

STEPS = 24

if __name__ == "__main__":
    recipes = sys.argv[1:] or ["quick" if a == "paper" else full_recipe(a) for a in OBJECTIVES]
    print(f"{'recipe':<12}{'ranks':>5}{'batches a second':>18}{'ratio':>8}")
    for recipe in recipes:
        rates = []
        for ranks in (1, 2):
            flags = ["--warm_up=0", "--threads=1", f"--devices={ranks}"]
            rates.append(ranks / step_seconds(recipe, STEPS, *flags)[0])
            print(f"{recipe:<12}{ranks:>5}{rates[-1]:>18.2f}{rates[-1] / rates[0]:>7.2f}x")
