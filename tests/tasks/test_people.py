"""The presets of `People`, against the simulated people that they stand for."""

import numpy as np
import pytest
import torch
from scipy.stats import norm

from pabbo.policies.universal.training.simulation import Simulation
from pabbo.tasks import person
from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.people import PRESETS, Respondents, Scale, paper, uniform_from
from pabbo.tasks.stream import seeded

EPISODES = 3000


@pytest.fixture(scope="module")
def task():
    points = torch.rand(1, 400, 2, generator=seeded("points"))
    return TaskBatch(points, -7 * points.square().sum(-1), torch.zeros(1))


def shares(outcomes):
    return [(outcomes == outcome).float().mean().item() for outcome in (0, 0.5, 1)]


def test_the_scale_is_that_of_evaluation(task):
    scale, regrets = Scale.of(task), -task.utilities[0].numpy()
    assert scale.unit.item() == pytest.approx(person.felt_unit(regrets), rel=0.01)
    np.testing.assert_allclose(scale.felt[0], person.felt_regret(regrets, scale.unit.item()), 1e-5)


@pytest.mark.parametrize("name", person.PEOPLE)
def test_a_named_person_has_the_noise_of_evaluation(task, name):
    scale, uniform = Scale.of(task), uniform_from(seeded("people"))
    drawn = [PRESETS[name](scale, uniform) for _ in range(40)]
    known, felt = person.PEOPLE[name], scale.felt[0].numpy()
    expected = person.solve_noise(felt, known.confusion, np.random.default_rng(0))
    assert np.mean([judges.noise.item() for judges in drawn]) == pytest.approx(expected, rel=0.1)
    assert (drawn[0].margin.item(), drawn[0].lapse.item()) == pytest.approx(known[1:])


def test_the_papers_people_see_each_utility_through_gaussian_noise(task):
    people = Respondents(lambda *given: paper(*given, noise=2.0), task, EPISODES, seeded("paper"))
    outcomes = people.answer(torch.tensor([-9.0, -11.0]).expand(EPISODES, 4, 2), 0)
    wins = norm.cdf(2 / (2 * 2**0.5))
    assert shares(outcomes) == pytest.approx([1 - wins, 0, wins], abs=0.015)


def test_the_first_policys_people_answer_as_its_own_simulation_does(task):
    gaps = torch.tensor([0.02, 0.2, 2.0]).expand(EPISODES, 3)
    people = Respondents(PRESETS["first-policy"], task, EPISODES, seeded("preset"))
    outcomes = people.answer(torch.stack([gaps - 5, 0 * gaps - 5], -1), 0)
    copies = TaskBatch(
        task.points.expand(EPISODES, -1, -1),
        task.utilities.expand(EPISODES, -1),
        torch.zeros(EPISODES),
    )
    original = Simulation(copies, 1, 0.5, False, seeded("original")).answer(gaps)
    for column in range(3):
        assert shares(outcomes[:, column]) == pytest.approx(shares(original[:, column]), abs=0.025)
