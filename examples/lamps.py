"""A simulator of your own field: people who choose a reading light.

pabbo train --config specialise --tasks.prior examples/lamps.py:prior --out runs/lamps
"""

import numpy as np

import pabbo
from pabbo.priors import Columns, Utility

space = {
    "warmth": pabbo.Float(2200, 6500),
    "level": pabbo.Float(0, 1),
    "beam": pabbo.Float(10, 120),
    "height": pabbo.Float(30, 90),
}


def draw(rng: np.random.Generator) -> Utility:
    """One simulated person. Most like a cosy light, and the others a bright one for work."""
    kind = [2800, 0.35, 90, 50] if rng.random() < 0.7 else [5000, 0.8, 35, 70]
    ideal = rng.normal(kind, [300, 0.08, 10, 6])

    def utility(options: Columns) -> np.ndarray:
        lamps = np.stack([options[name] for name in space], axis=1)
        return -np.square((lamps - ideal) / [1000, 0.25, 40, 30]).sum(axis=1)

    return utility


prior = pabbo.TaskPrior(space, draw)
