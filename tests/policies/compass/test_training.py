from dataclasses import replace

import numpy as np
import pytest
import torch

from pabbo.policies.checkpoint import build_network, load_policy
from pabbo.policies.compass.inference.encoding import Encoding
from pabbo.policies.compass.model.acquisition import PairFeatures
from pabbo.policies.compass.model.features import PAIR
from pabbo.policies.compass.model.layers import Layers
from pabbo.policies.compass.training import CompassObjective, critic
from pabbo.policies.compass.training.belief_losses import belief_losses
from pabbo.policies.compass.training.environment import Environment
from pabbo.policies.compass.training.galleries import roll_out_galleries
from pabbo.policies.compass.training.jitter import Jitter, JitteredLayers
from pabbo.policies.compass.training.landscapes import estimated_gradient, exact_gradient
from pabbo.policies.compass.training.policy_losses import reinforce_loss
from pabbo.policies.compass.training.rollout import roll_out
from pabbo.policies.compass.training.teacher import teacher_log_policy
from pabbo.shipped import DEFAULT_POLICY
from pabbo.strategy import Domain, History, plus_gallery
from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.people import Scale, varied
from pabbo.tasks.rich import RichPrior, RichPriorConfig
from pabbo.tasks.stream import seeded
from pabbo.tasks.tastes import TastePrior, TastePriorConfig
from pabbo.training.config import RolloutConfig
from tests.training.operator_counts import counting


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
    roll_out(batch, never, explore=True)  # The constants are copied to the device once.
    with counting() as counts, NoDoubles():
        roll_out(batch, never, explore=True)
    assert counts.calls > 1000 and not counts.waits


def test_with_a_full_trace_the_advantage_is_the_return_less_a_baseline(monkeypatch):
    monkeypatch.setattr(critic, "ADVANTAGE_LAMBDA", 1.0)
    batch = environment(2, 0)
    episodes = roll_out(batch, torch.zeros(4, 6, dtype=torch.bool), explore=True)
    monkeypatch.setattr(critic, "expected_return", lambda *_: torch.arange(7.0).expand(4, 7))
    advantage, _ = critic.advantages(batch, episodes, 0.9, anytime=0.15)
    shown, untried = (batch.cost(felt) for felt in episodes.transcript.recommended.unbind(-1))
    expected = 0.85 * shown[:, 6] + 0.15 * untried[:, 6]
    whole = critic.whole_return(batch, episodes.transcript, 0.9, anytime=0.15)
    torch.testing.assert_close(whole, -advantage[:, 0], atol=1e-4, rtol=1e-4)
    for duel in reversed(range(6)):
        torch.testing.assert_close(advantage[:, duel], duel - expected, atol=1e-4, rtol=1e-4)
        expected = 0.1 * (0.15 * shown + 0.85 * untried)[:, duel] + 0.9 * expected


def test_reinforce_raises_what_did_well_and_ignores_random_duels():
    logits = torch.zeros(3, 1, 4, requires_grad=True)
    chosen, advantage = torch.tensor([[0], [1], [2]]), torch.tensor([[1.0], [-1.0], [0.5]])
    own = torch.tensor([[1.0], [1.0], [0.0]])
    uniform = logits.log_softmax(-1)
    reinforce_loss(uniform, uniform.detach(), chosen, advantage, own, 0.01).backward()
    assert logits.grad[0, 0, 0] < 0 < logits.grad[1, 0, 1] and logits.grad[2].abs().max() < 1e-8


def test_the_divergence_pulls_the_policy_towards_the_teacher():
    logits = torch.tensor([[[1.0, 0.0, -1.0]]] * 2, requires_grad=True)
    policy, teacher = logits.log_softmax(-1), torch.tensor([-1.0, 0.0, 1.0]).log_softmax(-1)
    nothing = torch.zeros(2, 1)
    loss = reinforce_loss(policy, teacher, nothing.long(), nothing, nothing + 1, 0.5)
    both = (torch.distributions.Categorical(logits=x) for x in (policy, teacher))
    torch.testing.assert_close(loss, 0.5 * torch.distributions.kl_divergence(*both).mean())
    loss.backward()
    assert logits.grad[0, 0, 2] < 0 < logits.grad[0, 0, 0]


def test_with_the_same_luck_only_the_jitter_tells_a_tasks_episodes_apart():
    network, never = load_policy(DEFAULT_POLICY).network, torch.zeros(8, 5, dtype=torch.bool)
    for size in 0, 0.3:
        layers = JitteredLayers(network, Jitter(size, 4, 2, seeded("jitter")), playing=True)
        twice = Environment(layers, tasks(3, 0), 2, seeded("luck"), same_luck=True)
        felt = roll_out(twice, never, explore=True).transcript.felt
        assert torch.allclose(felt[::2], felt[1::2], atol=1e-3) == (size == 0)
        assert not torch.allclose(felt[0], felt[2], atol=1e-3)


def test_the_jitters_loss_has_the_gradient_of_the_cost_whatever_each_task_adds_to_it():
    network = build_network("compass", {"rounds": 1})
    jitter, tokens = Jitter(0.3, 4000, 2, seeded("jitter")), torch.zeros(8000, 3, 32)
    target = torch.tensor([1.0, -0.5, 0.0, 0.0, 0.3, 2.0])
    with torch.no_grad():
        played = JitteredLayers(network, jitter, playing=True).linear("round0_input_out", tokens)
    cost = (played[:, 0] - target).square().sum(-1) + torch.arange(4000).repeat_interleave(2)
    watched = JitteredLayers(network, jitter, playing=False)
    assert not watched.linear("round0_input_out", tokens).any()
    jitter.loss(watched, cost).backward()
    assert torch.cosine_similarity(network.round0_input_out.bias.grad, -target, 0) > 0.99


