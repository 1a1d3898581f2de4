from dataclasses import replace

import numpy as np
import pytest
import torch
from gpytorch.kernels import MaternKernel, RBFKernel
from scipy.stats import ks_2samp

from pabbo.tasks.gp_prior import SMOOTHNESS, GPPrior, GPPriorConfig, correlation
from pabbo.tasks.stream import seeded
from tests.policies.paper import plain_paper


@pytest.mark.parametrize("dimensions", [1, 3, 64])
def test_the_planted_optimum_is_the_best_point(dimensions):
    tasks = GPPrior(GPPriorConfig(dimensions, points=200)).draw(50, seeded("test"))
    assert (tasks.utilities <= tasks.best[:, None]).all() and (tasks.best.abs() <= 5).all()
    torch.testing.assert_close(tasks.utilities.amax(1), tasks.best, atol=1e-4, rtol=0)
    assert tasks.points.min() >= 0 and tasks.points.max() <= 1
    again = tasks.landscape.utility(tasks.points[:, 7:9].double())
    torch.testing.assert_close(again, tasks.utilities[:, 7:9], atol=1e-3, rtol=0)


@pytest.mark.parametrize("kernel", range(4))
def test_kernels_and_their_spectra_are_gpytorchs(kernel):
    reference = RBFKernel() if kernel == 3 else MaternKernel(nu=SMOOTHNESS[kernel])
    reference.lengthscale = 1.0
    offsets = torch.tensor([[0.1, 0.2], [0.6, -0.5], [1.5, 0.3]])
    expected = reference(torch.zeros(1, 2), offsets).to_dense().detach()
    torch.testing.assert_close(
        correlation(offsets.norm(dim=1)[None], torch.tensor([kernel])), expected
    )

    draws = GPPrior(GPPriorConfig(2)).landscapes(2000, seeded("test"))
    frequencies = (draws.frequencies * draws.lengthscales[..., None])[draws.kernel == kernel]
    bochner = (offsets @ frequencies).cos().mean((0, 2))
    torch.testing.assert_close(bochner, expected[0], atol=0.01, rtol=0)


def test_draws_have_the_distribution_of_exact_gp_samples():
    def statistics(tasks):
        """Regrets at a random point and beside the optimum, and the spread of a task."""
        regrets = tasks.best[:, None] - tasks.utilities
        optimum = tasks.points[torch.arange(len(regrets)), regrets.argmin(1)]
        neighbour = (tasks.points - optimum[:, None]).norm(dim=-1).argsort(1)[:, 1:2]
        return regrets[:, 0], regrets.gather(1, neighbour)[:, 0], regrets.std(1), tasks.best

    plain = statistics(plain_paper.draw_tasks(1200, 24, 2, np.random.default_rng(0)))
    fast = GPPrior(GPPriorConfig(2, points=24)).draw(4000, seeded("test"))
    for ours, theirs in zip(statistics(fast), plain, strict=True):
        assert ks_2samp(ours, theirs).pvalue > 0.005
    # The comparison has the power to notice a wrong amplitude.
    louder = replace(fast.landscape, amplitudes=1.4 * fast.landscape.amplitudes)
    wrong = replace(fast, utilities=louder.utility(fast.points))
    assert ks_2samp(statistics(wrong)[2], plain[2]).pvalue < 0.005
