"""Outcome problems: designs are measured, and a person says which of two outcomes is better."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pabbo.baselines.bope import EXPLORERS, OUTCOME_METHODS, Explorer, OutcomeSetting, Record
from pabbo.baselines.bope.experiments import (
    Experimenter,
    SobolSearch,
    default_initial,
    sobol_designs,
)
from pabbo.errors import PabboError
from pabbo.evaluation.answers import Judge, LogitJudge
from pabbo.evaluation.kinds import Kind, duel
from pabbo.evaluation.trial import Trace, Trial
from pabbo.methods import DUEL_METHODS
from pabbo.options import make_method
from pabbo.problems import DuelProblem
from pabbo.problems.outcome import OutcomeProblem
from pabbo.strategy import Array, Domain, History

PAPER_NOISE = 0.1 / 2**0.5
"""The noise on each utility that gives the paper's deviation of 0.1 on the gap between two."""
LOGIT_SLOPE = 1.8
"""sigmoid(1.8 x) is close to the normal distribution function (appendix A.5.1)."""


def simulated_person(problem: OutcomeProblem, trial: Trial) -> Callable[[Array, Array], float]:
    """Answers which of two vectors of outcomes is better."""
    noise = PAPER_NOISE if trial.conditions.noise is None else trial.conditions.noise
    gaussian = Judge(replace(trial, conditions=replace(trial.conditions, noise=noise)))
    logit = LogitJudge(trial, 2**0.5 * noise / LOGIT_SLOPE)

    def answer(first: Array, second: Array) -> float:
        utilities = problem.value(np.stack([first, second]))
        if problem.answers == "gaussian":
            return gaussian.answer(*utilities)
        return logit.exact.answer(*logit.see(utilities))

    return answer


def make_setting(problem: OutcomeProblem, trial: Trial) -> OutcomeSetting:
    initial = trial.conditions.initial or default_initial(problem.dimensions)
    if initial < 2:
        raise PabboError("An outcome problem needs at least 2 initial designs.")
    seed = int(trial.rng("designs").integers(2**32))
    return OutcomeSetting(Domain(problem.dimensions), initial, seed)


def initial_comparisons(designs: int) -> int:
    """Return the number of initial comparisons, in the paper's ratio of 10 to 16 designs."""
    return 5 * designs // 8


def initial_data(
    problem: OutcomeProblem, trial: Trial, answer: Callable[[Array, Array], float]
) -> tuple[Record, History]:
    """Sobol designs and random comparisons among them, which come again as duels of designs."""
    setting, rng = make_setting(problem, trial), trial.rng("initial")
    designs = sobol_designs(setting, np.empty((0, problem.dimensions)), setting.initial)
    outcomes = problem.measure(designs)
    pairs = np.transpose(np.triu_indices(len(designs), 1))
    chosen = rng.choice(pairs, initial_comparisons(len(designs)), replace=False)
    first, second = rng.permuted(chosen, axis=1).T
    answers = np.array([*map(answer, outcomes[first], outcomes[second])])
    comparisons = History(outcomes[first], outcomes[second], answers)
    return Record(designs, outcomes, comparisons), History(designs[first], designs[second], answers)


def build_method(problem: OutcomeProblem, trial: Trial) -> Experimenter | SobolSearch:
    name = trial.method.name
    # As in the paper, every utility model meets the outcomes in the problem's own proportions.
    hints: dict[str, object] = {"scaling": "shared"} if name in EXPLORERS else {}
    if name == "bope-known":
        hints["utility"] = problem.utility
    setting = make_setting(problem, trial)
    return make_method(OUTCOME_METHODS, name, setting, **(hints | trial.method.options))


def as_duels(problem: OutcomeProblem, trial: Trial) -> tuple[DuelProblem, Trial]:
    """What a duel method makes of an outcome problem: it never sees the outcomes."""
    if problem.evaluations != 2:
        raise PabboError(
            "A duel method evaluates two designs for each comparison, and this problem allows "
            f"{problem.evaluations}. Use its name without `-single`."
        )
    setting = make_setting(problem, trial)
    conditions = replace(trial.conditions, initial=initial_comparisons(setting.initial))
    duels = DuelProblem(
        setting.domain, lambda x: problem.value(problem.measure(x)), problem.optimum
    )
    return duels, replace(trial, conditions=conditions)


def check(problem: OutcomeProblem, trial: Trial) -> None:
    if trial.method.name in OUTCOME_METHODS:
        build_method(problem, trial)
    else:
        duel.check(*as_duels(problem, trial))


def run(problem: OutcomeProblem, trial: Trial) -> Trace:
    answer, rng, trace = simulated_person(problem, trial), trial.rng("proposals"), Trace()
    record, duels = initial_data(problem, trial, answer)

    def measure(designs: Array) -> Array:
        nonlocal record
        outcomes = problem.measure(designs)
        record = record._replace(
            designs=np.vstack([record.designs, designs]),
            outcomes=np.vstack([record.outcomes, outcomes]),
        )
        return outcomes

    def record_regret() -> None:
        trace.record(simple_regret=max(problem.optimum - problem.value(record.outcomes).max(), 0))

    record_regret()
    if trial.method.name in OUTCOME_METHODS:
        method = build_method(problem, trial)
        for _ in range(trial.conditions.budget):
            with trace.timed():
                designs = method.propose_designs(record, rng, problem.evaluations)
            measure(designs)
            if isinstance(method, Explorer):
                with trace.timed():
                    pair = method.propose_comparison(record, rng)
                record = record._replace(comparisons=record.comparisons.plus(*pair, answer(*pair)))
            record_regret()
    else:
        strategy = duel.start_search(*as_duels(problem, trial))[0].strategy
        for _ in range(trial.conditions.budget):
            with trace.timed():
                pair = strategy.propose(duels, rng)
            duels = duels.plus(*pair, answer(*measure(np.stack(pair))))
            record_regret()
    trace.details = {"designs": record.designs.tolist(), "outcomes": record.outcomes.tolist()}
    return trace


KIND = Kind(
    methods=[*OUTCOME_METHODS, *DUEL_METHODS],
    metrics={"simple_regret": False},
    run=run,
    check=check,
)
