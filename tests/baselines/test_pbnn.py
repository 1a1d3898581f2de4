import math
import runpy
from pathlib import Path

import numpy as np
import pytest
import torch
from scipy.special import ndtr
from scipy.stats import bernoulli, entropy, norm, spearmanr
from torch.distributions import Normal

from pabbo import ExpertSearch
from pabbo.baselines.likelihood import duel_log_likelihood
from pabbo.baselines.pbnn import PBNNStrategy
from pabbo.baselines.pbnn.gp_bald import probit_bald
from pabbo.baselines.pbnn.network import BayesianNetwork, Training, seeded
from pabbo.baselines.pbnn.optimizer import (
    combined_loss,
    expected_improvement,
    expert_weight,
    standard_scores,
)
from pabbo.baselines.pbnn.strategy import pbald
from pabbo.errors import PabboError
from pabbo.maths import expected_excess
from pabbo.space import Choice, Float, Items
from pabbo.strategy import Domain, History, Setting


def bowl(points):
    return -((points - 0.4) ** 2).sum(axis=-1)


def bowl_history(count, seed=0):
    first, second = np.random.default_rng(seed).random((2, count, 2))
    return History(first, second, 1.0 * (bowl(first) > bowl(second)))


def test_pbald_is_the_mutual_information_of_the_joint_table():
    gaps = 3 * torch.randn(7, 1, generator=torch.Generator().manual_seed(0), dtype=torch.float64)
    joint = torch.cat([gaps.sigmoid(), (-gaps).sigmoid()], dim=1).numpy() / 7
    independent = np.outer(joint.sum(axis=1), joint.sum(axis=0))
    assert pbald(gaps).item() == pytest.approx(entropy(joint.ravel(), independent.ravel()))
    assert pbald(torch.tensor([[200.0], [-200.0]])).item() == pytest.approx(math.log(2), abs=1e-4)


@pytest.mark.parametrize(("mean", "variance"), [(0, 1), (1, 4), (-3, 0.5), (2, 50)])
def test_probit_bald_matches_quadrature(mean, variance):
    probability = ndtr(norm.ppf((np.arange(4000) + 0.5) / 4000, mean, variance**0.5))
    expected = bernoulli.entropy(probability.mean()) - bernoulli.entropy(probability).mean()
    assert probit_bald(np.array(mean), np.array(variance)) == pytest.approx(expected, abs=3e-3)


def test_training_takes_the_steps_that_autograd_and_torchs_adam_would():
    duels, points, targets = bowl_history(9), bowl_history(3, 1).first, np.array([1.0, 0, -1])
    duels.outcome[0], duels.first[1] = 0.5, duels.second[2]
    ours, theirs = (BayesianNetwork(Domain(2), [5, 3], seeded(0)) for _ in range(2))
    ours.fit(
        combined_loss(duels, points, targets, 0.5), Training([5, 3], 1, 0.05, 0.3), 6, seeded(1)
    )

    generator, sizes = seeded(1), [layer.mean.numel() for layer in theirs.layers]
    adam = torch.optim.Adam([p for layer in theirs.layers for p in layer.parameters()], 0.05)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(adam, 6, 0.005)
    for _ in range(6):
        features = torch.tensor(theirs.standardize(np.vstack([duels.first, duels.second, points])))
        noises = torch.randn(sum(sizes), generator=generator).split(sizes)
        for layer, noise in zip(theirs.layers, noises, strict=True):
            weight = layer.mean + layer.log_deviation.exp() * noise.view_as(layer.mean)
            outputs = features @ weight[:-1] + weight[-1]
            features = outputs.tanh()
        gaps = outputs[:9, 0] - outputs[9:18, 0]
        expert = -duel_log_likelihood(gaps, torch.tensor(duels.outcome)).sum()
        measured = -Normal(outputs[18:, 1], 0.1).log_prob(torch.tensor(targets)).sum()
        divergence = sum(layer.divergence() for layer in theirs.layers)
        adam.zero_grad()
        (expert / 5 + 4 * measured / 5 + 0.3 * divergence).backward()
        adam.step()
        schedule.step()
    for one, other in zip(ours.layers, theirs.layers, strict=True):
        torch.testing.assert_close(one.state_dict(), other.state_dict(), atol=1e-4, rtol=0)


def test_monte_carlo_improvement_matches_the_closed_form():
    draws = 0.3 + 2 * torch.randn(200_000, 1, generator=torch.Generator().manual_seed(0))
    exact = expected_excess(torch.tensor(0.3 - 1), torch.tensor(2.0))
    assert expected_improvement(draws, 1.0).item() == pytest.approx(exact.item(), abs=0.01)


def test_the_experts_weight_starts_at_a_half_and_decays():
    assert [expert_weight(0.5, j) for j in (1, 2, 3)] == pytest.approx([1 / 2, 1 / 3, 1 / 5])


def test_the_network_learns_the_order_of_a_bowl():
    points = np.random.default_rng(1).random((200, 2))
    prediction = PBNNStrategy(Setting(Domain(2))).predict(bowl_history(60), points)
    assert spearmanr(prediction.mean, bowl(points)).statistic > 0.85


def test_resuming_across_a_restart_or_an_undo_changes_nothing():
    def make():
        return PBNNStrategy(Setting(Domain(2)), widths=[4], steps=1)

    full, used = bowl_history(23), make()
    for end in (0, 18, 19, 21, 23, 22, 20):
        history = History(full.first[:end], full.second[:end], full.outcome[:end])
        expected = make().predict(history, full.first)
        np.testing.assert_array_equal(used.predict(history, full.first), expected)


def test_the_example_finds_a_low_cost():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "expert_search.py"))
    assert example["value"] < 0.03


@pytest.mark.parametrize("minimize", [False, True])
def test_a_table_is_measured_once_each_and_the_best_is_kept(minimize):
    search = ExpertSearch(Items([{"id": n, "x": n} for n in range(4)], id="id"), minimize=minimize)
    for _ in range(4):
        option = search.ask()
        assert option == search.ask()
        search.tell(option, option["x"])
    assert sorted(value for _, value in search.measurements) == [0, 1, 2, 3]
    assert search.best()[1] == (0 if minimize else 3)


def test_bad_input_is_refused_and_leaves_no_trace():
    search = ExpertSearch({"x": Float(0, 1), "kind": Choice(["a", "b", "c"])})
    a, b = search.ask_expert()
    for cause, call in {
        "'a', 'b' or 'tie'": lambda: search.tell_expert(a, b, "left"),
        "different": lambda: search.tell_expert(a, a, "a"),
        "finite": lambda: search.tell(a, math.nan),
        "outside": lambda: search.tell(a | {"x": 2}, 1.0),
        "Nothing has been measured": search.best,
        "decay": lambda: ExpertSearch({"x": Float(0, 1)}, decay=2),
        "widths": lambda: PBNNStrategy(Setting(Domain(1)), widths=7),
    }.items():
        with pytest.raises(PabboError, match=cause):
            call()
    assert search.ask_expert() == (a, b)


def test_an_early_question_does_not_shut_out_the_expert():
    early, late = (ExpertSearch({"x": Float(0, 1)}) for _ in range(2))
    early.ask()
    for search in (early, late):
        search.tell_expert({"x": 0.2}, {"x": 0.9}, "a")
    assert early.ask() == late.ask()


def test_a_huge_penalty_keeps_its_place_among_the_scores():
    assert standard_scores(np.array([-1e299, 1.0])).tolist() == [-1, 1]
