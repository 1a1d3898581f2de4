import torch
from torch.distributions import Normal, kl_divergence

from pabbo.baselines.bayesian_layer import BayesianLinear


def seeded(seed=0):
    return torch.Generator().manual_seed(seed)


def test_divergence_matches_torch_distributions():
    layer = BayesianLinear(3, 4, seeded(), prior_deviation=0.3)
    layer.log_deviation.data.normal_(generator=seeded(1))
    expected = kl_divergence(Normal(layer.mean, layer.log_deviation.exp()), Normal(0.0, 0.3))
    torch.testing.assert_close(layer.divergence(), expected.sum())


@torch.no_grad()
def test_outputs_have_the_moments_of_a_gaussian_linear_model():
    layer = BayesianLinear(2, 1, seeded(), initial_deviation=0.5)
    inputs = torch.tensor([[1.0, -2.0], [0.0, 0.0]])
    outputs = layer.draw(40_000, seeded(1))(inputs)
    mean = inputs @ layer.mean[:2] + layer.mean[2]
    deviation = 0.5 * torch.tensor([[6.0], [1.0]]).sqrt()
    torch.testing.assert_close(outputs.mean(0), mean, atol=0.02, rtol=0)
    torch.testing.assert_close(outputs.std(0), deviation, atol=0.02, rtol=0)


def test_transform_reaches_weights_only():
    drawn = BayesianLinear(3, 8, seeded(), transform=torch.exp).draw(20, seeded(1))
    assert (drawn.weight > 0).all()
    assert (drawn.bias < 0).any()


def test_the_global_generator_is_left_alone():
    before = torch.get_rng_state()
    BayesianLinear(3, 2, seeded()).draw(5, seeded())
    assert torch.equal(before, torch.get_rng_state())
