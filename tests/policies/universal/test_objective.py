import pytest
import torch

from pabbo.policies.checkpoint import build_network, load_policy
from pabbo.policies.universal.training import UniversalObjective
from pabbo.policies.universal.training.answers import answer
from pabbo.policies.universal.training.simulation import Simulation
from pabbo.shipped import FIRST_POLICY
from pabbo.tasks.rich import RichPrior, RichPriorConfig
from pabbo.tasks.stream import seeded
from pabbo.training.config import RolloutConfig

CONFIG = RolloutConfig(duels=8, trajectories=2, candidates=32, splits=3, noise=0.5)
LONG = RolloutConfig(duels=30, candidates=32, noise=0.5)


def draw(count, pool_share=0.0):
    return RichPrior(RichPriorConfig(2, 2, pool_share)).draw(count, seeded("test"))


def test_answers_follow_the_noise_the_lapses_and_the_margin():
    gaps = torch.ones(100_000)
    phi = torch.special.ndtr(torch.tensor(2**-0.5)).item()
    assert answer(gaps, seeded("a"), noise=1).mean().item() == pytest.approx(phi, abs=0.005)
    assert answer(gaps, seeded("a"), lapse=0.1).mean().item() == pytest.approx(0.9, abs=0.005)
    assert answer(torch.tensor([-1, 0, 0.1]), seeded("a"), indifference=0.2).tolist() == [
        0,
        0.5,
        0.5,
    ]


@pytest.mark.parametrize("pool_share", [0.0, 1.0])
def test_each_part_trains_its_own_heads(pool_share):
    network = load_policy(FIRST_POLICY).network
    parts = UniversalObjective(network, CONFIG).reinforce(draw(4, pool_share), seeded("rollout"))
    trained = []
    for part in parts:
        network.zero_grad()
        part.loss.backward()
        gradients = {name: w.grad for name, w in network.named_parameters() if w.grad is not None}
        assert all(gradient.isfinite().all() for gradient in gradients.values())
        trained.append(set(gradients))
    *lessons, policy = trained
    assert policy == {"acquisition_head.weight"}
    assert lessons == [{name for name, _ in network.named_parameters()} - policy] * 3


def test_the_simulation_keeps_the_true_utility_of_each_seen_point():
    tasks = draw(3)
    simulation = Simulation(tasks, 1, 0.0, False, seeded("simulation"))
    for option in [simulation.strangers(1), simulation.strangers(1)] * 2:
        simulation.show(option)
    real = simulation.duels.real
    assert real.shape[1] == 3
    torch.testing.assert_close(
        simulation.truth[real], tasks.landscape.utility(simulation.duels.points)[real]
    )


def test_the_shipped_weights_predict_answers_on_fresh_tasks_better_than_untrained_ones():
    """Regret is too noisy to tell them apart in seconds."""

    def losses(network):
        objective, prior = UniversalObjective(network, LONG), RichPrior(RichPriorConfig())
        for generator in (seeded("check", batch) for batch in range(30)):
            (part,) = objective.warm_up(prior.draw(8, generator), generator)
            yield part.metrics["prediction_loss"]

    with torch.no_grad():
        shipped = torch.tensor([*losses(load_policy(FIRST_POLICY).network)])
        gains = torch.tensor([*losses(build_network("universal", {}))]) - shipped
    assert gains.mean() > 2 * gains.std() / len(gains) ** 0.5
