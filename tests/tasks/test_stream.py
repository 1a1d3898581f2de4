import pytest
import torch

from pabbo.tasks.gp_prior import GPPrior, GPPriorConfig
from pabbo.tasks.stream import Mixture, TaskStream, seeded

PRIORS = [GPPrior(GPPriorConfig(dimensions, points=4, features=4)) for dimensions in (1, 2, 3)]


def optima(seed=0, rank=0, start=0):
    stream = TaskStream(PRIORS[0], seed, rank, start, sizes=[3, 3, 2, 2], batches=2)
    return [tuple(tasks.best.tolist()) for step in stream for tasks in step]


def test_a_batch_is_a_pure_function_of_seed_rank_and_index():
    before = torch.get_rng_state()
    assert [len(batch) for batch in optima()] == [3, 3, 3, 3, 2, 2, 2, 2]
    assert optima(start=3) == optima()[6:]
    assert len({*optima(), *optima(seed=1), *optima(rank=1)}) == 24
    assert torch.equal(torch.get_rng_state(), before)


def test_a_mixture_follows_its_weights():
    mixture, generator = Mixture(PRIORS, [3.0, 0.0, 1.0]), seeded("test")
    drawn = [mixture.draw(1, generator).points.shape[-1] for _ in range(300)]
    assert drawn.count(1) / 300 == pytest.approx(0.75, abs=0.07)
    assert 2 not in drawn
