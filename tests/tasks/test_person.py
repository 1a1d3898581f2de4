import numpy as np
import pytest
import torch
from scipy.special import ndtr

from pabbo.evaluation.answers import Respondent
from pabbo.evaluation.trial import Conditions, Method, Trial
from pabbo.problems import DuelProblem
from pabbo.problems.catalog import find_problem
from pabbo.strategy import TIE
from pabbo.tasks import person as people

DRAWS = 8000
PROBLEMS = {
    # Regrets that run into the millions, and a pool of a few tiny values with many equals.
    "rosenbrock": find_problem("moved-rosenbrock10").make(0),
    "grades": DuelProblem.from_pool(
        np.linspace(0, 1, 300)[:, None], np.random.default_rng(0).poisson(6, 300) / 1e6
    ),
}


def respondent(problem, **conditions):
    return Respondent(problem, Trial("p", Method("m", "m"), 0, Conditions(**conditions)))


def test_arrays_and_tensors_get_the_same_answers():
    gap, jitter = np.array([[1.0], [0.1], [-1.0]]), np.zeros(3)
    lot, habits = np.array([0.9, 0.01, 0.09]), {"noise": 0.5, "margin": 0.4, "lapse": 0.1}
    expected = [[1, 1, 0], [0.5, 1, 0], [0, 1, 0]]
    assert people.answer(gap, jitter, lot, **habits).tolist() == expected
    assert people.answer(*map(torch.tensor, (gap, jitter, lot)), **habits).tolist() == expected
    assert people.answer(gap, jitter, lot, **habits, lean=0.3)[1, 0] == 1


def test_felt_regret_is_one_at_the_median_unless_most_options_are_best():
    regrets = np.array([0, 1, 3, 7, 9.0])
    assert people.felt_regret(regrets, people.felt_unit(regrets))[[0, 2, 4]].tolist() == [0, 1, 2]
    assert people.felt_unit(np.array([0, 0, 0, 16.0])) == 1
    assert people.felt_unit(np.zeros(3)) > 0


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
@pytest.mark.parametrize(
    ("name", "confusion", "margin", "lapse"),
    [("exact", 0, 0, 0), ("careful", 0.03, 0.5, 0.01), ("ordinary", 0.12, 0.4, 0.03)],
)
def test_each_persons_errors_ties_and_lapses(problem, name, confusion, margin, lapse):
    person, rng = respondent(problem, person=name), np.random.default_rng(1)
    pairs = np.sort(problem.utility(problem.domain.sample(2 * DRAWS, rng)).reshape(-1, 2))
    worse, better = pairs[pairs[:, 0] < pairs[:, 1]].T
    answers = np.array([person.answer(*pair) for pair in zip(better, worse, strict=True)])
    scores = (person.felt(worse) - person.felt(better)) / max(person.noise, 1e-300)
    wrong, not_right = ndtr(-scores - margin).mean(), ndtr(margin - scores).mean()
    assert ndtr(-scores).mean() == pytest.approx(confusion, rel=0.1)
    assert (answers == 0).mean() == pytest.approx((1 - lapse) * wrong + lapse / 2, rel=0.2)
    assert (answers == TIE).mean() == pytest.approx((1 - lapse) * (not_right - wrong), rel=0.2)
    # Only a lapse can miss a gap this wide, and half of them do.
    missed = [person.answer(problem.optimum, -1e30) != 1 for _ in range(DRAWS)]
    assert 2 * np.mean(missed) == pytest.approx(lapse, rel=0.35)


def test_flips_come_on_top_of_a_person():
    person = respondent(PROBLEMS["grades"], person="careful", flip=0.3)
    assert np.mean([person.answer(0, -1) for _ in range(2000)]) == pytest.approx(0.7, abs=0.04)


def test_a_gallery_of_two_errs_as_a_duel_does_and_a_lapse_picks_any():
    jitters, felt = np.random.default_rng(0).standard_normal((4000, 2)), np.array([0, 0.3])
    picks = [people.pick(felt, pair, 0.5, noise=0.3, lapse=0.1) for pair in jitters]
    assert np.mean(picks) == pytest.approx(ndtr(-1), abs=0.02)
    lots = (0.01, 0.06)
    assert [people.pick(felt, jitters[0], lot, noise=0, lapse=0.1) for lot in lots] == [0, 1]
    assert people.pick(np.ones(2), jitters[0], 0.5, noise=0, lapse=0) is None
