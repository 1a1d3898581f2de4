"""The network with a start, reuse, directions and an exact judge."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch

from pabbo import Float, Study
from pabbo.methods import make_strategy
from pabbo.policies.checkpoint import build_network, load_policy
from pabbo.policies.compass.model.candidates import FIRST, SECOND
from pabbo.policies.compass.model.encoder import encode
from pabbo.policies.compass.model.layers import Layers
from pabbo.policies.compass.model.observations import Known
from pabbo.policies.compass.training import rollout
from pabbo.policies.compass.training.environment import Environment
from pabbo.policies.policy_file import read_policy
from pabbo.shipped import DEFAULT_POLICY
from pabbo.strategy import Domain, History, Knowledge, Setting
from pabbo.tasks.people import varied
from pabbo.tasks.stream import seeded
from pabbo.tasks.tastes import TastePrior, TastePriorConfig

WITHOUT_KNOWLEDGE = Path(__file__).parents[2] / "fixtures" / "compass-policy-v1.safetensors"
NETWORK = load_policy(DEFAULT_POLICY).network.requires_grad_(False)
ITEMS = np.random.default_rng(0).random((60, 3))
DOMAINS = {"box": Domain(3), "pool": Domain(3, ITEMS)}
EMPTY = History.empty(3)


def episodes(network, pool, count, duels):
    tasks = TastePrior(TastePriorConfig(3, 3, pool_share=pool)).draw(count, seeded("test", pool))
    batch = Environment(network.layers(), tasks, 1, seeded("test"), partial(varied, exact=0.5))
    return batch, rollout.roll_out(batch, torch.zeros(count, duels, dtype=bool), explore=False)


def on_numpy(value):
    if isinstance(value, tuple):
        return value._make(map(on_numpy, value))
    if isinstance(value, torch.Tensor):
        return (value.double() if value.is_floating_point() else value).numpy()
    return value


@pytest.mark.parametrize("pool", [0, 1])
def test_training_obeys_the_rules_and_believes_what_a_study_would(pool):
    batch, played = episodes(NETWORK, pool, 48, 5)
    known, answers = batch.space.known, played.transcript.answers
    assert all(0 < flag.mean() < 1 for flag in (known.has_start, known.reuse, known.exact))
    ids = torch.stack([answers.winners.ids, answers.losers.ids], -1).flatten(1).tolist()
    for row, start, has_start, reuse in zip(
        ids, known.start.ids, known.has_start, known.reuse, strict=True
    ):
        assert not has_start or start.item() in row[:2]
        assert not reuse or np.diff([len(set(row[:n])) for n in range(2, 11, 2)]).max() <= 1

    expected = encode(batch.layers, answers, batch.space).posterior.shown_mean
    layers = Layers.of(NETWORK.config, read_policy(DEFAULT_POLICY).weights)
    found = encode(layers, on_numpy(answers), on_numpy(batch.space)).posterior.shown_mean
    np.testing.assert_allclose(found[:, :-1], expected[:, :-1], atol=5e-3)


def test_padding_changes_nothing_that_is_known():
    batch, played = episodes(NETWORK, 0, 24, 3)
    layers, draws = batch.layers, rollout.candidate_draws(batch)
    pairs, time = (layers.constant(FIRST), layers.constant(SECOND)), rollout.clock(layers, 5)
    for count in (0, 3):
        answers = rollout.first_answers(played.transcript.answers, count)
        plain, padded = (
            rollout.describe_candidates(batch, each, None, draws, pairs, time)
            for each in (answers, answers.padded(layers, 4))
        )
        ends = (each.options.points[:, FIRST[2] :] for each in (plain, padded))
        torch.testing.assert_close(*ends, atol=5e-3, rtol=0)


def test_knowing_nothing_is_the_same_as_not_being_told():
    batch, played = episodes(NETWORK, 0, 4, 3)
    nothing = Known.nothing(batch.layers, batch.space.mean)
    one, other = (
        encode(batch.layers, played.transcript.answers, batch.space._replace(known=known))
        for known in (None, nothing)
    )
    torch.testing.assert_close(one.estimates, other.estimates)


def test_the_new_layers_start_with_no_effect():
    trained = load_policy(WITHOUT_KNOWLEDGE).network.requires_grad_(False)
    grown = build_network("compass", {"knowledge": True}).requires_grad_(False)
    grown.load_state_dict(trained.state_dict(), strict=False)
    batch, played = episodes(trained, 0, 4, 3)
    one, other = (
        encode(network.layers(), played.transcript.answers, batch.space).estimates[-1]
        for network in (trained, grown)
    )
    torch.testing.assert_close(one, other)


@pytest.mark.parametrize("weights", [DEFAULT_POLICY, WITHOUT_KNOWLEDGE])
@pytest.mark.parametrize("kind", DOMAINS)
def test_a_start_and_a_direction_move_the_first_guess(weights, kind):
    def guess(**known):
        setting = Setting(DOMAINS[kind], checkpoint=weights, knowledge=Knowledge(**known))
        return make_strategy("pabbo", setting).recommend_untried(EMPTY)

    start, up = ITEMS[ITEMS.sum(axis=1).argmin()], np.array([0.0, 1.0, 0.0])
    assert np.linalg.norm(guess(start=start) - start) < 0.7 * np.linalg.norm(guess() - start)
    assert guess(directions=-up)[1] < 0.4 < 0.6 < guess(directions=up)[1]


@pytest.mark.parametrize("kind", DOMAINS)
def test_answers_overrule_a_wrong_direction(kind):
    history = History(ITEMS[:6], ITEMS[6:12], 1.0 * (ITEMS[:6, 0] < ITEMS[6:12, 0]))
    setting = Setting(DOMAINS[kind], knowledge=Knowledge(directions=np.array([1.0, 0, 0])))
    assert make_strategy("pabbo", setting).recommend_untried(history)[0] < 0.4


def test_a_direction_reaches_the_network_through_a_constraint():
    parts = {name: Float(0, 100) for name in "abc"}
    rule = ["a + b + c == 100"]
    low, high = (
        Study(parts, constraints=rule, start={"a": 30, "b": 30, "c": 40}, prefer={"c": word})
        for word in ("low", "high")
    )
    assert low.best(untried=True)["c"] + 10 < high.best(untried=True)["c"]
