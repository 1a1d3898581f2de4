"""Training must make every tensor on the tasks' device. This is checked without a GPU."""

import pytest
import torch
from torch.overrides import TorchFunctionMode

from pabbo.policies.architectures import ARCHITECTURES
from pabbo.policies.checkpoint import build_network
from pabbo.tasks.gp_prior import GPPrior, GPPriorConfig
from pabbo.tasks.rich import RichPrior, RichPriorConfig
from pabbo.tasks.stream import seeded
from pabbo.tasks.tastes import TastePrior, TastePriorConfig
from pabbo.training.config import RolloutConfig
from pabbo.training.module import MetaTraining
from tests.training.launch import ROOT
from tests.training.operator_counts import counting

FACTORIES = "arange empty eye full linspace logspace ones rand randint randn randperm tensor zeros"
FACTORIES += " as_tensor tril_indices triu_indices"
SOURCES = {
    "gp": GPPrior(GPPriorConfig(2, points=32)),
    "box": RichPrior(RichPriorConfig(min_dimensions=2, max_dimensions=2, pool_share=0)),
    "taste": TastePrior(TastePriorConfig(2, 2, pool_share=0)),
    "pool": RichPrior(RichPriorConfig(min_dimensions=2, max_dimensions=2, pool_share=1)),
}


class NoDefaultDevice(TorchFunctionMode):
    """Fails on a tensor that would be left on the CPU when the tasks are on a GPU."""

    def __init__(self, refused):
        super().__init__()
        self.refused = refused

    def __torch_function__(self, function, types, args=(), kwargs=None):
        kwargs, name = kwargs or {}, getattr(function, "__name__", "")
        if name in FACTORIES.split() and not isinstance(kwargs.get("device"), torch.device):
            raise AssertionError(f"torch.{name} does not take its device from a tensor")
        assert name not in self.refused, f"{name}() names a device"
        return function(*args, **kwargs)


def step(architecture, source, network_hook=None, **settings):
    network = build_network(architecture, {"layers": 2} if architecture == "paper" else {})
    if network_hook:
        network.norm.register_forward_hook(network_hook)
    config = RolloutConfig(duels=4, trajectories=2, candidates=16, splits=1, noise=0.1, **settings)
    objective = ARCHITECTURES[architecture].part("objective")(network, config)
    return play(objective, SOURCES[source])


def play(objective, source, refused=("cpu", "cuda", "numpy")):
    tasks, generator = source.draw(2, seeded("test")), seeded("rollout")
    with NoDefaultDevice(refused):
        for losses in (objective.warm_up, objective.reinforce):
            for part in losses(tasks, generator):
                part.loss.backward()
        return objective.validate(tasks, 3, generator)


@pytest.mark.parametrize("architecture", ["paper", "universal", "compass"])
@pytest.mark.parametrize("source", SOURCES)
def test_objectives_take_the_device_from_the_tasks(architecture, source):
    other = {"reward": "ranking", "estimator": "paper", "min_duels": 2} if source == "pool" else {}
    regrets = step(architecture, source, **other)
    assert (regrets.simple >= 0).all() and (regrets.recommended >= regrets.simple).all()


@pytest.mark.parametrize("source", ["taste", "pool"])
def test_galleries_take_the_device_from_the_tasks(source):
    assert (step("compass", source, galleries=1.0).simple >= 0).all()


def test_a_specialist_takes_the_device_from_the_tasks():
    sizes, prior = {"prototypes": 64, "options": 32}, f"{ROOT}/examples/lamps.py:prior"
    run = MetaTraining.from_recipe(
        "specialise", prior=prior, steps=1, duels=3, specialist=sizes
    ).prepared
    objective = run.make_objective(run.start.network, run.config.rollout)
    regrets = play(objective, run.sources.training, refused=["cuda"])  # Its belief runs in NumPy.
    assert regrets.recommended.isfinite().all()


@pytest.mark.parametrize("architecture", ["paper", "universal", "compass"])
def test_a_diverged_network_reaches_its_loss(architecture):
    network = build_network(architecture, {})
    for weight in network.parameters():
        torch.nn.init.constant_(weight, torch.nan)
    config = RolloutConfig(duels=3, trajectories=2, candidates=16, splits=1)
    objective = ARCHITECTURES[architecture].part("objective")(network, config)
    parts = objective.reinforce(SOURCES["box"].draw(2, seeded("test")), seeded("rollout"))
    assert sum(part.loss for part in parts).isnan()


def test_a_policy_step_of_the_papers_network_seldom_waits_for_the_device():
    run = MetaTraining.from_recipe("tiny", duels=12).prepared
    objective = run.make_objective(run.start.network, run.config.rollout)
    tasks = run.sources.training.draw(2, seeded("test"))
    with counting() as counts:
        for part in objective.reinforce(tasks, seeded("rollout")):
            part.loss.backward()
    assert 0 < counts.waits.total() <= 4 and counts.calls > 100


def test_a_tensor_on_the_wrong_device_is_caught():
    with pytest.raises(AssertionError, match=r"torch\.zeros"):
        step("paper", "gp", lambda module, inputs, output: output + torch.zeros(64))


def test_tasks_move_whole_to_another_device():
    meta = torch.device("meta")
    gp, *boxes = (SOURCES[name].draw(2, seeded("a")).to(meta) for name in ("gp", "box", "taste"))
    assert all(x.is_meta for x in (gp.points, gp.utilities, gp.best, *vars(gp.landscape).values()))
    for box in boxes:
        held = [x for part in box.landscape.modules() for x in vars(part).values()]
        assert box.landscape.ideal.is_meta and not any(map(torch.is_tensor, held))
        assert box.landscape.utility(box.landscape.snap(box.points)).is_meta
