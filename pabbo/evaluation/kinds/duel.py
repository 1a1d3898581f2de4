"""Duel problems: the method sees only which of two designs is better."""

import inspect
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.stats import qmc

from pabbo.baselines.random_search import random_duel
from pabbo.errors import PabboError
from pabbo.evaluation.answers import Respondent
from pabbo.evaluation.figures import utility_figures
from pabbo.evaluation.kinds import Kind
from pabbo.evaluation.knowledge import knowledge_metrics, simulated_knowledge
from pabbo.evaluation.trial import Method, Trace, Trial
from pabbo.methods import DUEL_METHODS, find_method
from pabbo.problems import DuelProblem
from pabbo.space.region import Region
from pabbo.strategy import Array, Domain, History, Setting, implied_pairs
from pabbo.study.encoding import Encoding
from pabbo.study.evidence import Cube, Evidence, Query
from pabbo.study.method import StoredMethod
from pabbo.study.posterior import Posterior
from pabbo.study.proposing import shuffled
from pabbo.study.search import Search

EARLIER_DUELS = 20
"""The length of an earlier person's study."""
ROUNDING = 1e-5
"""How far rounding to the user's units may move a point."""
QUICK_STRIDE = 10
"""The search for an untried recommendation costs a fast method several times its own step."""


def stored_method(method: Method, hints: Mapping[str, object]) -> StoredMethod:
    """The method as a study would have it, with those of a problem's hints that it can take."""
    stored = StoredMethod.named(method.name, method.checkpoint)
    make = stored.supplied.make if stored.supplied else find_method(stored.strategy)
    accepted = inspect.signature(make).parameters
    hints = {name: hint for name, hint in hints.items() if name in accepted}
    return replace(stored, options=hints | method.options)


def start_search(
    problem: DuelProblem, trial: Trial, earlier: tuple[History, ...] = ()
) -> tuple[Search, Evidence]:
    """The search that a study would run, which rounds to the user's units if there are any."""
    space, conditions = problem.space, trial.conditions
    options = Cube() if space is None else Encoding(Region(space, problem.constraints))
    known = simulated_knowledge(problem, trial)
    if known.start is not None:
        known = replace(known, start=_rounded(options, known.start))
    setting = Setting(
        problem.domain,
        (conditions.initial or 1) + conditions.budget,
        trial.seed,
        earlier=earlier,
        knowledge=known,
        space=space,
        constraints=problem.constraints,
    )
    search = Search(stored_method(trial.method, problem.hints), setting)
    return search, Evidence(problem.domain.dimensions, options)


def check(problem: DuelProblem, trial: Trial) -> None:
    start_search(problem, trial)
    _crowd(problem, trial.method.earlier)
    if problem.domain.pool is not None and len(problem.domain.pool) < (trial.method.gallery or 2):
        raise PabboError(f"It has only {len(problem.domain.pool)} options for a gallery.")


def _crowd(problem: DuelProblem, count: int) -> Sequence[DuelProblem]:
    crowd = problem.crowd(count) if problem.crowd else ()
    if len(crowd) < count:
        raise PabboError(f"It has {len(crowd) or 'no'} earlier people, and {count} were asked for.")
    return crowd


def earlier_studies(problem: DuelProblem, trial: Trial) -> tuple[History, ...]:
    """What the earlier people answered to the same method, each in a study from a cold start."""
    conditions = replace(trial.conditions, budget=EARLIER_DUELS - 1, initial=None)
    trial, studies = replace(trial, method=replace(trial.method, told={})), []
    for number, theirs in enumerate(_crowd(problem, trial.method.earlier)):
        visit = replace(trial, problem=f"{trial.problem}/{number}", conditions=conditions)
        # With the trial's own seed, all of them would be asked the same first questions.
        seed, person = int(visit.rng("proposals").integers(2**32)), Respondent(theirs, visit)
        search, evidence = start_search(theirs, replace(visit, seed=seed))
        for _ in range(EARLIER_DUELS):
            _answer(theirs, person, evidence, _next_question(search, evidence, 2))
        studies.append(evidence.history)
    return tuple(studies)


def initial_duels(domain: Domain, trial: Trial) -> list[tuple[Array, Array]]:
    """One random duel, or as many as asked for between the points of a Latin hypercube."""
    rng, count = trial.rng("initial"), trial.conditions.initial
    if count is None:
        return [random_duel(domain, rng)]
    points = domain.snap(qmc.LatinHypercube(domain.dimensions, rng=rng).random(2 * count))
    return [
        random_duel(domain, rng, first) if np.array_equal(first, second) else (first, second)
        for first, second in zip(points[::2], points[1::2], strict=True)
    ]


