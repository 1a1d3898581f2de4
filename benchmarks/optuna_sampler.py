"""PabboSampler against optuna-dashboard's PreferentialGPSampler, in the dashboard's own studies.

    python -m benchmarks.optuna_sampler [--seeds 3] [--answers 30] [--open 2] [--problems A,B]

Both start from the same trials, and hear exactly which of the open trials is the worst. Regret is
that of the best trial that is left. Time is the processor's, for asking and suggesting one trial.
"""

import argparse
import os
import time
import warnings
from statistics import mean, median

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
import optuna
from optuna_dashboard.preferential import create_study
from optuna_dashboard.preferential.samplers.gp import PreferentialGPSampler

from pabbo.integration.optuna import PabboSampler
from pabbo.problems.functions import PROBLEMS


def run(
    sampler: optuna.samplers.BaseSampler, name: str, seed: int, answers: int, shown: int = 2
) -> list[float]:
    """The final regret, and the mean seconds for a trial that the sampler proposed."""
    problem, study = PROBLEMS[name](seed), create_study(n_generate=shown, sampler=sampler)
    inputs = [f"x{n}" for n in range(problem.domain.dimensions)]
    for start in problem.domain.sample(shown, np.random.default_rng(seed)).tolist():
        study.enqueue_trial(dict(zip(inputs, start, strict=True)))
    utilities, seconds, unbeaten = [], [], []
    for number in range(answers + shown - 1):
        started = time.process_time()
        trial = study.ask()
        point = [trial.suggest_float(each, 0, 1) for each in inputs]
        seconds.append(time.process_time() - started)
        utilities.append(float(problem.utility(np.array([point]))[0]))
        unbeaten.append(number)
        if len(unbeaten) == shown:
            *unbeaten, worst = sorted(unbeaten, key=lambda n: -utilities[n])
            trials = study.get_trials(deepcopy=False)
            study.report_preference([trials[n] for n in sorted(unbeaten)], trials[worst])
    return [problem.optimum - max(utilities), mean(seconds[shown:])]


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--problems", default="branin,hartmann3,hartmann6")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--answers", type=int, default=30)
    parser.add_argument("--open", type=int, default=2, help="trials that are shown at once")
    flags = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    samplers = {
        "pabbo": lambda seed: PabboSampler(seed=seed, budget=flags.answers),
        "GP": lambda seed: PreferentialGPSampler(seed=seed),
    }
    for make in samplers.values():
        run(make(0), "branin", 0, 2)  # so that neither is timed while it imports
    for name in flags.problems.split(","):
        times = {}
        for label, make in samplers.items():
            runs = []
            for seed in range(flags.seeds):
                try:
                    runs.append(run(make(seed), name, seed, flags.answers, flags.open))
                except (RuntimeError, ValueError) as error:
                    print(f"{name:12} {label:6} seed {seed} failed, and is left out: {error!r:.80}")
            regrets, times[label] = [each[0] for each in runs], mean(each[1] for each in runs)
            print(
                f"{name:12} {label:6} regret: median {median(regrets):.3g}, "
                f"mean {mean(regrets):.3g}, each {' '.join(f'{r:.3g}' for r in regrets)}; "
                f"{1000 * times[label]:.1f} ms a trial"
            )
        print(f"{name:12} pabbo is {times['GP'] / times['pabbo']:.0f} times as fast", flush=True)


if __name__ == "__main__":
    main()
