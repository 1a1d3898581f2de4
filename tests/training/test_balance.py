"""The shapes that ranks are dealt, and the settings that only some networks can honour."""

import pickle

import numpy as np
import pytest
import torch

from pabbo.policies.checkpoint import build_network
from pabbo.policies.compass.training import CompassObjective
from pabbo.tasks.stream import Mixture, TaskStream, seeded, shape_generator, size_of
from pabbo.tasks.tastes import TastePrior, TastePriorConfig
from pabbo.training.balance import STEPS_DEALT, ShapeDealer
from pabbo.training.config import RolloutConfig
from pabbo.training.sampling import fixed_point_sums
from tests.training.launch import COMPASS, train

SOURCE = Mixture([TastePrior(TastePriorConfig())], [1.0])
ROLLOUT = RolloutConfig(95, min_duels=7, splits=5, galleries=0.1)
EFFORT = CompassObjective(build_network("compass", {}), ROLLOUT).effort()


def dealers(ranks):
    return [ShapeDealer(SOURCE, EFFORT, 0, rank, ranks) for rank in range(ranks)]


@pytest.mark.parametrize("ranks", [2, 5])
def test_every_shape_is_played_once_and_the_ranks_of_a_step_have_equal_work(ranks):
    each, steps = dealers(ranks), 2 * STEPS_DEALT
    shapes = np.array([[dealer(index) for dealer in each] for index in range(steps)])
    assert sorted(shapes.flatten()) == list(range(steps * ranks))

    def busy_share(shapes):
        costs = np.array([[each[0].cost(shape) for shape in step] for step in shapes.tolist()])
        return costs.mean() / costs.max(1).mean()

    assert busy_share(shapes) > 0.93 and busy_share(np.arange(shapes.size).reshape(-1, ranks)) < 0.8
    first_deal = [each[0].cost(shape) for shape in shapes[:STEPS_DEALT, 0].tolist()]
    assert abs(np.corrcoef(first_deal, range(STEPS_DEALT))[0, 1]) < 0.6


def test_a_resumed_rank_draws_the_tasks_of_the_shape_that_it_is_dealt():
    dealer, start = dealers(2)[1], STEPS_DEALT - 2
    in_a_worker = pickle.loads(pickle.dumps(dealers(2)[1]))
    stream = TaskStream(SOURCE, 0, 1, start, [1] * (start + 4), shapes=in_a_worker)
    for index, (tasks,) in enumerate(stream, start):
        _, count, dimensions = tasks.points.shape
        expected = size_of(SOURCE, shape_generator("tasks", 0, dealer(index)))
        assert (dimensions, 0 if tasks.landscape else count) == expected


def test_the_running_sums_for_a_gpu_are_those_of_cumsum():
    shares = (5 * torch.randn(4, 200, generator=seeded("shares"))).softmax(-1)
    torch.testing.assert_close(fixed_point_sums(shares), shares.cumsum(-1))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--precision", "bfloat16"], "cannot train in bfloat16"),
        (["--rollout.compile", "true", "--minutes", 1], "needs --steps"),
    ],
)
def test_the_compass_network_refuses_what_it_cannot_honour(flags, message, tmp_path, capsys):
    assert train(tmp_path / "run", *COMPASS, *flags) == 2
    assert message in capsys.readouterr().err
