"""The first policy and the fixed rule."""

from pathlib import Path

import numpy as np
import pytest
import torch

from pabbo.methods import make_strategy
from pabbo.policies.checkpoint import load_policy
from pabbo.policies.universal.inference.challenger import MOST_DUELS, abridged, as_duels
from pabbo.policies.universal.model.candidates import box_candidates, shortlist
from pabbo.policies.universal.model.duels import Duels
from pabbo.policies.universal.model.frozen import frozen
from pabbo.policies.universal.model.network import situation
from pabbo.shipped import FIRST_POLICY
from pabbo.strategy import TIE, Domain, History, Setting

both = pytest.mark.parametrize("method", ["pabbo-1", "fixed-rule"])


def bowl(points):
    return -((points - 0.3) ** 2).sum(-1)


def random_history(dimensions, count, utility=bowl, seed=0):
    first, second = np.random.default_rng(seed).random((2, count, dimensions))
    return History(first, second, (1 + np.sign(utility(first) - utility(second))) / 2)


def on_tensors(history):
    return Duels(*(torch.tensor(part) for part in vars(as_duels(history)).values()))


def play(method, domain, utility, duels, seed=0):
    strategy = make_strategy(method, Setting(domain, duels))
    history, rng = History.empty(domain.dimensions), np.random.default_rng(seed)
    for _ in range(duels):
        a, b = strategy.propose(history, rng)
        history = history.plus(a, b, (1 + np.sign(utility(a) - utility(b))) / 2)
    return strategy.recommend(history)


@both
def test_it_closes_in_on_a_bowl(method):
    assert np.median([-bowl(play(method, Domain(2), bowl, 25, seed)) for seed in range(3)]) < 2e-3


@both
def test_it_reaches_a_corner_exactly(method):
    slope = np.array([1.0, -2.0, 0.5])
    assert play(method, Domain(3), lambda x: x @ slope, 30).tolist() == [1, 0, 1]


@both
def test_the_slot_of_an_option_changes_nothing(method):
    history = random_history(3, 12, lambda x: bowl(x).round(1))
    assert (history.outcome == TIE).any()
    swapped = History(history.second, history.first, 1 - history.outcome)
    strategy = make_strategy(method, Setting(Domain(3)))
    duels = [strategy.propose(each, np.random.default_rng(0)) for each in (history, swapped)]
    np.testing.assert_array_equal(*duels)


@both
def test_reordering_or_reversing_the_inputs_changes_nothing(method):
    def moved(points):
        return np.abs(points[..., [2, 0, 3, 1]] - [1, 0, 0, 1])

    history, pool = random_history(4, 15), np.random.default_rng(1).random((50, 4))
    other = History(moved(history.first), moved(history.second), history.outcome)
    plain, turned = (make_strategy(method, Setting(Domain(4, x))) for x in (pool, moved(pool)))
    np.testing.assert_allclose(
        plain.predict(history, pool), turned.predict(other, moved(pool)), atol=1e-3, rtol=1e-3
    )
    duel = np.array(plain.propose(history, np.random.default_rng(0)))
    np.testing.assert_allclose(moved(duel), turned.propose(other, np.random.default_rng(0)))


def test_it_learns_which_inputs_matter():
    network = load_policy(FIRST_POLICY).network
    history = random_history(8, 40, lambda x: bowl(x[..., [2, 5]]))
    metric = network.read(on_tensors(history), finite=False).context.metric[0, 0]
    assert set(metric.topk(2).indices.tolist()) == {2, 5}


def test_padding_in_a_batch_changes_nothing():
    network = load_policy(FIRST_POLICY).network
    duels = on_tensors(random_history(2, 6))
    padded = Duels(
        torch.nn.functional.pad(duels.points, (0, 0, 0, 3)),
        torch.nn.functional.pad(duels.real, (0, 3)),
        torch.nn.functional.pad(duels.contrast, (0, 3)),
        duels.tied,
    )
    points = torch.rand(1, 9, 2, generator=torch.Generator().manual_seed(0)).double()
    plain, other = (network.predict(network.read(x, False), points) for x in (duels, padded))
    torch.testing.assert_close(plain, other, atol=1e-4, rtol=1e-4)


@both
def test_a_very_long_history_is_abridged_and_still_ranks_a_pool(method):
    rng = np.random.default_rng(0)
    pool = rng.random((30, 2))
    first, second = pool[rng.integers(30, size=(2, 1200))]
    gaps = bowl(first) - bowl(second) + 0.03 * rng.standard_normal(1200)
    history = History(first, second, (gaps > 0).astype(float))
    assert len(abridged(history)) == MOST_DUELS
    np.testing.assert_array_equal(abridged(history).first[-100:], first[-100:])
    strategy = make_strategy(method, Setting(Domain(2, pool)))
    assert np.corrcoef(strategy.predict(history, pool).mean, bowl(pool))[0, 1] > 0.8
    assert bowl(strategy.recommend(history)) >= np.sort(bowl(pool))[-4]


