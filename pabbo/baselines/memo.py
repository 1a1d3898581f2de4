"""A cache that avoids fitting a model again to data that has not changed."""

from collections.abc import Callable
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from pabbo.strategy import Array

Result = TypeVar("Result")
_same = partial(np.array_equal, equal_nan=True)


class LastFit(Generic[Result]):
    """A pure function of arrays that remembers its last result by their contents."""

    def __init__(self, fit: Callable[..., Result]) -> None:
        self._fit = fit
        self._last: tuple[list[Array], Result] | None = None

    def __getstate__(self) -> dict[str, object]:
        # A fit may hold closures, which cannot be pickled.
        return vars(self) | {"_last": None}

    def __call__(self, *arrays: Array) -> Result:
        if self._last is None or not all(map(_same, arrays, self._last[0])):
            self._last = [array.copy() for array in arrays], self._fit(*arrays)
        return self._last[1]
