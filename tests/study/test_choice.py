"""One choice of model, for a study and for a comparison, and no cliff where that choice changes."""

import numpy as np
import pytest

from pabbo import Choice, Float, Int, Items, Study
from pabbo.evaluation.kinds import duel
from pabbo.evaluation.trial import Conditions, Method, Trial
from pabbo.problems import DuelProblem
from pabbo.shipped import DEFAULT_POLICY, FIRST_POLICY
from pabbo.space import make_space

BOX = {"x": Float(0, 1), "y": Float(0, 10)}
STEPS = {"x": Int(0, 20), "y": Float(0, 1, step=0.05), "kind": Choice(["p", "q"])}
TABLE = Items([{"id": n, "x": n / 24, "y": n * 7 % 25} for n in range(25)], "id")
WORDS = {1.0: "a", 0.5: "tie", 0.0: "b"}


def problem_in(space, ideal=0.3):
    def utility(points):
        return -np.square(points[:, :2] - ideal).sum(axis=1)

    def crowd(count):
        return [problem_in(space, ideal + 0.05 * number) for number in range(count)]

    return DuelProblem(space.domain, utility, 0.0, crowd=crowd, space=space)


def duels_of(space, first, second, outcome):
    for a, b, word in zip(first, second, outcome, strict=True):
        yield space.decode(np.array(a)), space.decode(np.array(b)), WORDS[word]


@pytest.mark.parametrize(
    ("space", "earlier", "strategy", "checkpoint"),
    [
        (BOX, 0, "pabbo", None),
        (STEPS, 0, "pabbo", None),
        (TABLE, 0, "pabbo", None),
        (BOX, 2, "pabbo", None),
        (TABLE, 2, "pabbo", None),
        (TABLE, 2, "pabbo", DEFAULT_POLICY),
        (TABLE, 0, "evolution", None),
    ],
)
def test_a_study_and_a_comparison_ask_the_same_questions(space, earlier, strategy, checkpoint):
    space = make_space(space)
    problem, method = problem_in(space), Method("", strategy, {}, checkpoint, earlier=earlier)
    trial = Trial("bowl", method, 3, Conditions(budget=8, person="ordinary"), quick=True)
    trace, others = duel.run(problem, trial), []
    for history in duel.earlier_studies(problem, trial):
        others.append(Study(space, "random"))
        for each in duels_of(space, history.first, history.second, history.outcome):
            others[-1].add(*each)
    study = Study(space, strategy, budget=9, seed=3, earlier=others)
    opening, *asked = duels_of(space, *map(trace.details.get, ("first", "second", "outcome")))
    study.add(*opening)
    for a, b, answer in asked:
        study.tell(question := study.ask(), answer)
        assert question.options == [a, b]
    regret = -problem.utility(space.encode(study.best())[None])[0]
    assert regret == pytest.approx(trace.metrics["recommended_regret"][-1])


def answered(study, raters):
    rng = np.random.default_rng(0)
    for rater in raters:
        a, b = map(study.space.decode, study.space.domain.sample(2, rng))
        study.add(a, b, "a" if a["x"] > b["x"] else "b", rater=rater)
    return study


@pytest.mark.parametrize(
    ("space", "arguments", "raters", "asking", "answering"),
    [
        (TABLE, {}, "a" * 10, "pabbo", "pabbo"),
        (TABLE, {}, "ab" * 5, "population", "population"),
        (TABLE, {"checkpoint": DEFAULT_POLICY}, "ab" * 5, "population", "population"),
        (TABLE, {"goal": "ranking"}, "a", "population", "population"),
        (TABLE, {"strategy": "random"}, "ab" * 5, "random", "population"),
        (BOX, {}, "ab" * 5, "pabbo", "population"),
        (STEPS, {}, "ab" * 5, "pabbo", "population"),
    ],
)
def test_progress_names_the_choice(space, arguments, raters, asking, answering):
    progress = answered(Study(space, **arguments), raters).progress()
    assert (progress.asking_model, progress.answering_model) == (asking, answering)


@pytest.mark.parametrize(("name", "file"), [("pabbo", DEFAULT_POLICY), ("pabbo-1", FIRST_POLICY)])
@pytest.mark.parametrize("goal", ["best", "ranking"])
def test_the_same_weights_do_the_same_by_name_and_by_file(name, file, goal):
    arguments = {"earlier": [answered(Study(TABLE), "a" * 10)], "goal": goal}
    named, given = (answered(Study(TABLE, each, **arguments), "aa") for each in (name, file))
    assert named.ask() == given.ask() and named.ranking() == given.ranking()


@pytest.mark.parametrize("space", [BOX, TABLE], ids=["box", "table"])
@pytest.mark.parametrize("goal", ["best", "ranking"])
@pytest.mark.parametrize("seed", range(3))
def test_a_name_on_a_few_answers_changes_nothing(space, goal, seed):
    rng, space = np.random.default_rng(seed), STEPS if (space, goal) == (BOX, "ranking") else space
    named = rng.choice(20, rng.integers(1, 5), replace=False)
    plain = answered(Study(space, goal=goal), [None] * 20)
    labelled = answered(Study(space, goal=goal), ["me" if n in named else None for n in range(20)])
    assert plain.ranking() == labelled.ranking() and plain.best() == labelled.best()


def regrets_about(space, count, seed):
    """How far from the ideal `best` is, a few random duels before and after this many."""
    rng, study, regrets = np.random.default_rng(seed), Study(space), []
    ideal, points = rng.uniform(0.2, 0.8, 2), make_space(space).domain.sample(2 * count + 4, rng)
    for number, pair in enumerate(rng.permutation(points).reshape(-1, 2, points.shape[1]), 1):
        first, second = np.linalg.norm(pair[:, :2] - ideal, axis=1)
        if first != second:
            word = "a" if rng.logistic(scale=0.03) < second - first else "b"
            study.add(*map(study.space.decode, pair), word)
        if number in (count - 2, count + 2):
            regrets.append(np.linalg.norm(study.space.encode(study.best())[:2] - ideal))
    return regrets


@pytest.mark.parametrize("kind", ["box", "table"])
def test_the_257th_comparison_changes_the_result_only_a_little(kind):
    rows = [{"id": n, "x": x, "y": y} for n, (x, y) in enumerate(np.ndindex(25, 25))]
    space = BOX if kind == "box" else Items(rows, "id")
    before, after = np.mean([regrets_about(space, 256, seed) for seed in range(4)], axis=0)
    assert after < before + 0.03
