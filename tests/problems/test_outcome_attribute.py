import numpy as np
import pytest
import torch
from scipy.optimize import differential_evolution

from pabbo import PabboError
from pabbo.baselines.matern import Matern
from pabbo.problems import attribute
from pabbo.problems.data import data_root
from pabbo.problems.outcome import PAPER_PROBLEMS


def designs(dimensions, count=4000):
    """Random designs, many of them on the faces and corners of the cube."""
    return np.clip(np.random.default_rng(0).uniform(-0.5, 1.5, (count, dimensions)), 0, 1)


@pytest.mark.parametrize("name", PAPER_PROBLEMS)
def test_differential_evolution_reaches_the_optimum_and_no_further(name):
    problem = PAPER_PROBLEMS[name]
    found = -differential_evolution(
        lambda x: -problem.value(problem.measure(np.clip(x.T, 0, 1))),
        [(-0.05, 1.05)] * problem.dimensions,
        rng=0,
        tol=1e-10,
        polish=False,
        vectorized=True,
        updating="deferred",
    ).fun
    assert found <= problem.optimum + 1e-12 * abs(problem.optimum)
    assert found == pytest.approx(problem.optimum, rel=1e-7)


@pytest.mark.parametrize("name", PAPER_PROBLEMS)
def test_the_utility_increases_in_every_outcome_that_it_meets(name):
    problem = PAPER_PROBLEMS[name]
    outcomes = problem.outcomes(torch.tensor(designs(problem.dimensions))).requires_grad_()
    (slopes,) = torch.autograd.grad(problem.utility(outcomes).sum(), outcomes)
    assert (slopes >= 0).all() and (slopes > 0).double().mean() > 0.95


def test_outcomes_by_hand():
    centre = PAPER_PROBLEMS["vlmop3-exponential"].measure(np.full((1, 2), 0.5))
    np.testing.assert_allclose(centre, [[0, -(2 + 1 / 27 + 15), 0.1]], atol=1e-12)
    osy = PAPER_PROBLEMS["osy-quadratic"].measure(designs(6))
    assert osy.min() >= 0 and (osy.min(0) < 0.01 * osy.max(0)).all()
    vehicle = PAPER_PROBLEMS["vehicle-kumaraswamy"].measure(designs(5))
    np.testing.assert_allclose([vehicle.min(0), vehicle.max(0)], [[0] * 3, [1] * 3], atol=0.01)


@pytest.mark.parametrize("name", ["dtlz1", "car-side-impact"])
def test_attributes_stay_between_their_worst_and_best(name):
    problem = attribute.PROBLEMS[name](0)
    values = problem.attributes(designs(problem.dimensions))
    shares = (values - problem.worst) / (problem.best - problem.worst)
    assert shares.min() >= 0 and shares.max() <= 1 and (np.ptp(shares, axis=0) > 0.7).all()


def test_the_exoskeletons_kernels_are_the_most_probable_and_predict_unseen_gaits():
    if not (data_root() / "exoskeleton").is_dir():
        pytest.skip("needs `pabbo data exoskeleton`")
    gaits, values = attribute.read_gaits()
    logarithms = torch.tensor(attribute.EXOSKELETON_KERNELS).log().requires_grad_()
    kernel, points = Matern.from_logarithms(logarithms), torch.tensor(gaits)
    covariance = kernel(points, points) + kernel.noise * torch.eye(len(gaits))
    targets = torch.tensor((values - values.mean(0)) / values.std(0)).T
    evidence = torch.distributions.MultivariateNormal(0 * targets, covariance).log_prob(targets)
    prior = (logarithms - torch.tensor([1.0] * 5 + [0.5] * 2).log()).square().sum() / (2 * 1.5**2)
    assert torch.autograd.grad(evidence.sum() - prior, logarithms)[0].abs().max() < 2
    precision = covariance.detach().inverse()
    weights = (precision @ targets[..., None])[..., 0]
    left_out_errors = weights / precision.diagonal(dim1=1, dim2=2)
    assert (1 - left_out_errors.square().mean(1) > torch.tensor([0.82, 0.28, 0.19, 0.49])).all()
    fitted = (targets - kernel.noise.detach()[:, 0] * weights).T.numpy()
    found = attribute.exoskeleton(0, 4).attributes(gaits)
    np.testing.assert_allclose(found, fitted * values.std(0) + values.mean(0), atol=1e-6)


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "pabbo data"), ("1 2 3", "542 rows"), ("<html>", "Cannot read")]
)
def test_missing_or_wrong_gaits_are_named(tmp_path, monkeypatch, content, cause):
    monkeypatch.setenv("PABBO_DATA", str(tmp_path))
    if content:
        (tmp_path / "exoskeleton").mkdir()
        (tmp_path / "exoskeleton" / "inputs.txt").write_text(content)
    with pytest.raises(PabboError, match=cause):
        attribute.exoskeleton(0)
