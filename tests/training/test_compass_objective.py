import numpy as np
import pytest
import torch

from benchmarks.operator_counts import counting
from pabbo.compass.model.layers import Layers
from pabbo.compass.play.space import Encoding
from pabbo.compass.training import CompassObjective, policy
from pabbo.compass.training.environment import Environment
from pabbo.compass.training.galleries import play_galleries
from pabbo.compass.training.rollout import play
from pabbo.fallbacks.galleries import plus_gallery
from pabbo.model.checkpoint import build_network, load_policy
from pabbo.storage.shipped import DEFAULT_POLICY
from pabbo.strategy import Domain, History
from pabbo.tasks.stream import seeded
from pabbo.tasks.tastes import TastePrior, TastePriorConfig
from pabbo.training.config import RolloutConfig
from pabbo.training.people import Scale, varied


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
    judges = varied(
        Scale(torch.rand(50, 30, generator=seeded("felt")), torch.ones(50, 1), False),
        environment(1, 0).uniform,
        0.1,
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

    batch, never = environment(3, pool), torch.zeros(4, 5, dtype=torch.bool)
    play(batch, never, explore=True)  # The constants are copied to the device once.
    with counting() as counts, NoDoubles():
        play(batch, never, explore=True)
    assert counts.calls > 1000 and not counts.waits


def test_with_a_full_trace_the_advantage_is_the_return_less_a_baseline(monkeypatch):
    monkeypatch.setattr(policy, "TRACE", 1.0)
    batch = environment(2, 0)
    episodes = play(batch, torch.zeros(4, 6, dtype=torch.bool), explore=True)
    monkeypatch.setattr(policy, "_critic", lambda *_: torch.arange(7.0).expand(4, 7))
    advantage, _ = policy.critique(batch, episodes, 0.9)
    shown, untried = (batch.cost(felt) for felt in episodes.transcript.recommended.unbind(-1))
    expected = 0.85 * shown[:, 6] + 0.15 * untried[:, 6]
    for duel in reversed(range(6)):
        torch.testing.assert_close(advantage[:, duel], duel - expected, atol=1e-4, rtol=1e-4)
        expected = 0.1 * (0.15 * shown + 0.85 * untried)[:, duel] + 0.9 * expected


def test_reinforce_raises_what_did_well_and_ignores_random_duels():
    logits = torch.zeros(3, 1, 4, requires_grad=True)
    chosen, advantage = torch.tensor([[0], [1], [2]]), torch.tensor([[1.0], [-1.0], [0.5]])
    own = torch.tensor([[1.0], [1.0], [0.0]])
    uniform = logits.log_softmax(-1)
    policy.reinforce_loss(uniform, uniform.detach(), chosen, advantage, own, 0.01).backward()
    assert logits.grad[0, 0, 0] < 0 < logits.grad[1, 0, 1] and logits.grad[2].abs().max() < 1e-8


def test_the_shipped_weights_beat_untrained_ones_on_fresh_tasks():
    def regret(network):
        objective = CompassObjective(network, RolloutConfig())
        found = (objective.validate(tasks(n, n % 2, 32), 15, seeded("play")) for n in (2, 3, 6))
        return np.mean([each.recommended.mean() for each in found])

    assert regret(load_policy(DEFAULT_POLICY).network) < 0.7 * regret(build_network("compass", {}))


@pytest.mark.parametrize("pool", [0, 1])
def test_played_galleries_are_what_a_study_would_tell_the_network(pool):
    batch = environment(3, pool)
    answers, felt, _ = play_galleries(batch, 2, 4)
    assert (answers.winners.ids != answers.losers.ids).all()
    torch.testing.assert_close(felt[..., 1], batch.felt(answers.losers))
    assert (felt[..., 0] < felt[..., 1]).float().mean() > 0.6
    history = History.empty(3)
    for _ in range(2):
        history = plus_gallery(history, np.random.default_rng(0).random((4, 3)), 1)
    told = Encoding(Layers({}, 0), Domain(3)).answers(history, None)
    assert np.array_equal(told.overlap, answers.overlap)
    config = RolloutConfig(6, splits=2, trajectories=1, galleries=1.0)
    objective = CompassObjective(build_network("compass", {}), config)
    losses = [part.loss for part in objective.reinforce(tasks(3, pool), seeded("step"))]
    assert len(losses) == 2 and torch.stack(losses).isfinite().all()
