import pytest
import torch

from pabbo import PabboError
from pabbo.tasks.rich import RichPrior, RichPriorConfig
from pabbo.tasks.rich.draws import Draws
from pabbo.tasks.rich.prior import climb


def draw(dimensions, count, pool_share=0.0, seed=0):
    prior = RichPrior(RichPriorConfig(dimensions, dimensions, pool_share))
    return prior.draw(count, torch.Generator().manual_seed(seed))


@pytest.fixture(scope="module")
def tasks():
    return draw(3, 600)


def test_a_batch_is_a_function_of_its_generator():
    assert torch.equal(draw(4, 3).utilities, draw(4, 3).utilities)
    assert not torch.equal(draw(4, 3).utilities, draw(4, 3, seed=1).utilities)


def test_the_landscape_agrees_with_the_points_and_the_best_is_hard_to_beat(tasks):
    torch.testing.assert_close(tasks.landscape.utility(tasks.points), tasks.utilities)
    others = torch.rand(600, 1000, 3, generator=torch.Generator().manual_seed(1))
    found = tasks.landscape.utility(tasks.landscape.snap(others)).amax(-1)
    assert (found > tasks.best + 1e-3).float().mean() < 0.05


def test_optima_do_not_favour_the_centre(tasks):
    relief = tasks.landscape.relief(tasks.points)
    draws = Draws(600, torch.Generator().manual_seed(2))
    optima, _ = climb(tasks.landscape, tasks.points, relief, draws)
    offsets = (optima - 0.5).abs()
    assert (offsets < 0.25).float().mean() < 0.5
    assert 0.1 < (offsets == 0.5).float().mean() < 0.5
    assert optima.mean().item() == pytest.approx(0.5, abs=0.04)


def test_some_tasks_have_ties_discrete_inputs_and_idle_inputs(tasks):
    def share(flags):
        return flags.float().mean().item()

    assert 0.05 < share((tasks.utilities.sort().values.diff() == 0).float().mean(-1) > 0.3) < 0.4
    assert share(tasks.landscape.one_hot.any(-1)) > 0.005
    assert share((tasks.landscape.intervals > 0).any(-1)) > 0.03
    moved = tasks.points.clone()
    moved[..., 0] = moved[..., 0].flip(1)
    assert 0.01 < share((tasks.landscape.utility(moved) == tasks.utilities).all(-1)) < 0.3


@pytest.mark.parametrize("dimensions", [1, 64])
@pytest.mark.parametrize("pool_share", [0.0, 1.0])
def test_the_ends_of_the_range_are_finite(dimensions, pool_share):
    batch = draw(dimensions, 8, pool_share)
    assert batch.points.shape[-1] == dimensions and (batch.landscape is None) == pool_share
    assert ((batch.points >= 0) & (batch.points <= 1)).all()
    assert batch.utilities.isfinite().all() and (batch.best >= batch.utilities.amax(-1)).all()


def test_a_bad_range_is_refused():
    with pytest.raises(PabboError, match="max_dimensions"):
        RichPriorConfig(3, 65)
