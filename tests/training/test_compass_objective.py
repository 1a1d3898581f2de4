import numpy as np
import pytest
import torch

from benchmarks.operator_counts import counting
from pabbo.model.checkpoint import build_network, load_policy
from pabbo.shipped import DEFAULT_POLICY
from pabbo.tasks.stream import seeded
from pabbo.tasks.tastes import TastePrior, TastePriorConfig
from pabbo.training.compass import CompassObjective, policy
from pabbo.training.compass.environment import Environment
from pabbo.training.compass.judges import Judges
from pabbo.training.compass.rollout import play
from pabbo.training.config import RolloutConfig


def tasks(size, pool, count=4):
    return TastePrior(TastePriorConfig(size, size, pool)).draw(count, seeded("test", size))


def environment(size, pool):
    return Environment(
        build_network("compass", {}).layers(), tasks(size, pool), 1, seeded("environment")
    )


@pytest.mark.parametrize("size", [1, 5, 64])
def test_no_point_of_a_box_beats_its_ideal(size):
    batch = tasks(size, 0, count=32)
    at_ideal = batch.landscape.utility(batch.landscape.ideal[:, None])[:, 0]
    assert (at_ideal >= batch.utilities.amax(1) - 1e-4).all() and (at_ideal <= 1e-6).all()
    assert (at_ideal > 0.05 * batch.utilities.mean(1) - 1e-4).float().mean() > 0.9


def test_the_chance_that_is_trained_on_is_that_of_the_answers():
    judges = Judges.draw(
        torch.rand(50, 30, generator=seeded("felt")), False, environment(1, 0).uniform
    )
    felt, generator = torch.tensor([[0.2, 0.35]]).expand(50, 2), seeded("lots")
    lots = torch.rand(1500, 50, 3, generator=generator)
    share = torch.stack([judges.answer(felt, 20, lot) for lot in lots]).mean(0)
    torch.testing.assert_close(share, judges.preference(*felt.split(1, 1), 20), atol=0.05, rtol=0)


@pytest.mark.parametrize("pool", [0, 1])
def test_the_duel_loop_never_waits_for_the_device_or_uses_float64(pool):
    class NoDoubles(torch.overrides.TorchFunctionMode):
        def __torch_function__(self, function, types, args=(), kwargs=None):
            result = function(*args, **kwargs or {})
            assert getattr(result, "dtype", None) is not torch.float64
            return result

    simulation, never = environment(3, pool), torch.zeros(4, 5, dtype=torch.bool)
    play(simulation, never, explore=True)  # The constants are copied to the device once.
    with counting() as counts, NoDoubles():
        play(simulation, never, explore=True)
    assert counts.calls > 1000 and not counts.waits


def test_with_a_full_trace_the_advantage_is_the_return_less_a_baseline(monkeypatch):
    monkeypatch.setattr(policy, "TRACE", 1.0)
    simulation = environment(2, 0)
    episodes = play(simulation, torch.zeros(4, 6, dtype=torch.bool), explore=True)
    monkeypatch.setattr(policy, "_critic", lambda *_: torch.arange(7.0).expand(4, 7))
    advantage, _ = policy.critique(simulation, episodes, 0.9)
    shown, untried = (simulation.cost(felt) for felt in episodes.recommended.unbind(-1))
    expected = 0.85 * shown[:, 6] + 0.15 * untried[:, 6]
    for duel in reversed(range(6)):
        torch.testing.assert_close(advantage[:, duel], duel - expected, atol=1e-4, rtol=1e-4)
        expected = 0.1 * (0.15 * shown + 0.85 * untried)[:, duel] + 0.9 * expected


def test_reinforce_raises_what_did_well_and_ignores_random_duels():
    logits = torch.zeros(3, 1, 4, requires_grad=True)
    chosen, advantage = torch.tensor([[0], [1], [2]]), torch.tensor([[1.0], [-1.0], [0.5]])
    own = torch.tensor([[1.0], [1.0], [0.0]])
    uniform = logits.log_softmax(-1)
    policy.reinforce_loss(uniform, uniform.detach(), chosen, advantage, own).backward()
    assert logits.grad[0, 0, 0] < 0 < logits.grad[1, 0, 1] and logits.grad[2].abs().max() < 1e-8


def test_the_shipped_weights_beat_untrained_ones_on_fresh_tasks():
    def regret(network):
        objective = CompassObjective(network, RolloutConfig())
        found = (objective.validate(tasks(n, n % 2, 32), 15, seeded("play")) for n in (2, 3, 6))
        return np.mean([each.recommended.mean() for each in found])

    assert regret(load_policy(DEFAULT_POLICY).network) < 0.7 * regret(build_network("compass", {}))
