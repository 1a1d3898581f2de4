"""The compiled passes, traced for real but run without Inductor, which takes minutes."""

import pytest
import torch

from pabbo.policies.checkpoint import build_network
from pabbo.policies.compass.training import CompassObjective
from pabbo.policies.compass.training.compiled import BUCKET, CompiledPasses
from pabbo.tasks.stream import seeded
from pabbo.tasks.tastes import TastePrior, TastePriorConfig
from pabbo.training.config import RolloutConfig

WAITS = ("item", "tolist", "nonzero", "_local_scalar_dense")


@pytest.fixture
def graphs():
    """The graphs that were traced. A graph break raises, since the passes are compiled whole."""
    torch.compiler.reset()
    yield []
    torch.compiler.reset()


def small_network():
    """Its weights are all random, since layers that start at zero would hide what they read."""
    network = build_network("compass", {"width": 8, "rounds": 1, "knowledge": True, "carry": True})
    for name, weight in network.named_parameters():
        torch.nn.init.normal_(weight, std=0.1, generator=seeded(name))
    return network


def step(network, tasks, duels, passes=None):
    """The losses of one step, and their gradient."""
    objective = CompassObjective(
        network, RolloutConfig(duels, trajectories=2, splits=2, jitter=0.3)
    )
    if passes:
        objective.take_turn, objective.forecast = passes.take_turn, passes.forecast
    losses = torch.stack([part.loss for part in objective.reinforce(tasks, seeded("step"))])
    gradients = torch.autograd.grad(losses.sum(), network.parameters(), materialize_grads=True)
    return losses, torch.cat([gradient.flatten() for gradient in gradients])


def test_one_graph_of_each_pass_serves_every_horizon_and_agrees_with_the_plain_path(graphs):
    passes = CompiledPasses(lambda graph, _: graphs.append(graph) or graph.forward)
    network, prior = small_network(), TastePrior(TastePriorConfig(3, 3, pool_share=0))
    for duels in 2, 2 * BUCKET + 1:
        tasks = prior.draw(5, seeded("tasks", duels))
        expected, found = step(network, tasks, duels), step(network, tasks, duels, passes)
        torch.testing.assert_close(found, expected, atol=2e-3, rtol=1e-3)
        assert len(graphs) == 2
    called = {
        getattr(node.target, "__name__", node.target) for g in graphs for node in g.graph.nodes
    }
    assert "softmax" in called and not called.intersection(WAITS)


def test_a_tiny_pool_is_played_on_the_plain_path(graphs):
    passes = CompiledPasses(lambda graph, _: graphs.append(graph) or graph.forward)
    tasks = TastePrior(TastePriorConfig(3, 3, pool_share=1)).draw(5, seeded("tasks"))
    points, utilities = tasks.points[:, :5], tasks.utilities[:, :5]
    tasks = type(tasks)(points, utilities, utilities.amax(-1))
    objective = CompassObjective(small_network(), RolloutConfig(2, trajectories=1))
    objective.take_turn = passes.take_turn
    assert next(objective.reinforce(tasks, seeded("step"))).loss.isfinite() and not graphs
