import numpy as np
import pytest

import pabbo
from pabbo import Choice, Float, Int

SPACE = {
    "sugar": Float(0, 60),
    "fat": Float(0, 60),
    "minutes": Int(10, 50),
    "flour": Choice(["wheat", "rye", "oat"]),
}
CONSTRAINTS = ["sugar + fat <= 90"]
SMALL = {"prototypes": 512, "options": 192, "features": 12, "width": 8, "report_tasks": 0}
QUICK = {"tasks": 4}


def taste(sugar, fat, minutes, flour):
    def utility(options):
        misses = [options["sugar"] - sugar, options["fat"] - fat, options["minutes"] - minutes]
        return 0.4 * (options["flour"] == flour) - np.square(misses).sum(axis=0) / 20**2

    return utility


def taster(rng):
    """Two camps, at opposite ends of the space."""
    ideal, flour = ([45, 35, 20], "wheat") if rng.random() < 0.5 else ([12, 10, 40], "rye")
    return taste(*rng.normal(ideal, 6), flour)


@pytest.fixture(scope="session")
def prior():
    return pabbo.TaskPrior(SPACE, lambda rng: taster(rng), CONSTRAINTS)


@pytest.fixture(scope="session")
def policy(prior, tmp_path_factory):
    out = tmp_path_factory.mktemp("specialist")
    return pabbo.train(prior=prior, out=out, duels=6, steps=4, specialist=SMALL, validation=QUICK)


def rate(utility, option):
    return utility({name: np.array([value]) for name, value in option.items()})[0]


def play(study, utility, duels):
    for _ in range(duels):
        duel = study.ask()
        study.tell(duel, "a" if rate(utility, duel.a) > rate(utility, duel.b) else "b")
    return study


def trained(prior, out, **sizes):
    """A specialist's memory does most of its work, so it plays well after hardly a step."""
    sizes = SMALL | sizes
    return pabbo.train(prior=prior, out=out, duels=3, steps=2, specialist=sizes, validation=QUICK)
