"""Adam in NumPy. On networks this small, torch's step takes longer than the gradient."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]


def adam_step(
    parameters: Floats, gradient: Floats, moments: Floats, step: int, rate: float
) -> None:
    """Update the parameters in place, with torch's default settings.

    `moments` has the shape (2, ...) and starts at zero. `step` starts at 1.
    """
    momentum, energy = moments
    momentum += 0.1 * (gradient - momentum)
    energy += 0.001 * (gradient * gradient - energy)
    correction = math.sqrt(1 - 0.999**step)
    size = rate * correction / (1 - 0.9**step)
    parameters -= size * momentum / (np.sqrt(energy) + 1e-8 * correction)


def cosine_rate(first: float, last: float, progress: float) -> float:
    return last + (first - last) * (1 + math.cos(math.pi * progress)) / 2
