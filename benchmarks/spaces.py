"""How studies fare with conditions, ordered choices and few ingredients.

python -m benchmarks.spaces [--seeds 40] [--first 0] [PART ...]

The parts are branches, ordered and ingredients.
The `ordinary` simulated person answers 30 questions. Regret is the felt regret of `best()`.
"""

import argparse
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from benchmarks.simulated import Judge
from pabbo import Choice, Float, Int, Study
from pabbo.problems import DuelProblem
from pabbo.space import Option, make_space
from pabbo.space.region import Region

QUESTIONS = 30
BRANCHES = ["echo", "reverb", "chorus"]
SHORTFALLS = [0.0, 0.2, 0.4]
"""Of each branch's best option. A random option lies about 0.3 below the best of its branch."""
INGREDIENTS = [f"x{n}" for n in range(12)]
BLEND = [" + ".join(INGREDIENTS) + " == 1", f"nonzero({', '.join(INGREDIENTS)}) <= 3"]

Utility = Callable[[Option], float]


def judge_of(
    space: Mapping[str, Any], utility: Utility, seed: int, constraints: Sequence[str] = ()
) -> Judge:
    """The person, for a `utility` whose highest value is 0."""
    region = Region(make_space(space), constraints)

    def utilities(points: np.ndarray) -> np.ndarray:
        return np.array([utility(region.space.decode(point)) for point in points])

    return Judge(DuelProblem(region.domain, utilities, 0.0), utility, "ordinary", "spaces", seed)


def mean_and_error(values: Sequence[float]) -> str:
    return f"{np.mean(values):.3f} ± {np.std(values) / len(values) ** 0.5:.3f}"


def branch_study(strategy: str, seed: int) -> tuple[bool, float]:
    rng = np.random.default_rng([seed, 1])
    shortfalls = dict(zip(BRANCHES, rng.permutation(SHORTFALLS), strict=True))
    own = {f"{each} {n}": Float(0, 1, when={"effect": each}) for each in BRANCHES for n in (1, 2)}
    ideal = {name: rng.uniform(0.1, 0.9) for name in own}

    def utility(option: Option) -> float:
        misses = (option[name] - ideal[name] for name in own if name in option)
        return -shortfalls[option["effect"]] - sum(miss**2 for miss in misses)

    space = {"effect": Choice(BRANCHES), **own}
    study, judge = Study(space, strategy, seed=seed), judge_of(space, utility, seed)
    judge.answer(study, QUESTIONS)
    assert all(each.a != each.b for each in study.history)
    return shortfalls[study.best()["effect"]] == 0, judge.regret(study.best())


def branches(seeds: range) -> None:
    for strategy in ("pabbo", "random"):
        won, regrets = zip(*(branch_study(strategy, seed) for seed in seeds), strict=True)
        print(f"{strategy}: best branch in {sum(won)} of {len(won)}, {mean_and_error(regrets)}")


def level_study(parameter: Int | Choice, seed: int) -> float:
    rng, levels = np.random.default_rng([seed, 2]), list(parameter.values())
    level, tone = rng.integers(12), rng.uniform(0.1, 0.9)

    def utility(option: Option) -> float:
        return -(((levels.index(option["size"]) - level) / 12) ** 2) - (option["tone"] - tone) ** 2

    space = {"size": parameter, "tone": Float(0, 1)}
    study, judge = Study(space, seed=seed), judge_of(space, utility, seed)
    judge.answer(study, QUESTIONS)
    return judge.regret(study.best())


def ordered(seeds: range) -> None:
    sizes = [2**n for n in range(12)]
    kinds: dict[str, Int | Choice] = {"Int": Int(0, 11), "unordered": Choice(sizes)}
    kinds["ordered"] = Choice(sizes, ordered=True)
    for name, parameter in kinds.items():
        print(f"{name}: {mean_and_error([level_study(parameter, seed) for seed in seeds])}")


def blend_study(strategy: str, constraints: Sequence[str], seed: int) -> tuple[float, float]:
    """The regret, and the processor's time for a duel."""
    rng, ideal = np.random.default_rng([seed, 3]), np.zeros(len(INGREDIENTS))
    ideal[rng.permutation(len(ideal))[:3]] = rng.dirichlet([3, 3, 3])

    def utility(option: Option) -> float:
        return -float(np.square([*option.values()] - ideal).sum())

    space = dict.fromkeys(INGREDIENTS, Float(0, 1))
    judge, began = judge_of(space, utility, seed, constraints), time.process_time()
    judge.answer(study := Study(space, strategy, seed=seed, constraints=constraints), QUESTIONS)
    seconds = (time.process_time() - began) / QUESTIONS
    for option in (o for each in study.history for o in (each.a, each.b) if constraints):
        assert np.count_nonzero([*option.values()]) <= 3 and abs(sum(option.values()) - 1) < 1e-9
    return judge.regret(study.best()), seconds


def ingredients(seeds: range) -> None:
    plain = np.median([blend_study("pabbo", [], seed)[1] for seed in seeds[:5]])
    for strategy in ("pabbo", "random"):
        regrets, seconds = zip(*(blend_study(strategy, BLEND, seed) for seed in seeds), strict=True)
        print(f"{strategy}: {mean_and_error(regrets)}, {np.median(seconds) / plain:.1f} x the time")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (branches, ordered, ingredients)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--first", type=int, default=0)
    flags = parser.parse_args()
    for name in flags.parts:
        parts[name](range(flags.first, flags.first + flags.seeds))
