"""Minimise a costly objective with the help of an expert, who is simulated here."""

import math

import pabbo
from pabbo import ExpertSearch


def cost(option: dict) -> float:
    """What an experiment would measure. It is least at 170 degrees and 30 minutes."""
    return ((option["degrees"] - 170) / 50) ** 2 + math.log(option["minutes"] / 30) ** 2


def hunch(option: dict) -> float:
    """What the expert believes: about right, but a little too hot."""
    return cost(option | {"degrees": option["degrees"] - 10})


space = {"degrees": pabbo.Float(100, 250), "minutes": pabbo.Float(5, 120, log=True)}
search = ExpertSearch(space, minimize=True, seed=0)

for _ in range(30):
    a, b = search.ask_expert()
    search.tell_expert(a, b, "a" if hunch(a) < hunch(b) else "b")

for _ in range(20):
    option = search.ask()
    search.tell(option, cost(option))

best, value = search.best()
print(f"{best['degrees']:.0f} degrees for {best['minutes']:.0f} minutes costs {value:.3f}")
