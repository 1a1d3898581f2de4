"""Duel problems: the method sees only which of two designs is better."""

import inspect
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pkgutil import resolve_name

import numpy as np
from scipy.stats import qmc

from pabbo.adapter.galleries import LARGEST_GALLERY, plus_gallery
from pabbo.adapter.knowledge import Terms, duel_on_terms, gallery_on_terms, recommend_knowing
from pabbo.adapter.recommending import recommend_untried
from pabbo.baselines.random_search import random_duel
from pabbo.errors import PabboError
from pabbo.evaluation.answers import Respondent
from pabbo.evaluation.figures import utility_figures
from pabbo.evaluation.kinds import Kind
from pabbo.evaluation.knowledge import knowledge_metrics, simulated_knowledge
from pabbo.evaluation.own import is_own, load_object
from pabbo.evaluation.trial import Method, Trace, Trial
from pabbo.methods import DUEL_METHODS
from pabbo.options import with_options
from pabbo.population.newcomer import with_population
from pabbo.problems import DuelProblem
from pabbo.shipped import DEFAULT_POLICY
from pabbo.strategy import Array, Domain, History, ProposesGalleries, Setting, Strategy

EARLIER_DUELS = 20
"""The length of an earlier person's study."""
QUICK_STRIDE = 10
"""The search for an untried recommendation costs a fast method several times its own step."""


def build_strategy(
    problem: DuelProblem, trial: Trial, earlier: tuple[History, ...] = ()
) -> Strategy:
    method, conditions = trial.method, trial.conditions
    budget = (conditions.initial or 1) + conditions.budget
    known = simulated_knowledge(problem, trial)
    setting = Setting(
        problem.domain,
        budget,
        trial.seed,
        method.checkpoint,
        earlier,
        knowledge=known,
        space=problem.space,
        constraints=problem.constraints,
    )
    if method.name == "pabbo" and method.checkpoint in (None, DEFAULT_POLICY):
        return with_population(lambda given: instantiate(method, given, problem.hints), setting)
    return instantiate(method, setting, problem.hints)


def instantiate(method: Method, setting: Setting, hints: Mapping[str, object]) -> Strategy:
    """The method with its options, and with those hints that it can take."""
    make = (
        load_object(method.name) if is_own(method.name) else resolve_name(DUEL_METHODS[method.name])
    )
    accepted = inspect.signature(make).parameters
    hints = {name: hint for name, hint in hints.items() if name in accepted}
    return with_options(make, method.name, setting, **(hints | method.options))


def check(problem: DuelProblem, trial: Trial) -> None:
    strategy = build_strategy(problem, trial)
    for needed in ("propose", "recommend"):
        if not hasattr(strategy, needed):
            raise PabboError(f"{trial.method.name} is no strategy: it has no `{needed}`.")
    _crowd(problem, trial.method.earlier)
    if size := trial.method.gallery:
        if problem.domain.pool is not None and len(problem.domain.pool) < size:
            raise PabboError(f"It has only {len(problem.domain.pool)} options for a gallery.")
        fallback = all(hasattr(strategy, needed) for needed in ("predict", "probability"))
        if not fallback and not isinstance(strategy, ProposesGalleries):
            raise PabboError("A gallery needs `propose_gallery`, or `predict` and `probability`.")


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
        strategy, person = build_strategy(theirs, visit), Respondent(theirs, visit)
        history, rng = History.empty(theirs.domain.dimensions), visit.rng("proposals")
        for _ in range(EARLIER_DUELS):
            duel = _legal_question(strategy.propose(history, rng), 2, theirs.domain)
            history = history.plus(duel[0], duel[1], person.answer(*_utilities(theirs, duel)))
        studies.append(history)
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
    strategy = build_strategy(problem, trial, earlier_studies(problem, trial))
    person, rng, size = Respondent(problem, trial), trial.rng("proposals"), trial.method.gallery
    extras, knowledge = problem.metrics.items(), simulated_knowledge(problem, trial)
    trace = Trace(higher_is_better=[name for name, extra in extras if extra.higher_is_better])
    history, best = History.empty(problem.domain.dimensions), -np.inf
    questions = [np.stack(duel) for duel in initial_duels(problem.domain, trial)]
    for step in range(trial.conditions.budget + 1):
        if step:
            terms = Terms.after(history, knowledge)
            # With reuse, galleries stay smaller until enough options have been made.
            count = min(size or 2, LARGEST_GALLERY if terms.made is None else len(terms.made) + 1)
            with trace.timed():
                proposal = (
                    gallery_on_terms(strategy, history, rng, terms, count, problem.domain)
                    if size
                    else duel_on_terms(strategy, history, rng, terms)
                )
            questions = [_legal_question(proposal, count, problem.domain)]
        for options in questions:
            utilities = _utilities(problem, options)
            if len(options) == 2:
                history = history.plus(options[0], options[1], person.answer(*utilities))
            else:
                history = plus_gallery(history, options, person.pick(utilities))
            best = max(best, *utilities)
        with trace.timed():
            recommended = recommend_knowing(strategy, history, knowledge)
        reached = np.array([problem.utility(_shown(recommended, history)[None])[0], np.nan])
        if not trial.quick or step % QUICK_STRIDE == 0 or step == trial.conditions.budget:
            untried = _legal(recommend_untried(strategy, history, problem.domain), problem.domain)
            reached[1] = problem.utility(untried[None])[0]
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
        trace.details["surface"] = _surface(problem, strategy, history)
    return trace


def _utilities(problem: DuelProblem, points: Array) -> Array:
    utilities = problem.utility(points)
    if not np.isfinite(utilities).all():
        raise PabboError(f"The utility is not finite at one of {points.tolist()} on the unit cube.")
    if utilities.max() > problem.optimum + 1e-3 * max(abs(problem.optimum), 1):
        warnings.warn("A utility beat the problem's optimum: regrets are too low.", stacklevel=2)
    return utilities


def _legal_question(proposal: object, size: int, domain: Domain) -> Array:
    points = np.array(proposal, dtype=float)
    if points.shape != (size, domain.dimensions) or not np.allclose(domain.snap(points), points):
        raise PabboError(
            f"propose must return {size} legal points of the unit cube, not {proposal!r}."
        )
    return points


def _legal(untried: Array, domain: Domain) -> Array:
    point = np.array(untried, dtype=float)
    if point.shape != (domain.dimensions,) or not np.allclose(
        legal := domain.snap(point[None])[0], point
    ):
        raise PabboError(f"recommend_untried must return a legal point, not {untried!r}.")
    return legal


def _shown(recommended: Array, history: History) -> Array:
    """The recommendation, which like a user's must be an option that was shown."""
    shown = np.vstack([history.first, history.second])
    distances = np.abs(shown - recommended).max(axis=1)
    if not distances.min() <= 1e-6:
        raise PabboError(f"recommend must return a point of the history, not {recommended!r}.")
    return shown[distances.argmin()]


def _surface(problem: DuelProblem, strategy: Strategy, history: History) -> dict[str, list]:
    """The true and the learned utility all over a domain of one or two dimensions."""
    dimensions = problem.domain.dimensions
    axes = [np.linspace(0, 1, 201 if dimensions == 1 else 41)] * dimensions
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, dimensions)
    points = np.unique(problem.domain.snap(grid), axis=0)
    return {
        "points": points.round(5).tolist(),
        "true": problem.utility(points).round(5).tolist(),
        "learned": strategy.predict(history, points).mean.round(5).tolist(),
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
