"""The files of Kamishima's Sushi survey: 5,000 people and 100 sushi."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pabbo.errors import PabboError
from pabbo.problems.data import data_file
from pabbo.strategy import Array

SET_A = np.array([0, 1, 2, 3, 4, 6, 7, 8, 26, 29])
"""The rows of `read_items` that set A numbers 0 to 9."""


def read_items() -> Array:
    """(100, 7): style, major and minor group, oiliness, how often eaten, price, how often sold."""
    return _read("sushi3.idata", usecols=range(2, 9))


def read_people() -> Array:
    """(5000, 10): gender, age band, answering time, and seven columns on residence."""
    return _read("sushi3.udata", usecols=range(1, 11))


def read_rankings(item_set: Literal["a", "b"]) -> NDArray[np.int64]:
    """(5000, 10): each person's ten sushi, best first, as rows of `read_items`."""
    ranked = _read(f"sushi3{item_set}.5000.10.order", skiprows=1, usecols=range(2, 12))
    rows = ranked.astype(np.int64)
    return SET_A[rows] if item_set == "a" else rows


def read_ratings() -> Array:
    """(5000, 100): from 0 (worst) to 4 (best), and -1 where a person gave no rating."""
    return _read("sushi3b.5000.10.score", usecols=range(100))


def _read(name: str, **layout: Any) -> Array:
    path = data_file("sushi", name)
    try:
        return np.loadtxt(path, encoding="latin-1", ndmin=2, **layout)
    except (OSError, ValueError) as error:
        raise PabboError(f"Cannot read {path} ({error}). Run `pabbo data sushi --force`.") from None
