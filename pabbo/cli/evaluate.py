"""`pabbo evaluate`: compare methods on problems."""

import argparse
from dataclasses import asdict
from pathlib import Path

from pabbo.evaluation.folder import ResultsFolder
from pabbo.evaluation.runner import run_trials
from pabbo.evaluation.trial import Conditions, Method, Trial
from pabbo.problems.catalog import expand, find_problem


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="pabbo evaluate")
    for flag in ("--problems", "--methods", "--out"):
        parser.add_argument(flag, required=True)
    for flag, default in (("--seeds", 20), ("--budget", 30), ("--jobs", 1), ("--initial", None)):
        parser.add_argument(flag, type=int, default=default)
    parser.add_argument("--noise", type=float)
    parser.add_argument("--flip", type=float, default=0.0)
    parser.add_argument("--checkpoint", type=Path)
    flags = parser.parse_args(arguments)
    conditions = Conditions(flags.budget, flags.initial, flags.noise, flags.flip)
    problems = [name for group in flags.problems.split(",") for name in expand(group)]
    methods = [Method(name, name, {}, flags.checkpoint) for name in flags.methods.split(",")]
    folder = ResultsFolder(Path(flags.out))
    folder.claim(
        asdict(conditions),
        {name: {"kind": find_problem(name).kind} for name in problems},
        {method.label: {"name": method.name, "options": {}} for method in methods},
    )
    trials = [
        Trial(problem, method, seed, conditions)
        for seed in range(flags.seeds)
        for problem in problems
        for method in methods
    ]
    run_trials(trials, folder, flags.jobs)
    folder.write_csv(folder.runs())
