"""A belief that is carried from answer to answer, and still depends on the history alone."""

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from pabbo.methods import make_strategy
from pabbo.policies.checkpoint import load_policy
from pabbo.policies.compass.inference import one_pass
from pabbo.policies.compass.inference.strategy import LONGEST_CHAIN
from pabbo.policies.compass.model.encoder import encode
from pabbo.policies.compass.training import environment
from pabbo.policies.compass.training.rollout import roll_out
from pabbo.shipped import DEFAULT_POLICY
from pabbo.strategy import Domain, History, Setting, plus_gallery
from pabbo.tasks.stream import seeded
from pabbo.tasks.tastes import TastePrior, TastePriorConfig

POINTS = np.random.default_rng(0).random((6, 3))
QUESTIONS = st.lists(st.tuples(st.integers(0, 2), st.integers(2, 4), st.booleans()), max_size=4)
"""The first of some `POINTS` in a row, how many they are, and whether the first one wins."""


def history_of(questions):
    history = History.empty(3)
    for start, size, first_wins in questions:
        history = plus_gallery(history, POINTS[start : start + size], int(not first_wins))
    return history


def fresh():
    return make_strategy("pabbo", Setting(Domain(3)))


@pytest.fixture
def passes(monkeypatch):
    """The number of answers in each pass that a study makes."""
    made = []

    def counted(layers, answers, *rest):
        made.append(answers.tied.shape[1])
        return encode(layers, answers, *rest)

    monkeypatch.setattr(one_pass, "encode", counted)
    return made


@settings(derandomize=True, deadline=None, max_examples=40)
@given(QUESTIONS, QUESTIONS, QUESTIONS)
def test_what_was_read_before_changes_nothing(common, one, other):
    used, history = fresh(), history_of(common + other)
    used.predict(history_of(common + one), POINTS)
    assert np.array_equal(used.predict(history, POINTS), fresh().predict(history, POINTS))


@settings(derandomize=True, deadline=None, max_examples=200)
@given(QUESTIONS, QUESTIONS, QUESTIONS)
def test_two_histories_share_the_pairs_of_their_common_questions(common, one, other):
    alike = [*common]
    for mine, theirs in zip(one, other, strict=False):
        if mine != theirs:
            break
        alike.append(mine)
    shared = history_of(common + one).shared_pairs(history_of(common + other))
    assert shared == len(history_of(alike))


def test_an_answer_or_an_undo_costs_one_pass_and_a_long_history_is_read_at_once(passes):
    strategy, questions = fresh(), [(0, 2, True), (1, 3, False), (2, 2, True)]
    for asked in (0, 1, 2, 3, 2):
        strategy.predict(history_of(questions[:asked]), POINTS)
    assert passes == [0, 1, 3, 4, 3]
    strategy.predict(history_of([(0, 2, True)] * (LONGEST_CHAIN + 1)), POINTS)
    assert passes[5:] == [LONGEST_CHAIN + 1]


def test_a_study_carries_the_belief_as_training_does(monkeypatch):
    monkeypatch.setattr(environment, "reads_knowledge", lambda layers: False)
    layers = load_policy(DEFAULT_POLICY).network.requires_grad_(False).layers()
    tasks = TastePrior(TastePriorConfig(3, 3, pool_share=0)).draw(1, seeded("carry"))
    batch, strategy = environment.Environment(layers, tasks, 1, seeded("carry")), fresh()
    summary = strategy._encoding.summary(None, None)
    mean, deviation = (torch.tensor(x).float() for x in summary[:2])
    no_hint = batch.space.hint._make(torch.zeros(3, 1, 3))
    batch.space = batch.space._replace(mean=mean, deviation=deviation, hint=no_hint)

    answers, _, _, carried = roll_out(batch, torch.ones(1, 8, dtype=bool), explore=False).transcript
    winners, losers = (side.points[0].double().numpy() for side in answers[:2])
    history = History(winners, losers, 1 - answers.tied[0].double().numpy() / 2)
    expected, at_once = (encode(layers, answers, batch.space, x) for x in (carried[8], None))
    found = strategy.recommend_untried(history)
    np.testing.assert_allclose(found, expected.estimates[-1][0], atol=1e-3)
    assert np.abs(found - at_once.estimates[-1][0].numpy()).max() > 1e-3