def run(problem: DuelProblem, trial: Trial) -> Trace:
    search, evidence = start_search(problem, trial, earlier_studies(problem, trial))
    person, knowledge = Respondent(problem, trial), search.setting.knowledge
    extras, best = problem.metrics.items(), -np.inf
    trace = Trace(higher_is_better=[name for name, extra in extras if extra.higher_is_better])
    opening = initial_duels(problem.domain, trial)
    questions = [[_rounded(evidence.options, point) for point in duel] for duel in opening]
    for step in range(trial.conditions.budget + 1):
        if step:
            with trace.timed():
                questions = [_next_question(search, evidence, trial.method.gallery or 2)]
        for question in questions:
            best = max(best, *_answer(problem, person, evidence, question))
        with trace.timed():
            posterior = search.posterior(evidence)
            recommended = posterior.best
        history, strategy = evidence.history, posterior.strategy.wrapped
        reached = np.array([problem.utility(_shown(recommended, history)[None])[0], np.nan])
        if not trial.quick or step % QUICK_STRIDE == 0 or step == trial.conditions.budget:
            reached[1] = problem.utility(_legal(posterior.untried, problem.domain)[None])[0]
        # Published optima are rounded, so a regret could dip just below zero.
        reached = np.minimum(reached, problem.optimum)
        felt, untried_felt = person.felt(reached)
        trace.record(
            simple_regret=max(problem.optimum - best, 0),
            recommended_regret=problem.optimum - reached[0],
            felt_regret=felt,
            untried_felt_regret=untried_felt,
            **knowledge_metrics(problem, knowledge, history, reached[0]),
            **{name: extra.measure(strategy, history) for name, extra in extras},
        )
    trace.details = {name: x.tolist() for name, x in vars(history).items() if x is not None}
    if trial.seed == 0 and problem.domain.dimensions <= 2 and hasattr(strategy, "predict"):
        trace.details["surface"] = _surface(problem, posterior)
    return trace


def _rounded(options: Cube, point: Array) -> Array:
    legal = options.legal(point + 0.0)
    return point if legal is None else legal


def _next_question(search: Search, evidence: Evidence, size: int) -> list[Array]:
    if search.setting.knowledge.reuse:  # Galleries stay smaller until enough options were made.
        size = min(size, len(evidence.shown) + 1)
    return shuffled(search.ask(evidence, size), search.setting.seed, len(evidence.queries))


def _answer(
    problem: DuelProblem, person: Respondent, evidence: Evidence, question: object
) -> Array:
    """Add the person's answer to the evidence, and return the true utilities of the options."""
    points = _legal_question(question, problem.domain)
    utilities = _utilities(problem, points)
    if len(points) == 2:
        pairs = [(0, 1, person.answer(*utilities))]
    else:
        pairs = implied_pairs(person.pick(utilities), len(points))
    evidence.extend([Query(list(points), pairs)])
    return utilities


def _utilities(problem: DuelProblem, points: Array) -> Array:
    utilities = problem.utility(points)
    if not np.isfinite(utilities).all():
        raise PabboError(f"The utility is not finite at one of {points.tolist()} on the unit cube.")
    if utilities.max() > problem.optimum + 1e-3 * max(abs(problem.optimum), 1):
        warnings.warn("A utility beat the problem's optimum: regrets are too low.", stacklevel=2)
    return utilities


def _legal_question(question: object, domain: Domain) -> Array:
    points = np.array(question, dtype=float) + 0.0
    if not np.allclose(domain.snap(points), points, atol=ROUNDING):
        raise PabboError(f"propose must return legal points of the unit cube, not {question!r}.")
    return points


def _legal(untried: Array, domain: Domain) -> Array:
    if not np.allclose(legal := domain.snap(untried[None])[0], untried, atol=ROUNDING):
        raise PabboError(f"recommend_untried must return a legal point, not {untried!r}.")
    return legal


def _shown(recommended: Array, history: History) -> Array:
    """The recommendation, which like a user's must be an option that was shown."""
    shown = np.vstack([history.first, history.second])
    distances = np.abs(shown - recommended).max(axis=1)
    if not distances.min() <= ROUNDING:
        raise PabboError(f"recommend must return a point of the history, not {recommended!r}.")
    return shown[distances.argmin()]


def _surface(problem: DuelProblem, posterior: Posterior) -> dict[str, list]:
    """The true and the learned utility all over a domain of one or two dimensions."""
    dimensions = problem.domain.dimensions
    axes = [np.linspace(0, 1, 201 if dimensions == 1 else 41)] * dimensions
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, dimensions)
    points = np.unique(problem.domain.snap(grid), axis=0)
    return {
        "points": points.round(5).tolist(),
        "true": problem.utility(points).round(5).tolist(),
        "learned": posterior.predict(points).mean.round(5).tolist(),
    }


KIND = Kind(
    methods=DUEL_METHODS,
    metrics=dict.fromkeys(
        ["recommended_regret", "simple_regret", "felt_regret", "untried_felt_regret"], False
    ),
    run=run,
    check=check,
    figures=utility_figures,
)
