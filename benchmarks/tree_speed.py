"""The processor time of one whole run of the tree, against qEUBO's on the same problem and start.

The default is quick. `--duels 200` is the paper's length, and takes qEUBO several minutes.
"""

import argparse

from pabbo.evaluation.runner import run_trial
from pabbo.evaluation.trial import Conditions, Method, Trial


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duels", type=int, default=15, help="after 20 Latin-hypercube duels")
    parser.add_argument("--problem", default="michalewicz5")
    parser.add_argument("--rivals", nargs="+", default=["skewgp", "qeubo"])
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()

    conditions = Conditions(budget=arguments.duels, initial=20)
    print(f"{'method':8}{'seconds':>10}{'times the tree':>16}{'simple regret':>15}")
    seconds = {}
    for name in ["tree", *arguments.rivals]:
        run = run_trial(Trial(arguments.problem, Method(name, name), arguments.seed, conditions))
        if run.error:
            raise SystemExit(run.error)
        # Step 0 is left out, since it pays for whatever a library imports on first use.
        seconds[name] = sum(run.trace.metrics["seconds"][1:])
        ratio, regret = seconds[name] / seconds["tree"], run.trace.metrics["simple_regret"][-1]
        print(f"{name:8}{seconds[name]:10.2f}{ratio:16.0f}{regret:15.3g}", flush=True)


if __name__ == "__main__":
    main()
