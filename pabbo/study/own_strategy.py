"""A user's own strategy, with whatever a study needs that a comparison does not ask for."""

import inspect
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from pabbo.errors import PabboError
from pabbo.methods import make_strategy
from pabbo.options import with_options
from pabbo.strategy import Array, History, Prediction, Setting, Strategy
from pabbo.study.own_code import OwnCode

OPTIONAL = ("recommend_untried", "propose_gallery", "expected_regret")
SPARES = 64
"""Random options, among which a duel that lacks a challenger finds one."""


class OwnStrategy:
    """It needs only `propose` and `recommend`. Without a belief, it borrows the shipped policy's.

    A failure of the user's code is a `PabboError` that names it.
    """

    def __init__(self, code: OwnCode, setting: Setting, options: dict[str, Any]) -> None:
        self._name, self._setting = code.name, setting
        try:
            self._own = with_options(code.make, code.name, setting, **options)
        except PabboError:
            raise
        except Exception as error:
            raise PabboError(f"{code.name} raised {error!r} when it was made.") from error
        for needed in ("propose", "recommend"):
            if not self._has(needed):
                raise PabboError(f"{code.name} is no strategy: it has no `{needed}`.")
        self.wants_rematches = getattr(self._own, "wants_rematches", True)
        # An ability is known by its presence, so only those that the user wrote are there.
        for method in filter(self._has, OPTIONAL):
            setattr(self, method, partial(self._call, method))
        if not self._has("recommend_untried") and not self._has("predict"):
            self.recommend_untried = self._recommend_anywhere

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        """A comparison opens with a random duel, so the user's code may count on having one."""
        takes_rival = len(inspect.signature(self._own.propose).parameters) > 2
        rival = [against] if against is not None and takes_rival else []
        try:
            proposed = list(self._points("propose", (2,), history, rng, *rival))
        except PabboError:
            if len(history):
                raise
            proposed = []
        domain = self._setting.domain
        if against is None:
            against = proposed[0] if proposed else domain.sample(1, rng)[0]
        others = [point for point in proposed if not np.array_equal(point, against)]
        others = others or [x for x in domain.sample(SPARES, rng) if (x != against).any()]
        return against, others[-1] if others else against

    def recommend(self, history: History) -> Array:
        return self._points("recommend", (), history)

    def predict(self, history: History, points: Array) -> Prediction:
        with suppress(NotImplementedError):
            return Prediction(*self._call("predict", history, points))
        return self._borrowed.predict(history, points)

    def probability(self, history: History, first: Array, second: Array) -> Array:
        with suppress(NotImplementedError):
            return self._call("probability", history, first, second)
        if not self._has("predict"):
            return self._borrowed.probability(history, first, second)
        from scipy.special import ndtr

        one, other = self.predict(history, first), self.predict(history, second)
        doubt = np.hypot(one.deviation, other.deviation).clip(1e-12)
        return ndtr(np.subtract(one.mean, other.mean) / doubt)

    @cached_property
    def _borrowed(self) -> Any:
        return make_strategy("pabbo", replace(self._setting, checkpoint=None))

    def _recommend_anywhere(self, history: History) -> Array:
        """What a comparison scores such a strategy by."""
        return (
            self.recommend(history) if len(history) else self._borrowed.recommend_untried(history)
        )

    def _has(self, method: str) -> bool:
        """A class that derives from the protocol inherits methods that do nothing."""
        found = getattr(self._own, method, None)
        idle = getattr(Strategy, method, None)
        return callable(found) and getattr(found, "__func__", found) is not idle

    def _call(self, method: str, *arguments: Any) -> Any:
        if not self._has(method):
            raise NotImplementedError
        try:
            return getattr(self._own, method)(*arguments)
        except PabboError:
            raise
        except Exception as error:
            if isinstance(error, NotImplementedError) and method in ("predict", "probability"):
                raise
            raise PabboError(f"`{method}` of {self._name} raised {error!r}.") from error

    def _points(self, method: str, count: tuple[int, ...], *arguments: Any) -> Array:
        result, shape = self._call(method, *arguments), (*count, self._setting.domain.dimensions)
        with suppress(TypeError, ValueError):
            if (points := np.array(result, dtype=float)).shape == shape and np.isfinite(
                points
            ).all():
                return points
        raise PabboError(
            f"`{method}` of {self._name} must return finite numbers in the shape {shape}, on the "
            f"unit cube, not {result!r}."
        )