def test_it_takes_64_dimensions():
    strategy = make_strategy("pabbo-1", Setting(Domain(64)))
    duel = np.array(strategy.propose(random_history(64, 5), np.random.default_rng(0)))
    assert duel.shape == (2, 64) and ((duel >= 0) & (duel <= 1)).all()


@pytest.mark.parametrize("dimensions", [1, 5])
def test_the_numpy_twin_agrees_with_the_network_that_was_trained(dimensions):
    network, history = load_policy(FIRST_POLICY).network, random_history(dimensions, 20)
    history = history.plus(history.first[0], history.first[1], TIE)

    def outputs(network, duels, convert):
        rng, reading = np.random.default_rng(0), network.read(duels, finite=False)
        anchor = duels.point(reading.recommended)
        slopes = reading.context.belief.slopes(anchor)
        drawn = box_candidates(duels, anchor, slopes, 32, lambda size: convert(rng.random(size)))
        drawn = drawn.clip(0, 1)
        traits = network.appraise(reading, reading.recommended, drawn).traits
        logits = network.acquire(traits, situation(duels, 30, finite=False))
        log_odds = network.preference(reading, drawn[:, :16], drawn[:, 16:])
        return drawn, reading.utilities, logits / 8, log_odds

    with torch.no_grad():
        expected = outputs(network, on_tensors(history), torch.tensor)
    found = outputs(frozen(network), as_duels(history), np.array)
    for array, tensor in zip(found, expected, strict=True):
        np.testing.assert_allclose(array, tensor.numpy(), atol=0.01)


def test_candidates_come_close_go_far_and_reach_corners():
    duels, rng = as_duels(random_history(4, 10)), np.random.default_rng(0)
    anchor = duels.points[:, 0]
    drawn = box_candidates(duels, anchor, np.zeros((1, 1, 4)), 256, rng.random)[0].clip(0, 1)
    distances = np.linalg.norm(drawn - anchor, axis=-1)
    assert ((distances > 0) & (distances < 0.1)).any() and distances.max() > 1
    assert (drawn == drawn.round()).all(-1).any()


def test_a_shortlist_holds_the_nearest_rows_and_no_repeats():
    rng = np.random.default_rng(0)
    pool = rng.random((1, 500, 3))
    rows = set(shortlist(pool, pool[:, 7], 40, rng.random)[0].tolist())
    nearest = np.linalg.norm(pool[0] - pool[0, 7], axis=-1).argsort()[:20].tolist()
    assert len(rows) == 40 and rows > set(nearest)


def test_a_policy_file_of_format_1_means_what_it_did_when_it_was_written():
    fixture = Path(__file__).parents[2] / "fixtures" / "universal-policy-v1.safetensors"
    pool = np.array([[0.1, 0.2], [0.9, 0.4], [0.5, 0.5], [0.3, 1.0], [0.0, 0.7], [0.7, 0.1]])
    history = History(pool[:3], pool[1:4], np.array([0, 1, TIE]))
    strategy = make_strategy("pabbo", Setting(Domain(2, pool), checkpoint=fixture))
    utilities = [-1.8747, -0.0002, -2.9049, -2.9335, -4.9596, 0.0179]
    np.testing.assert_allclose(strategy.predict(history, pool).mean, utilities, atol=1e-3)
    np.testing.assert_allclose(
        strategy.probability(history, pool[:2], pool[4:]), [0.9087, 0.4947], atol=1e-3
    )
    np.testing.assert_array_equal(
        strategy.propose(history, np.random.default_rng(0)), [[0.9, 0.4], [0.7, 0.1]]
    )


def test_a_run_that_has_found_a_peak_goes_on_looking_elsewhere():
    strategy, rng = make_strategy("pabbo-1", Setting(Domain(2), 60)), np.random.default_rng(0)
    history = History.empty(2)
    for _ in range(60):
        a, b = strategy.propose(history, rng)
        history = history.plus(a, b, float(bowl(a) > bowl(b)))
    steps = np.sqrt(np.square(history.first - history.second).mean(-1))
    assert (steps[-26:-6] > 0.15).sum() >= 8
    assert (steps[-26:-6] < 0.01).sum() >= 5
    assert (steps[-6:] > 0.15).sum() < 3
