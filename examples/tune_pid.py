"""Tune a PID controller by choosing between pairs of step responses.

A simulated engineer chooses here. To choose for yourself, plot `step_response` of both options
and pass your own answer to `study.tell`.
"""

import numpy as np
from scipy import signal

import pabbo

TIMES = np.linspace(0, 20, 400)


def step_response(gains: dict) -> np.ndarray:
    """The closed loop around the plant 1 / (s + 1)^3."""
    controller = [gains["kd"], gains["kp"], gains["ki"]]
    loop = np.polyadd([1, 3, 3, 1, 0], controller)
    return signal.step((controller, loop), T=TIMES)[1]


def flaws(gains: dict) -> float:
    """What the simulated engineer dislikes: a lasting error, and overshoot."""
    response = step_response(gains)
    return np.trapezoid(np.abs(1 - response), TIMES) + 5 * max(response.max() - 1, 0)


space = {
    "kp": pabbo.Float(0.1, 10, log=True),
    "ki": pabbo.Float(0.01, 5, log=True),
    "kd": pabbo.Float(0.1, 5, step=0.1),
}
study = pabbo.Study(space, budget=25)
for _ in range(study.budget):
    duel = study.ask()
    study.tell(duel, "a" if flaws(duel.a) < flaws(duel.b) else "b")

first = study.history[0]
print(f"Flaws of the better first option: {min(flaws(first.a), flaws(first.b)):.2f}")
print(f"Flaws of the recommended option: {flaws(study.best()):.2f}")
print("Recommended:", study.best())
