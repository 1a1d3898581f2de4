from dataclasses import replace

import numpy as np
import pytest

from pabbo import PabboError
from pabbo.baselines.random_search import RandomSearch
from pabbo.evaluation.answers import Judge
from pabbo.evaluation.kinds import duel
from pabbo.evaluation.trial import Conditions, Method, Trial
from pabbo.problems import DuelProblem, ExtraMetric
from pabbo.strategy import TIE, Domain

LINE = DuelProblem(Domain(3), lambda points: points[:, 0], 1.0)


def trial(method="random", seed=0, **conditions):
    return Trial("line", Method(method, method), seed, Conditions(**{"budget": 4} | conditions))


def answers(first, second, **conditions):
    judge = Judge(trial(**conditions))
    return np.array([judge.answer(first, second) for _ in range(4000)])


def test_answers_follow_the_noise_and_the_flips():
    assert (answers(1, 1, flip=0.3) == TIE).all()
    assert answers(2, 1, flip=0.1).mean() == pytest.approx(0.9, abs=0.02)
    assert answers(2**0.5, 0, noise=1).mean() == pytest.approx(0.841, abs=0.02)


def test_every_method_meets_the_same_start_and_noise():
    assert (answers(0, 0, noise=1) == answers(0, 0, noise=1, method="qts")).all()
    assert (answers(0, 0, noise=1) != answers(0, 0, noise=1, seed=1)).any()
    starts = [duel.initial_duels(LINE.domain, trial(method)) for method in ("random", "qts")]
    np.testing.assert_array_equal(*starts)


def test_the_initial_design_is_a_latin_hypercube_and_counts_in_the_budget():
    points = np.reshape(duel.initial_duels(LINE.domain, trial(initial=5)), (10, 3))
    assert (np.arange(10) == np.sort((10 * points).astype(int), axis=0).T).all()
    assert duel.start_search(LINE, trial(initial=5))[0].setting.budget == 9


def test_regrets_and_extra_metrics_are_those_of_the_history():
    problem = replace(LINE, metrics={"duels": ExtraMetric(lambda _, history: len(history))})
    trace = duel.run(problem, trial(initial=2))
    shown = np.maximum(*(np.array(trace.details[slot])[:, 0] for slot in ("first", "second")))
    assert trace.metrics["simple_regret"] == (1 - np.maximum.accumulate(shown))[1:].tolist()
    assert (np.array(trace.metrics["recommended_regret"]) >= trace.metrics["simple_regret"]).all()
    assert trace.metrics["duels"] == [2, 3, 4, 5, 6]
    assert trace.higher_is_better == ["duels"]


def test_hints_reach_only_the_methods_that_take_them():
    hints = {"monotone": (0,), "other": 1}
    assert duel.stored_method(Method("monne", "monne"), hints).options == {"monotone": (0,)}
    assert duel.stored_method(Method("random", "random"), hints).options == {}


@pytest.mark.parametrize(
    ("step", "result"), [("propose", np.full((2, 3), 1.5)), ("recommend", np.ones(3))]
)
def test_a_method_cannot_leave_the_rules(monkeypatch, step, result):
    monkeypatch.setattr(RandomSearch, step, lambda *arguments: result)
    with pytest.raises(PabboError, match=f"{step} must return"):
        duel.run(LINE, trial())


def test_a_wrong_problem_is_noticed():
    with pytest.warns(UserWarning, match="beat the problem's optimum"):
        duel.run(replace(LINE, optimum=0.1), trial())
    with pytest.raises(PabboError, match="not finite"):
        duel.run(replace(LINE, utility=lambda points: points[:, 0] * np.nan), trial())
