"""A problem of your own.

pabbo evaluate --problems examples/own_problem.py:espresso --methods pabbo,random --seeds 5
"""

import numpy as np

from pabbo.problems import DuelProblem


def taste(recipe: np.ndarray) -> float:
    """An invented utility: hotter water wants a shorter shot."""
    celsius, seconds = recipe
    return -(((celsius - 93) / 4) ** 2) - ((seconds - 28 + (celsius - 93)) / 6) ** 2


espresso = DuelProblem.from_function(taste, bounds=[(85, 98), (15, 45)], optimum=0)
