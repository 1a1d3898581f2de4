"""Map the trade-off between a gait's speed and its steadiness, which only the walker can judge.

A simulated walker answers here, on each attribute.
"""

import pabbo


def feeling(gait: dict) -> dict:
    """What the simulated walker feels, which the study never sees."""
    stumbling = abs(gait["clearance_cm"] - 6)
    return {
        "speed": gait["step_cm"] - 3 * stumbling,
        "steadiness": -gait["step_cm"] - 6 * stumbling,
    }


space = {"step_cm": pabbo.Float(10, 40, step=0.5), "clearance_cm": pabbo.Float(2, 12, step=0.1)}
study = pabbo.AttributeStudy(space, ["speed", "steadiness"])
for _ in range(25):
    duel = study.ask()
    a, b = feeling(duel.a), feeling(duel.b)
    study.tell(duel, {name: "a" if a[name] > b[name] else "b" for name in a})

for row in study.pareto_set():
    print(row.option, {name: round(value, 2) for name, value in row.estimates.items()})
