"""The specialist's belief and gradient, against brute force."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from pabbo.policies.checkpoint import load_policy
from pabbo.policies.specialist.model.acquisition import Acquisition
from pabbo.policies.specialist.model.belief import Memory
from pabbo.policies.specialist.model.layers import Layers
from pabbo.policies.specialist.model.network import choose
from pabbo.policies.specialist.training import policy_gradient
from pabbo.policies.specialist.training.building import RESIDUAL, factorise, prepare
from pabbo.policies.specialist.training.episodes import States
from pabbo.policies.specialist.training.objective import (
    SpecialistObjective,
    compiled_passes,
    prediction_loss,
)
from pabbo.tasks.people import PRESETS, felt_regret, uniform_from
from pabbo.tasks.person import solve_noise
from pabbo.tasks.priors.survey import typical_noise
from pabbo.tasks.stream import seeded
from pabbo.training import costs
from pabbo.training.config import TrainConfig
from tests.policies.specialist.conftest import SMALL


@pytest.fixture(scope="module")
def built(prior):
    config = TrainConfig(architecture="specialist")
    sizes, rollout = replace(config.specialist, **SMALL), replace(config.rollout, duels=6)
    return prepare(replace(config, specialist=sizes, rollout=rollout), prior)


@pytest.fixture
def played(built, policy):
    """The trained head, and four episodes of it."""
    config, sources, network = built
    network.load_state_dict(load_policy(policy).network.state_dict())
    objective = SpecialistObjective(network, config.rollout)
    with torch.no_grad():
        tasks = sources.validation.draw(4, seeded("tasks"))
        _, episodes = objective._play(objective._head(), tasks, uniform_from(seeded("play")), True)
    return objective._head(), episodes, network


def test_a_table_of_low_rank_is_factorised_exactly():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(200, 3)) @ rng.normal(size=(3, 40)) + rng.random(40)
    draws, options = factorise(table, most=10)
    assert draws.shape == (200, 4)
    np.testing.assert_allclose(draws @ options.T, table, atol=1e-9)


def test_features_are_added_until_the_table_is_matched():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(500, 60)) * 0.8 ** np.arange(60) @ rng.normal(size=(60, 80))
    draws, options = factorise(table, most=60)
    fewer = factorise(table, most=draws.shape[1] - 2)
    assert np.std(draws @ options.T - table) <= RESIDUAL < np.std(fewer[0] @ fewer[1].T - table)


def test_the_memory_holds_the_felt_regrets_of_the_priors_draws(built, prior):
    network = built[2]
    points = network.options.double().numpy()
    utilities = np.array([prior.task("training", n)(prior.domain.snap(points)) for n in range(20)])
    regrets = utilities.max(axis=1, keepdims=True) - utilities
    felt = np.log2(1 + regrets / np.median(regrets[:, : network.config.random], 1, keepdims=True))
    assert (
        np.abs((network.prototypes[:20] @ network.option_features.T).numpy() - felt).mean() < 0.01
    )


def test_the_noise_of_many_draws_is_that_of_each():
    rng = np.random.default_rng(0)
    felt = (rng.random((3, 200)) ** [[1], [4], [1]] * [[1], [1], [3]]).round(1)
    many = np.mean([typical_noise(felt, 0.12, rng) for _ in range(20)], axis=0)
    np.testing.assert_allclose(many, [solve_noise(row, 0.12, rng) for row in felt], rtol=0.06)


def test_indices_are_drawn_by_their_weights():
    weights = torch.tensor([[0.0, 0.25, 0.0, 0.75, 0.0]])
    lots = torch.tensor([[0.0, 0.24, 0.26, 1 - 1e-7]])
    assert choose(weights, lots).tolist() == [[1, 1, 3, 3]]


def test_numpy_and_torch_give_the_same_scores(played):
    head, _, network = played
    arrays = {name: value.numpy() for name, value in network.state_dict().items()}
    twin = Acquisition(Memory(Layers.of(network.config, arrays)), head.features.numpy())
    results = []
    for each, convert in (head, torch.tensor), (twin, np.array):
        outcomes = convert(np.array([[1.0], [0.5], [0.0]], np.float32))
        evidence = each.memory.encode_duels(each.features[:3], each.features[50:53], outcomes)
        belief = each.memory.believe(each.layers.softmax(evidence.sum(0)[None]))
        outlook = each.outlook(belief, outcomes[1:2], outcomes[:1])
        first, state = each.first_scores(outlook)
        second = each.second_scores(outlook, state, each.features[None, 7:9])
        results.append([torch.as_tensor(x).detach() for x in (first, second, outlook.cues)])
    torch.testing.assert_close(*results, atol=2e-3, rtol=1e-3)


def test_the_cues_are_the_moments_of_the_sampled_prototypes(played):
    head, episodes, _ = played
    outlook, samples = episodes.states.outlook, episodes.states.samples
    offsets = head.memory.prototypes[samples] @ head.features.T - outlook.cues[:, :1]
    torch.testing.assert_close(outlook.variance, offsets.square().mean(1), atol=1e-4, rtol=1e-3)


def test_the_prediction_loss_is_the_mean_surprise_at_each_answer(played):
    head, episodes, _ = played
    attention, surprises = torch.ones(len(head.memory.prototypes)), []
    for duel, outcome in zip(episodes.duels[0], episodes.outcomes[0], strict=True):
        chances = head.memory.chances(head.memory.logits(*head.features[duel]))
        torch.testing.assert_close(sum(chances), torch.ones_like(attention))
        likelihood = chances[round(2 - 2 * outcome.item())]
        surprises.append(-(attention @ likelihood / attention.sum()).log())
        attention = attention * likelihood
    torch.testing.assert_close(prediction_loss(head, episodes), torch.stack(surprises).mean())


@torch.no_grad()
def test_a_duels_reward_is_its_look_ahead(played, monkeypatch):
    head, episodes, network = played
    monkeypatch.setattr(policy_gradient, "CONTENDERS", len(head.features))
    states, memory = episodes.states, head.memory
    duels = torch.tensor([[3, 90]]).expand(len(states.samples), 1, 2)
    after, _ = policy_gradient.expected_costs(head, states, network.favourites, duels, costs.felt)
    for state in (0, 9, len(after) - 1):
        felt = memory.prototypes[states.samples[state]] @ head.features.T
        shown = [3, 90, *states.best_shown[state][states.best_shown[state] >= 0].tolist()]
        weight, total = 1.0 if states.closing[state] else 0.1, 0.0
        for chance in memory.chances(
            (felt[:, 90] - felt[:, 3]) * memory.sharpness[states.samples[state]]
        ):
            regrets = chance @ felt.clamp(min=0) / len(felt)
            total += regrets.min() + weight * regrets[shown].min()
        assert after[state].item() == pytest.approx(total.item(), rel=1e-4)


def test_the_policy_gradient_tends_to_that_of_the_summed_objective(played):
    """On a menu of six options, the mean over all 30 duels can be written out."""
    network = played[2]
    network.load_state_dict(with_new_queries(network, network.state_dict()))
    head = Acquisition(Memory(network.layers()), network.option_features[45:51])
    favourites = (head.memory.prototypes @ head.features.T).argmin(1)

    def states(count):
        belief = head.memory.believe(torch.full((count, len(favourites)), 1 / len(favourites)))
        zeros = torch.zeros(count, 1)
        with torch.no_grad():
            return States(
                head.outlook(belief, zeros, zeros), belief.samples, zeros.long() - 1, zeros
            )

    def gradient(loss):
        weights = [*network.first_query.parameters(), *network.second_query.parameters()]
        return torch.cat(
            [x.flatten() for x in torch.autograd.grad(loss, weights, retain_graph=True)]
        )

    one, rows = states(1), torch.arange(6)
    first, state = head.first_scores(one.outlook)
    second = head.second_scores(one.outlook, state, head.features[None])[0] - 1e9 * torch.eye(6)
    log_policy = (first.log_softmax(-1).T + second.log_softmax(-1)).flatten()
    duels = torch.cartesian_prod(rows, rows)[None]
    with torch.no_grad():
        after, present = policy_gradient.expected_costs(head, one, favourites, duels, costs.felt)
    rewards = -after[0] / (2 * present[0]) - policy_gradient.TEMPERATURE * log_policy
    exact = gradient(-(log_policy.exp() * rewards).sum())
    many = states(3000)
    lots = policy_gradient.draw_lots(many, uniform_from(seeded("duels")))
    loss, _ = policy_gradient.policy_loss(head, many, favourites, costs.felt, lots)
    assert (gradient(loss) - exact).norm() < 0.1 * exact.norm()


def test_the_policy_gradient_is_what_teaches_it_to_ask(built, policy):
    config, sources, network = built
    trained = load_policy(policy).network.state_dict()
    # Random queries now and then happen to follow a good cue, so one set would prove nothing.
    untaught = [with_new_queries(network, trained, seed) for seed in range(5)]
    regrets = []
    for weights in trained, *untaught:
        network.load_state_dict(weights)
        objective = SpecialistObjective(network, config.rollout, PRESETS["ordinary"])
        with torch.no_grad():
            tasks, uniform = sources.validation.draw(400, seeded("a")), uniform_from(seeded("b"))
            _, episodes = objective._play(objective._head(), tasks, uniform, explore=False)
        felt = felt_regret(-tasks.utilities, torch.ones(1))
        regrets.append(felt.gather(1, episodes.recommended)[:, 1].mean())
    assert regrets[0] < 0.5 * np.median(regrets[1:])


def test_a_compiled_step_is_two_graphs_that_give_the_plain_loss(prior):
    config = TrainConfig(architecture="specialist")
    sizes = replace(config.specialist, prototypes=64, options=32, width=8)
    config = replace(config, specialist=sizes, rollout=replace(config.rollout, duels=1))
    _, sources, network = prepare(config, prior)
    graphs = []

    def backend(graph, inputs):
        graphs.append(graph)
        return graph.forward

    for step in range(3):
        plain, compiled = (SpecialistObjective(network, config.rollout) for _ in range(2))
        compiled.play, compiled.policy_loss = compiled_passes(backend)
        tasks = sources.training.draw(4, seeded("tasks", step))
        losses = [next(x.reinforce(tasks, seeded("step", step))).loss for x in (plain, compiled)]
        torch.testing.assert_close(*losses)
    assert len(graphs) == 2
    assert not any(
        node.target in ("item", "tolist") for each in graphs for node in each.graph.nodes
    )


def test_every_tensor_of_a_step_is_on_the_networks_device(built):
    config, sources, network = built
    tasks, generator = sources.training.draw(2, seeded("tasks")), seeded("step")
    with torch.device("meta"):  # Any tensor made without a device would land here, and clash.
        part = next(SpecialistObjective(network, config.rollout).reinforce(tasks, generator))
    assert part.loss.isfinite()


def with_new_queries(network, trained, seed=0):
    """The trained weights, with the queries of a new network."""
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        fresh = type(network)(network.config).state_dict()
    return trained | {name: value for name, value in fresh.items() if "query" in name}
