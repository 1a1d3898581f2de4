import pytest
import torch

from pabbo.policies.checkpoint import build_network
from pabbo.policies.paper.model.network import repeats
from pabbo.policies.paper.model.reconcile import reconcile
from pabbo.tasks.stream import seeded
from tests.policies.paper import plain_paper

NETWORK = build_network("paper", {"dimensions": 3, "layers": 3}).requires_grad_(False)


def state(duels, count=9):
    """First options, second options, outcomes and candidates of two states."""
    generator = seeded("test", duels)
    points = torch.rand(2, 2 * duels + count, 3, generator=generator)
    first, second, candidates = points.split([duels, duels, count], dim=1)
    return first, second, torch.randint(3, (2, duels), generator=generator) / 2, candidates


def read(first, second, outcomes, points):
    duels = NETWORK.embed_duels(NETWORK.embed_roles(first), NETWORK.embed_roles(second), outcomes)
    return NETWORK.read(NETWORK.encode(duels), NETWORK.embed_points(points))


@pytest.mark.parametrize("duels", [0, 1, 7])
def test_reading_agrees_with_the_masked_transformer(duels):
    torch.testing.assert_close(read(*state(duels)), plain_paper.read(NETWORK, *state(duels)))


def test_pair_scores_agree_with_the_concatenating_head():
    tokens = read(*state(4, count=70))  # more than one chunk
    plain = plain_paper.score_all(NETWORK, tokens, 4, 30)
    torch.testing.assert_close(NETWORK.acquisition.score_all(tokens, 4, 30), plain)
    torch.testing.assert_close(NETWORK.acquisition.score_all(tokens, 4, 30, 1), plain[:, :1])
    pairs = torch.randint(70, (2, 11, 2), generator=seeded("pairs"))
    expected = plain[torch.arange(2)[:, None], pairs[..., 0], pairs[..., 1]]
    torch.testing.assert_close(NETWORK.acquisition(tokens, pairs, 4, 30), expected)


def test_the_acquisition_head_is_told_the_step_and_the_budget():
    tokens = read(*state(4))
    scores = [NETWORK.acquisition.score_all(tokens, *time) for time in ((4, 8), (2, 8), (8, 16))]
    assert not torch.allclose(scores[0], scores[1]) and not torch.allclose(scores[0], scores[2])


def test_neither_the_slots_nor_the_order_of_the_duels_matter_but_the_answers_do():
    first, second, outcomes, points = state(7)
    assert set(outcomes.flatten().tolist()) == {0.0, 0.5, 1.0}
    tokens = read(first, second, outcomes, points)
    torch.testing.assert_close(read(second, first, 1 - outcomes, points), tokens)
    torch.testing.assert_close(
        read(first.flip(1), second.flip(1), outcomes.flip(1), points), tokens
    )
    assert not torch.allclose(read(first, second, 1 - outcomes, points), tokens, atol=1e-3)


def test_repeats_are_the_asked_pairs_in_either_order_and_the_diagonal():
    points = state(0, count=3)[3][:1]
    barred = repeats(points, points[:, [2]], points[:, [0]])
    assert barred[0].int().tolist() == [[1, 0, 1], [0, 1, 0], [1, 0, 1]]


def test_reconciled_utilities_maximise_the_bradley_terry_posterior():
    means, outcomes = torch.tensor([[0.0, 1.0, 0.5, 2.0]]), torch.tensor([[1.0, 0.5, 0.0]])
    pairs = torch.tensor([[[0, 1], [1, 2], [2, 0]]])
    utilities = reconcile(means, pairs, outcomes)[0].requires_grad_()
    gaps = utilities[pairs[..., 0]] - utilities[pairs[..., 1]]
    likelihood = torch.distributions.Bernoulli(logits=gaps, validate_args=False).log_prob(outcomes)
    (likelihood.sum() + torch.distributions.Normal(means, 2.0).log_prob(utilities).sum()).backward()
    assert utilities.grad.abs().max() < 1e-3
    assert utilities[0] > utilities[1] and utilities[3] == 2
