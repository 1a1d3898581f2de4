from dataclasses import replace

import pytest
import torch

from pabbo.policies.checkpoint import build_network
from pabbo.policies.paper.training.credit import Rollout, assign_credit
from pabbo.policies.paper.training.objective import PaperObjective
from pabbo.tasks.gp_prior import GPPrior, GPPriorConfig
from pabbo.tasks.stream import seeded
from pabbo.training.config import RolloutConfig
from pabbo.training.returns import advantages, ranks
from pabbo.training.sampling import sample, stratified_sample
from tests.policies.paper import plain_paper

SMALL = {"width": 16, "feedforward": 16, "layers": 2, "heads": 2, "head_width": 16}
CONFIG = RolloutConfig(
    duels=5, trajectories=3, candidates=8, pairs=12, splits=2, max_context=6, noise=0.1
)
TASKS = GPPrior(GPPriorConfig(2, points=24)).draw(3, seeded("test"))


@pytest.fixture
def network():
    network = build_network("paper", SMALL)
    network.acquisition.output.weight.data *= 8  # a policy that is far from uniform
    return network


def gradient(network, losses):
    network.zero_grad()
    for loss in losses:
        loss.backward()
    return torch.cat([w.grad.flatten() for w in network.parameters() if w.grad is not None])


def replayed(network, rollout, seed=0, **settings):
    objective = PaperObjective(network, replace(CONFIG, **settings))
    parts = objective.replay(rollout, assign_credit(rollout, CONFIG), seeded("rivals", seed))
    return gradient(network, (part.loss for part in parts))


def test_the_rollout_is_that_of_the_plain_version(network):
    fast = PaperObjective(network, replace(CONFIG, micro_batch=4)).roll_out(TASKS, seeded("a"))
    torch.testing.assert_close(
        fast, plain_paper.policy_loss(network, CONFIG, TASKS, seeded("a"))[1]
    )


def test_the_replayed_gradient_tends_to_the_plain_one_and_has_no_bias(network):
    exact = gradient(network, plain_paper.policy_loss(network, CONFIG, TASKS, seeded("a"))[:1])
    rollout = PaperObjective(network, CONFIG).roll_out(TASKS, seeded("a"))

    def error(estimate):
        return (estimate - exact).norm() / exact.norm()

    assert error(replayed(network, rollout, rivals=2400)) < 0.005
    estimates = torch.stack([replayed(network, rollout, seed, rivals=4) for seed in range(25)])
    assert error(estimates.mean(0)) < torch.stack([error(one) for one in estimates]).mean() / 3


@pytest.mark.parametrize("phase", ["warm_up", "reinforce"])
def test_the_micro_batch_does_not_change_the_gradient(network, phase):
    def run(micro_batch):
        objective = PaperObjective(network, replace(CONFIG, micro_batch=micro_batch))
        return gradient(network, (p.loss for p in getattr(objective, phase)(TASKS, seeded("a"))))

    torch.testing.assert_close(run(2), run(64))


def test_no_pair_is_asked_twice_even_when_the_horizon_exceeds_the_pairs(network):
    rollout = PaperObjective(network, replace(CONFIG, duels=40)).roll_out(TASKS, seeded("a"))
    assert (rollout.actions.sort().values == torch.arange(12)).all()
    assert len({frozenset(pair) for pair in rollout.pairs[0].tolist()}) == 12


