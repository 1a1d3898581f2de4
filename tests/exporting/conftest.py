from functools import partial

import numpy as np
import pytest

import pabbo
from pabbo import Choice, Float, Int, Task, TaskPrior
from tests.policies.specialist.conftest import trained
from tests.web.conftest import browser

__all__ = ["browser"]

SPACE = {
    "sugar": Float(0, 60),
    "fat": Float(0.1, 60.1, step=0.1),
    "minutes": Int(10, 50),
    "heat": Float(1, 100, log=True),
    "flour": Choice(["wheat", "=rye, dark", "oat"]),
    "bran": Float(0, 5, when={"flour": "oat"}),
    "tin": Choice([18, 20, 24, 28], ordered=True),
    "iced": Choice([False, True]),
    "salt": Float(1.5, 1.5),
}
FACTS = {"age": Float(0, 100), "diet": Choice(["any", "light", "rich"])}


def liking(sugar, flour, options):
    misses = [options["sugar"] - sugar, options["fat"] - 40, options["minutes"] - 30]
    misses += [10 * np.log(options["heat"] / 20), options["tin"] - 24]
    return 0.5 * (options["flour"] == flour) - np.square(misses).sum(axis=0) / 20**2


def baker(rng):
    age = rng.uniform(10, 90)
    utility = partial(liking, rng.normal(60 - 0.6 * age, 3), rng.choice(["wheat", "oat"]))
    return Task(utility, {"age": age, "diet": "light" if age > 50 else "rich"})


@pytest.fixture(scope="session")
def bakers():
    return TaskPrior(SPACE, baker, ["sugar + fat <= 80"], facts=FACTS)


@pytest.fixture(scope="session")
def cakes(bakers, tmp_path_factory):
    """A specialist with every kind of parameter, and its graph."""
    folder = tmp_path_factory.mktemp("cakes")
    policy = trained(bakers, folder / "run", options=384, features=24)
    return policy, pabbo.export(policy, folder / "policy.onnx")
