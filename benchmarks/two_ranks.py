"""The throughput of two one-thread ranks against one. It needs two idle cores.

python -m benchmarks.two_ranks [RECIPE]
"""

import sys

from benchmarks.training_runs import step_seconds

if __name__ == "__main__":
    recipe = sys.argv[1] if len(sys.argv) > 1 else "quick"
    print(f"{recipe}, policy steps\n{'ranks':>5}{'batches a second':>18}{'ratio':>8}")
    rates = []
    for ranks in (1, 2):
        seconds, _ = step_seconds(recipe, 16, "--warm_up=0", "--threads=1", f"--devices={ranks}")
        rates.append(ranks / seconds)
        print(f"{ranks:>5}{rates[-1]:>18.2f}{rates[-1] / rates[0]:>7.2f}x")