def test_fresh_queries_give_each_duel_a_set_of_its_own(network):
    rollout = PaperObjective(network, replace(CONFIG, fresh_queries=True)).roll_out(
        TASKS, seeded("a")
    )
    assert (rollout.pairs // 8 == torch.arange(5)[:, None, None]).all()
    asked = rollout.pairs[torch.arange(5), rollout.actions]
    points = rollout.points.repeat_interleave(3, 0)[torch.arange(9)[:, None, None], asked]
    gaps = -TASKS.landscape.utility(points.view(3, -1, 2)).view(9, 5, 2).diff()[..., 0]
    assert (rollout.outcomes == (gaps > 0))[gaps.abs() > 0.5].all() and (gaps.abs() > 0.5).any()


def test_the_query_set_and_the_prediction_set_are_separate(network):
    objective = PaperObjective(network, CONFIG)

    def results(flipped):
        utilities = TASKS.utilities.clone()
        utilities[:, flipped] *= -1
        tasks = replace(TASKS, utilities=utilities)
        loss = sum(part.loss.item() for part in objective.warm_up(tasks, seeded("a")))
        return objective.roll_out(tasks, seeded("a")).outcomes.tolist(), loss

    clean, query, prediction = results(slice(0)), results(slice(12)), results(slice(12, None))
    assert query[0] != clean[0] and query[1] == clean[1]
    assert prediction[0] == clean[0] and prediction[1] != clean[1]


def test_tied_tasks_give_ties_and_no_advantage(network):
    tasks = replace(TASKS, utilities=torch.ones_like(TASKS.utilities))
    objective = PaperObjective(network, replace(CONFIG, noise=0.0))
    rollout = objective.roll_out(tasks, seeded("a"))
    assert (rollout.outcomes == 0.5).all()
    assert not any(part.any() for part in assign_credit(rollout, CONFIG))


def test_ranking_rewards_ignore_a_monotone_change_of_the_utilities(network):
    rollout = PaperObjective(network, CONFIG).roll_out(TASKS, seeded("a"))
    warped = rollout._replace(utilities=rollout.utilities.exp())
    for reward, unchanged in (("ranking", True), ("value", False)):
        config = replace(CONFIG, reward=reward)
        one, other = (assign_credit(each, config).gains for each in (rollout, warped))
        assert torch.allclose(one, other) == unchanged


def test_credit_in_a_worked_example():
    utilities, pairs = (
        torch.tensor([[0.0, 1.0, 2.0, 4.0]]),
        torch.tensor([[[0, 1], [2, 1], [0, 3]]]),
    )
    actions = torch.tensor([[0, 2], [1, 0]])  # The best so far goes 1, 4 and 2, 2.
    queries = torch.zeros(1, 4, 1), utilities, pairs.expand(2, -1, -1)
    rollout = Rollout(*queries, actions, actions * 0.0, torch.full((2, 2, 3), 1 / 3))
    credit = assign_credit(rollout, RolloutConfig(trajectories=2, discount=0.5))
    first, second = credit.gains[0, 0, 0], credit.gains[0, 1, 1]  # one unit of utility at each duel
    torch.testing.assert_close(credit.gains[:, 0] / first, torch.tensor([[1.0, 2, 4], [1, 2, 4]]))
    torch.testing.assert_close(credit.gains[:, 1] / second, torch.tensor([[0.0, 1, 3], [0, 0, 2]]))
    torch.testing.assert_close(credit.chosen / first, torch.tensor([[1.5, 0], [-1.5, 0]]))


def test_leave_one_out_advantages_against_their_definition():
    rewards = torch.rand(2, 3, 4, generator=seeded("a"))
    to_go = torch.stack(
        [sum(0.9 ** (u - t) * rewards[..., u] for u in range(t, 4)) for t in range(4)], dim=-1
    )
    others = (to_go.sum(1, keepdim=True) - to_go) / 2
    torch.testing.assert_close(advantages(rewards, 0.9, "leave-one-out"), to_go - others)


def test_the_papers_estimator_standardises_the_discounted_rewards():
    weights = advantages(torch.tensor([[[1.0, 4.0, 12.0]]]), 0.5, "paper")
    torch.testing.assert_close(weights[0, 0], torch.tensor([-1.0, 0.0, 1.0]) * 1.5**0.5)


def test_tied_utilities_share_a_rank():
    assert ranks(torch.tensor([[3.0, 1.0, 3.0, 7.0]])).tolist() == [[0.5, 0.125, 0.5, 0.875]]


def test_samplers_follow_the_distribution():
    probabilities = torch.tensor([0.0, 0.2, 0.7, 0.0, 0.1]).expand(5000, -1)
    for draws in (
        sample(probabilities.log(), seeded("a")),
        stratified_sample(probabilities, 3, seeded("a")).flatten(),
    ):
        shares = draws.bincount(minlength=5) / len(draws)
        torch.testing.assert_close(shares, probabilities[0], atol=0.02, rtol=0)
        assert shares[0] == shares[3] == 0
