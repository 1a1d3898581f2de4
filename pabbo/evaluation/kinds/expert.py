"""Expert problems: duels put to a simulated expert, then measured values or a test of the order."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from scipy.stats import qmc

from pabbo.baselines.pbnn.gp_bald import GPBald
from pabbo.baselines.pbnn.optimizer import ExpertBO
from pabbo.baselines.pbnn.strategy import PBNNStrategy
from pabbo.baselines.plain_bo import GPBO, RandomBO
from pabbo.errors import PabboError
from pabbo.evaluation.answers import Judge
from pabbo.evaluation.kinds import Kind
from pabbo.evaluation.trial import Trace, Trial
from pabbo.options import require_between, require_count, with_options
from pabbo.problems import DuelProblem
from pabbo.problems.expert import Elicitation, simulated_expert
from pabbo.strategy import Domain, History, Setting

OPTIMIZERS: dict[str, Callable[..., ExpertBO | RandomBO]] = {
    "pbnn-bo": ExpertBO,
    "bnn-bo": ExpertBO,
    "gp-bo": GPBO,
    "random": RandomBO,
}
ELICITORS: dict[str, Callable[..., PBNNStrategy | GPBald]] = {
    "pbnn": PBNNStrategy,
    "gp-bald": GPBald,
}
Made = TypeVar("Made")


def _make(make: Callable[..., Made], domain: Domain, trial: Trial, options: dict[str, Any]) -> Made:
    setting = Setting(domain, trial.conditions.budget, trial.seed)
    return with_options(make, trial.method.name, setting, **options)


def _require_method(trial: Trial, *names: str) -> None:
    if trial.method.name not in names:
        raise PabboError(f"{trial.problem} takes {' and '.join(names)}, not {trial.method.name}.")


def build_optimizer(problem: DuelProblem, trial: Trial) -> tuple[ExpertBO | RandomBO, int, float]:
    """The method, and from its options the number of duels and the expert's accuracy."""
    _require_method(trial, *OPTIMIZERS)
    options = dict(trial.method.options)
    duels, accuracy = 0, 0.9
    if trial.method.name == "pbnn-bo":
        duels, accuracy = options.pop("duels", 100), options.pop("accuracy", accuracy)
        require_count(duels=duels, most=2000)
        require_between(0.5, 1, accuracy=accuracy)
    return _make(OPTIMIZERS[trial.method.name], problem.domain, trial, options), duels, accuracy


def build_elicitor(problem: Elicitation, trial: Trial) -> PBNNStrategy | GPBald:
    _require_method(trial, *ELICITORS)
    duels = (trial.conditions.initial or 1) + trial.conditions.budget
    if duels > len(problem.query_pairs):
        raise PabboError(f"{trial.problem} has {len(problem.query_pairs)} duels, not {duels}.")
    domain = Domain(problem.options.shape[1], pool=np.unique(problem.options, axis=0))
    return _make(ELICITORS[trial.method.name], domain, trial, trial.method.options)


def run_optimization(problem: DuelProblem, trial: Trial) -> Trace:
    """Step 0 holds the expert's duels and the initial values. Each later step is one value."""
    optimizer, duels, accuracy = build_optimizer(problem, trial)
    trace, rng, errors = Trace(), trial.rng("proposals"), trial.rng("measurements")
    if duels:
        beliefs, mistakes = simulated_expert(problem, accuracy, trial.rng("expert")), Judge(trial)
        mistakes.noise = 0.0  # `noise` is the measurements': beliefs have no comparable scale
    for _ in range(duels):
        assert isinstance(optimizer, ExpertBO)
        with trace.timed():
            duel = optimizer.elicitor.propose(optimizer.duels, rng)
        optimizer.duels = optimizer.duels.plus(*duel, mistakes.answer(*beliefs(np.stack(duel))))
    design = qmc.LatinHypercube(problem.domain.dimensions, rng=trial.rng("initial"))
    points, best = design.random(trial.conditions.initial or 1), -np.inf
    for step in range(trial.conditions.budget + 1):
        if step:
            with trace.timed():
                points = optimizer.propose(rng)[None]
        for point, value in zip(points, problem.utility(points), strict=True):
            optimizer.observe(point, value + (trial.conditions.noise or 0) * errors.normal())
            best = max(best, value)
        trace.record(simple_regret=max(problem.optimum - best, 0))
    return trace


def run_elicitation(problem: Elicitation, trial: Trial) -> Trace:
    """Each step asks the most informative pair left in the query pool."""
    elicitor, judge = build_elicitor(problem, trial), Judge(trial)
    trace = Trace(higher_is_better=["accuracy"])
    history = History.empty(problem.options.shape[1])
    # The pool is shuffled, so its first pairs are a random start.
    asked, left = np.split(problem.query_pairs, [trial.conditions.initial or 1])
    for step in range(trial.conditions.budget + 1):
        if step:
            with trace.timed():
                chosen = elicitor.information(history, problem.options, left).argmax()
            asked, left = left[[chosen]], np.delete(left, chosen, axis=0)
        for pair in asked:
            first, second = problem.options[pair]
            history = history.plus(first, second, judge.answer(*problem.targets[pair]))
        with trace.timed():
            utilities = elicitor.predict(history, problem.options).mean
        trace.record(accuracy=problem.accuracy(utilities))
    return trace


def run(problem: DuelProblem | Elicitation, trial: Trial) -> Trace:
    if isinstance(problem, Elicitation):
        return run_elicitation(problem, trial)
    return run_optimization(problem, trial)


def check(problem: DuelProblem | Elicitation, trial: Trial) -> object:
    if isinstance(problem, Elicitation):
        return build_elicitor(problem, trial)
    return build_optimizer(problem, trial)


KIND = Kind(
    methods=[*OPTIMIZERS, *ELICITORS], metrics={"simple_regret": False}, run=run, check=check
)
