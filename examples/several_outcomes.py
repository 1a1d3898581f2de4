"""Choose a drone by comparing what was measured on it: flight time, payload and price.

A simulated buyer compares here. To do so yourself, print both sides of each duel and pass your own
answer to `study.tell`.
"""

import math

import pabbo


def fly(design: dict) -> dict:
    battery, rotor = design["battery_wh"], design["rotor_cm"]
    mass = 0.6 + battery / 180 + rotor / 60
    return {
        "minutes": battery * rotor / (70 * mass**1.5),
        "payload_kg": rotor**2 / 300 - mass + 2,
        "price": 200 + 2 * battery + rotor**2 / 3,
    }


def liking(drone: dict) -> float:
    """The simulated buyer's utility, which the study never sees."""
    return 3 * math.log(drone["minutes"]) + math.tanh(drone["payload_kg"]) - drone["price"] / 300


space = {"battery_wh": pabbo.Float(20, 300), "rotor_cm": pabbo.Int(15, 50)}
study = pabbo.OutcomeStudy(
    space, {"minutes": "max", "payload_kg": "max", "price": "min"}, initial=6
)
for batch in (6, 1, 1, 1, 1):
    for design in study.ask_designs(batch):
        study.tell_outcomes(design, fly(design))
    for _ in range(2):
        duel = study.ask()
        study.tell(duel, "a" if liking(duel.a) > liking(duel.b) else "b")

print(study.best())
