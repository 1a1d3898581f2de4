"""The specialist's mathematics, against brute force."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from pabbo.policies.specialist.fitting.factors import factorise
from pabbo.policies.specialist.model import acquisition
from pabbo.policies.specialist.model.arrays import draw, floats
from pabbo.policies.specialist.model.belief import Field, Habits, Likelihood
from pabbo.policies.specialist.model.options import Described
from pabbo.policies.specialist.model.specialist import Specialist
from pabbo.policies.specialist.training.building import prepare
from pabbo.policies.specialist.training.objective import SpecialistObjective, prediction_loss
from pabbo.policies.specialist.training.policy_gradient import policy_loss, rewards
from pabbo.tasks.person import answer, solve_noise
from pabbo.tasks.priors.regrets import NEVER, RegretScale, typical_noise
from pabbo.tasks.stream import seeded
from pabbo.training import costs
from pabbo.training.config import TrainConfig
from tests.policies.specialist.conftest import SMALL


@pytest.fixture(scope="module")
def built(prior):
    config = TrainConfig(architecture="specialist")
    sizes, rollout = replace(config.specialist, **SMALL), replace(config.rollout, duels=6)
    return prepare(replace(config, specialist=sizes, rollout=rollout), prior)


@pytest.fixture(scope="module")
def played(built):
    config, sources, network = built
    tasks = sources.validation.draw(16, seeded("tasks"))
    return SpecialistObjective(network, config.rollout)._play(tasks, seeded("play"), 6, True)


def test_a_table_of_low_rank_is_factorised_exactly():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(200, 3)) @ rng.normal(size=(3, 40)) + rng.random(40)
    draws, options = factorise(table, most=10, residual=0.004)
    assert draws.shape == (200, 4)
    np.testing.assert_allclose(draws @ options.T, table, atol=1e-9)


def test_features_are_added_until_the_table_is_matched():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(500, 60)) * 0.8 ** np.arange(60) @ rng.normal(size=(60, 80))
    draws, options = factorise(table, most=60, residual=0.004)
    fewer = factorise(table, most=draws.shape[1] - 2, residual=0.004)
    assert np.std(draws @ options.T - table) <= 0.004 < np.std(fewer[0] @ fewer[1].T - table)


def test_the_noise_of_many_draws_is_that_of_each():
    rng = np.random.default_rng(0)
    felt = (rng.random((3, 200)) ** [[1], [4], [1]] * [[1], [1], [3]]).round(1)
    many = np.mean([typical_noise(felt, 0.12, rng) for _ in range(20)], axis=0)
    np.testing.assert_allclose(many, [solve_noise(row, 0.12, rng) for row in felt], rtol=0.06)


def test_the_features_give_the_felt_regrets_of_the_priors_draws_anywhere(built, prior):
    network = built[2]
    specialist = Specialist(network.config, network.arrays())
    stored, new = specialist.options.stored, prior.domain.sample(99, np.random.default_rng(1))
    points = prior.domain.snap(np.vstack([stored, new]))
    utilities = np.array([prior.task("training", n)(points) for n in range(20)])
    regrets = utilities[:, : len(stored)].max(axis=1, keepdims=True) - utilities
    felt = np.log2(1 + regrets / np.median(regrets[:, : network.config.random], 1, keepdims=True))
    features = specialist.options.describe(floats(points[None])).features[0]
    assert np.abs(specialist.field.prototypes[:20] @ features.T - felt).mean() < 0.025


@pytest.mark.parametrize("penalty", [-40, -1e6, NEVER])
@pytest.mark.parametrize("count", [9, 300])
def test_only_a_penalty_is_softened(penalty, count):
    plain = -np.square(np.random.default_rng(0).random((200, count)))
    ruled_out = np.arange(count) % 3 == 0
    assert RegretScale.of(plain, count).penalised(plain).any(axis=1).mean() < 0.1
    utilities = np.where(ruled_out, penalty, plain)
    scale = RegretScale.of(utilities, count)
    assert (scale.penalised(utilities) == ruled_out).mean() > 0.95
    assert np.median(scale.felt(utilities).max(axis=1)) < 2.5


def test_indices_are_drawn_by_their_weights():
    totals = np.cumsum([[0.0, 0.25, 0.0, 0.75, 0.0]], axis=1)
    assert draw(totals, np.array([0.01, 0.24, 0.26, 1])).tolist() == [[1, 1, 3, 3]]


class Flat:
    """Options whose least regret is so high that a departure's logarithm has its first slope."""

    def least(self, weights):
        return np.float32(1e3)


def one_departure(mean, root, **more):
    weights = {
        "prototypes": np.zeros((1, 1)),
        "prototype_noise": np.ones(1),
        "prototype_chances": np.ones(1) / 2,
        "departure_chances": np.ones(1) / 2,
        "departure_means": mean[None],
        "departure_roots": root[None],
        "departure_heights": np.ones(1),
        "departure_noise": np.ones(1) / 4,
        "departure_in_field": np.ones(1),
    }
    return Field(weights | more, Flat(), Habits(1.0, 0.0, 0.4, 0.03))