@pytest.mark.parametrize(
    ("rough", "items", "asked"),
    [(0, 6, "000011"), (0.5, 6, "000111"), (1, 6, "111111"), (0.5, 600, "000011")],
)
def test_the_rougher_and_shorter_a_table_the_sooner_the_teacher_exploits(rough, items, asked):
    pairs = torch.zeros(1, 6, 4, PAIR.width)
    pairs[:, :, 0, PAIR.places["relative_ideal_gain"]] = 1
    pairs[:, :, 1, PAIR.places["relative_eubo"]] = 1
    pairs[:, :, 2:] = 3  # These two would be the best, if they were allowed.
    identical, repeated = torch.eye(4)[2:, None, None].expand(2, 1, 6, 4)
    features = PairFeatures(pairs, None, identical, repeated)
    teacher = teacher_log_policy(features, torch.tensor([[rough]]), torch.tensor([[items]]))
    assert teacher.argmax(-1).tolist() == [[*map(int, asked)]] and not teacher.exp()[..., 2:].any()


def test_roughness_is_about_the_share_of_the_worth_that_the_columns_leave_unexplained():
    generator, shares = seeded("roughness"), torch.tensor([0.0, 0.3, 1.0]).repeat(20)[:, None]
    points = torch.rand(60, 400, 2, generator=generator)
    smooth, own = 12**0.5 * points[..., 0], torch.randn(60, 400, generator=generator)
    worth = (1 - shares).sqrt() * smooth + shares.sqrt() * own
    batch = TaskBatch(points, worth, worth.amax(-1))
    found = Environment(build_network("compass", {}).layers(), batch, 1, generator).roughness
    assert found.view(20, 3).mean(0).tolist() == pytest.approx([0, 0.3, 1], abs=0.12)


class Opaque:
    """A landscape as a user's simulator gives it: NumPy in between, and no known ideal."""

    def __init__(self, landscape):
        self.snap, self._utility = landscape.snap, landscape.utility

    def utility(self, points):
        assert torch.equal(self.snap(points), points), "an illegal point"
        return self._utility(torch.from_numpy(points.numpy()))


@pytest.mark.parametrize("size", [2, 12])
def test_finite_differences_give_the_gradient_on_average(size):
    def cost(points):
        return ((points - 0.3).square() * torch.linspace(1, 2, size)).sum(-1)

    points, uniform = torch.rand(3, 2, size, generator=seeded("at")), environment(1, 0).uniform
    points[0, 0, 0] = 1.0  # On a face, the difference has one side only.
    expected = exact_gradient(cost, points)
    found = [estimated_gradient(cost, points, lambda x: x.clamp(0, 1), uniform) for _ in range(400)]
    costs, gradients = (torch.stack(each).mean(0) for each in zip(*found, strict=True))
    torch.testing.assert_close((costs, gradients), expected, atol=0.03, rtol=0.15)


def test_a_landscape_without_a_gradient_still_trains_the_estimate():
    whole, gradients = tasks(3, 0, count=32), []
    for batch in whole, replace(whole, landscape=Opaque(whole.landscape)):
        network = load_policy(DEFAULT_POLICY).network
        played = Environment(network.layers(), whole, 1, seeded("environment"))
        transcript = roll_out(played, torch.ones(32, 3, dtype=torch.bool), explore=False).transcript
        played.tasks = batch
        belief_losses(played, transcript, 3)["ideal_loss"].backward()
        gradients.append(network.round1_move_out.weight.grad.flatten())
    assert torch.cosine_similarity(*gradients, dim=0) > 0.8
    objective = CompassObjective(network, RolloutConfig(3, splits=1, trajectories=1))
    assert all(part.loss.isfinite() for part in objective.reinforce(batch, seeded("step")))


def test_any_box_that_knows_its_ideal_gives_hints():
    batch = RichPrior(RichPriorConfig(3, 3, pool_share=0)).draw(100, seeded("rich"))
    layers, opaque = build_network("compass", {}).layers(), Opaque(batch.landscape)
    offset, log_spread, _ = Environment(layers, batch, 2, seeded("hints")).space.hint
    hinted, ideals = log_spread[:, 0] < 0, batch.landscape.ideal.repeat_interleave(2, 0)
    assert np.corrcoef(offset[hinted].flatten(), ideals[hinted].flatten())[0, 1] > 0.4
    without = Environment(layers, replace(batch, landscape=opaque), 2, seeded("hints"))
    assert not torch.stack(list(without.space.hint)).any()


def test_the_shipped_weights_beat_untrained_ones_on_fresh_tasks():
    def regret(network):
        objective = CompassObjective(network, RolloutConfig())
        found = (objective.validate(tasks(n, n % 2, 32), 15, seeded("play")) for n in (2, 3, 6))
        return np.mean([each.recommended.mean() for each in found])

    assert regret(load_policy(DEFAULT_POLICY).network) < 0.7 * regret(build_network("compass", {}))


@pytest.mark.parametrize("pool", [0, 1])
def test_played_galleries_are_what_a_study_would_tell_the_network(pool):
    batch = environment(3, pool)
    answers, felt, *_ = roll_out_galleries(batch, 2, 4)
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
