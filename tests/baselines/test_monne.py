import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from pabbo import PabboError
from pabbo.baselines.monne.belief import EnsembleBelief
from pabbo.baselines.monne.ensemble import MonneOptions
from pabbo.baselines.monne.fitting import (
    Comparisons,
    fit_members,
    hinge_loss,
    loss_and_gradient,
)
from pabbo.baselines.monne.network import ACTIVATIONS, Network
from pabbo.methods import make_strategy
from pabbo.strategy import TIE, Domain, History, Setting


def seeded(seed=0):
    return torch.Generator().manual_seed(seed)


def answered(utility, count, width=2, seed=0):
    first, second = np.random.default_rng(seed).random((2, count, width)) - 0.5
    return History(first, second, (utility(first) > utility(second)).astype(float))


def plain_loss(network, parameters, data):
    weights = network.weights(parameters)
    gaps = network.utilities(weights, data.points) @ data.contrasts
    return hinge_loss(gaps, weights[:, -1:], data.sides).sum(1)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    directions=st.lists(st.sampled_from([1, -1, 0]), min_size=1, max_size=9).filter(any),
    hidden=st.sampled_from([MonneOptions().hidden, (), (7,), (12, 12, 5)]),
    weight_spread=st.floats(0.01, 5),
    input_spread=st.floats(0.01, 1000),
    seed=st.integers(0, 2**32),
)
def test_the_default_network_is_monotone_for_any_weights_and_inputs(
    directions, hidden, weight_spread, input_spread, seed
):
    network, generator = Network(directions, hidden, MonneOptions().activation), seeded(seed)
    parameters = weight_spread * torch.randn(8, len(network.signs), generator=generator).double()
    points, steps = input_spread * torch.randn(2, 64, len(directions), generator=generator).double()
    signs, weights = torch.tensor(directions), network.weights(parameters)
    values = network.utilities(weights, points.requires_grad_())
    improved = network.utilities(weights, points + steps.abs() * signs)
    assert (improved >= values - 1e-12 * values.abs()).all()
    for member in values:
        assert (torch.autograd.grad(member.sum(), points, retain_graph=True)[0] * signs >= 0).all()


def test_positive_weights_do_not_make_swish_monotone():
    network = Network([1], [1], "swish")
    values = network.utilities(network.weights(torch.zeros(1, 5)), torch.tensor([[-4.0], [-2.0]]))
    assert values[0, 1] < values[0, 0]


def test_ieubo_matches_monte_carlo_and_eubo_keeps_the_correlation():
    values = torch.randn(8, 5, generator=seeded()).double() * torch.arange(1, 6)
    belief, points = EnsembleBelief(lambda _: values), torch.zeros(5, 1)
    normal = torch.randn(2, 50_000, 5, generator=seeded(1))
    first, second = values.mean(0) + values.std(0, correction=0) * normal
    simulated = torch.maximum(first[:, :, None], second[:, None]).mean(0)
    torch.testing.assert_close(belief.ieubo(points), simulated, atol=0.06, rtol=0)
    assert belief.eubo(points)[1, 3] == pytest.approx(values[:, [1, 3]].amax(1).mean())


def test_the_hinge_loss_by_hand():
    gaps, sides = torch.tensor([0.2, 0.2, 3.0, -0.4]), torch.tensor([1.0, -1.0, 1.0, 0.0])
    assert hinge_loss(gaps, torch.tensor(2.0), sides).tolist() == pytest.approx([0.6, 1.4, 0, 0.4])


@pytest.mark.parametrize("activation", ACTIVATIONS)
@pytest.mark.parametrize("directions", [(1, 1), (-1, 0), (0, 0)])
def test_the_written_gradient_is_autograds(activation, directions):
    history = answered(lambda x: np.sin(9 * x).sum(1), 12)
    history.outcome[:3] = TIE
    network, data = Network(directions, (6, 5, 4), activation), Comparisons.of(history)
    parameters = network.initial(3, seeded()).add(0.3).requires_grad_()
    expected = plain_loss(network, parameters, data)
    loss, gradient = loss_and_gradient(network, parameters.detach(), data)
    torch.testing.assert_close(loss, expected)
    torch.testing.assert_close(gradient, torch.autograd.grad(expected.sum(), parameters)[0])


def test_training_is_torchs_adam_under_a_cosine_schedule():
    network = Network((1, 1), (6,), "elu")
    data = Comparisons.of(answered(lambda x: x.sum(1), 20))
    initial = network.initial(1, seeded())
    parameters = initial.clone().requires_grad_()
    optimizer = torch.optim.Adam([parameters], 0.01)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, 30, 1e-4)
    for _ in range(29):  # the last epoch's step is never scored
        optimizer.zero_grad()
        plain_loss(network, parameters, data).backward()
        optimizer.step()
        schedule.step()
    fitted = fit_members(network, initial, data, epochs=30, patience=99)
    # The last bias cancels in every gap, so Adam moves it by rounding errors alone.
    torch.testing.assert_close(fitted[:, :-2], parameters[:, :-2], atol=1e-4, rtol=0)


def test_members_stop_at_zero_loss_and_end_as_they_would_alone():
    network = Network((1, 1), (100, 10), "elu")
    data = Comparisons.of(answered(lambda x: x @ [1, 3], 6))
    initial = network.initial(3, seeded())
    together = fit_members(network, initial, data, 1600, 50)
    alone = torch.cat([fit_members(network, row[None], data, 1600, 50) for row in initial])
    assert (
        plain_loss(network, initial, data).all() and not plain_loss(network, together, data).any()
    )
    torch.testing.assert_close(together[:, :-2], alone[:, :-2], atol=0.02, rtol=0)


def test_normalised_members_learn_diminishing_returns():
    def utility(x):
        return x.min(1)

    history, unseen = answered(utility, 60), answered(utility, 500, seed=1)
    belief = MonneOptions(members=3, epochs=300).fit_ensemble(history, (1, 1), seed=0)
    compared = belief(torch.tensor(history.indexed()[0]))
    np.testing.assert_allclose(compared.amax(1), 0, atol=1e-6)
    np.testing.assert_allclose(compared.std(1, correction=0), 1, atol=1e-6)
    gaps = belief.mean(torch.tensor(unseen.first)) - belief.mean(torch.tensor(unseen.second))
    assert np.mean((gaps > 0).numpy() == unseen.outcome) > 0.9  # a plane gets about 0.83


def test_the_duel_method_is_monotone_only_where_declared():
    first, second = np.random.default_rng(0).random((2, 15, 2))
    history = History(first, second, (first.sum(1) < second.sum(1)).astype(float))
    line, setting = np.linspace(0, 1, 9), Setting(Domain(2))
    along_first, along_second = np.c_[line, 0 * line + 0.5], np.c_[0 * line + 0.5, line]
    declared = make_strategy("monne", setting, monotone=[1, 0], epochs=100)
    assert (np.diff(declared.predict(history, along_first).mean) >= 0).all()
    assert np.diff(declared.predict(history, along_second).mean).sum() < 0
    free = make_strategy("monne", setting, epochs=100)
    assert np.diff(free.predict(history, along_first).mean).sum() < 0


@pytest.mark.parametrize(
    "options",
    [
        {"monotone": [1]},
        {"monotone": [1, 2]},
        {"monotone": True},
        {"members": 0},
        {"hidden": 100},
        {"hidden": [10, 0]},
        {"activation": "tanh"},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(PabboError, match=next(iter(options))):
        make_strategy("monne", Setting(Domain(2)), **options)