@pytest.mark.parametrize("outcome", [0, 0.5, 1])
def test_a_gaussian_gets_the_moments_of_the_people_who_answer_so(outcome):
    rng = np.random.default_rng(0)
    mean, root, basis = (
        rng.normal(0, s, shape) for s, shape in [(0.2, 3), (0.15, (3, 3)), (1, (2, 3))]
    )
    field = one_departure(mean, root)
    duel = Described(np.zeros((1, 2, 1)), basis[None])
    after = field.update(field.prior(), duel, Likelihood.of(np.full((1, 1), outcome), 0.03))

    people = mean + rng.standard_normal((400_000, 3)) @ root.T
    lots = rng.standard_normal(len(people)), rng.random(len(people))
    given = answer(people @ (basis[1] - basis[0]), *lots, noise=0.25, margin=0.4, lapse=0.03)
    same, scale = people[given == outcome], np.abs(root @ root.T).max()
    np.testing.assert_allclose(after.mean[0, 0], same.mean(axis=0), atol=0.15 * scale**0.5)
    covariance = after.root[0, 0] @ after.root[0, 0].T
    np.testing.assert_allclose(covariance, np.cov(same.T), atol=0.12 * scale)
    assert np.abs(covariance - root @ root.T).max() > 0.15 * scale


def test_readings_condition_a_gaussian_exactly_and_a_missing_one_is_skipped():
    rng = np.random.default_rng(0)
    mean, root, slopes = rng.normal(size=3), rng.normal(size=(3, 3)), rng.normal(size=(3, 3))
    field = one_departure(
        mean,
        root,
        known_columns=np.arange(3),
        known_overlap=np.eye(3),
        known_means=np.zeros((3, 1, 1)),
        known_slopes=slopes[:, None],
        known_noise=np.full((3, 1, 1), 0.5),
        prototype_known=np.zeros((1, 3)),
        prototype_known_noise=np.ones(3),
    )
    after = field.inform(field.prior(), np.array([[0.7, np.nan, -1.2]]))
    seen = slopes[[0, 2]]
    covariance = np.linalg.inv(np.linalg.inv(root @ root.T) + seen.T @ seen / 0.5)
    np.testing.assert_allclose(after.root[0, 0] @ after.root[0, 0].T, covariance, atol=1e-6)
    np.testing.assert_allclose(after.mean[0, 0], mean + covariance @ seen.T @ [0.7, -1.2] / 0.5)


def test_the_gain_of_a_duel_is_its_look_ahead(played):
    specialist, turn = played[0].specialist, played[1].turns[1]
    samples = specialist.sampler.samples(turn.belief, turn.answers)
    felt = specialist.felt(samples, specialist.options.describe(turn.outlook.options))[0]
    chances, sharpness = samples.chances[0, 0], samples.sharpness[0, :, 0]
    gains = []
    for first, second in zip(acquisition.FIRST, acquisition.SECOND, strict=True):
        wins = 1 / (1 + np.exp(2 * sharpness * (felt[:, first] - felt[:, second])))
        centred = felt - felt.mean(axis=1, keepdims=True) + chances @ felt.mean(axis=1)
        after = sum(((chances * answered) @ centred).min() for answered in (wins, 1 - wins))
        gains.append((chances @ felt).min() - after)
    cue = turn.outlook.cues[0, acquisition.CUES.index("gain")]
    np.testing.assert_allclose(cue * ((chances @ felt).min() + 0.01), gains, atol=1e-4)
    assert max(gains) > 0.003


def test_the_prediction_loss_is_the_mean_surprise_at_each_answer(built, played):
    (tastes, episodes), surprises = played, []
    for before, after in zip(episodes.turns, episodes.turns[1:], strict=False):
        field = tastes.specialist.field
        gaps = np.diff(before.duel.features, axis=1)[:, 0] @ field.prototypes.T * field.sharpness
        chances = Likelihood.of(before.outcome.numpy(), 0.04).at(gaps, 0.85 * 0.35)
        weights = before.belief.prototypes / before.belief.prototypes.sum(axis=1, keepdims=True)
        surprises.append(-np.log((weights * chances).sum(axis=1))[~tastes.departed[:, 0]])
        assert after.belief.prototypes.dtype == np.float32
    loss = prediction_loss(built[2], tastes, episodes.turns[:-1])
    assert loss.item() == pytest.approx(np.mean(surprises), rel=1e-3)


def test_the_policy_gradient_raises_the_reward_in_other_states(built, played):
    (tastes, episodes), cpu = played, torch.device("cpu")
    weights = {n: x.detach().clone().requires_grad_() for n, x in built[2].named_parameters()}
    weights["head_direct"].data[:] = 0
    halves = [episodes.turns[start::2] for start in (0, 1)]
    seen, unseen = (
        (turns, torch.cat([rewards(tastes.specialist, turn, costs.felt, cpu) for turn in turns]))
        for turns in halves
    )
    optimizer = torch.optim.Adam(weights.values(), 0.6)
    for _ in range(12):
        optimizer.zero_grad()
        policy_loss(weights, *seen)[0].backward()
        optimizer.step()
    scores = acquisition.scores(
        {n: x.detach().numpy() for n, x in weights.items()}, *halves[1][0].outlook[1:3]
    )
    earned = unseen[1][: len(scores)].numpy()
    assert earned[np.arange(len(scores)), scores.argmax(1)].mean() > earned.mean() + 0.1
