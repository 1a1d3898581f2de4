"""Expert-augmented BO on a user's own objective, in their own names and units."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pabbo.baselines.pbnn.optimizer import ExpertBO
from pabbo.errors import PabboError
from pabbo.options import require_count
from pabbo.space import Option, SpaceLike, make_space
from pabbo.space.parameters import finite_number
from pabbo.strategy import FIRST_WINS, SECOND_WINS, TIE, Setting

OUTCOMES = {"a": FIRST_WINS, "b": SECOND_WINS, "tie": TIE}


class ExpertSearch:
    """First ask an expert which of two options is better, then measure options one at a time.

    The caller runs both loops, so an objective that fails loses nothing. Either kind of question
    stays the same until it is answered. `decay` is how quickly the expert's duels lose weight.
    """

    def __init__(
        self, space: SpaceLike, *, minimize: bool = False, seed: int = 0, decay: float = 0.95
    ) -> None:
        require_count(seed=seed, least=0)
        if not isinstance(minimize, bool):
            raise PabboError(f"minimize must be True or False, not {minimize!r}.")
        self._space, self._seed, self._sign = make_space(space), seed, -1 if minimize else 1
        self._optimizer = ExpertBO(Setting(self._space.domain, seed=seed), decay=decay)
        self._measured: list[tuple[Option, float]] = []
        self._pending: Option | None = None

    @property
    def measurements(self) -> Sequence[tuple[Option, float]]:
        """Each measured option with its value, oldest first."""
        return [(dict(option), value) for option, value in self._measured]

    def ask_expert(self) -> tuple[Option, Option]:
        """The two options whose comparison would teach the most."""
        duels = self._optimizer.duels
        rng = np.random.default_rng([self._seed, 0, len(duels)])
        first, second = self._optimizer.elicitor.propose(duels, rng)
        return self._space.decode(first), self._space.decode(second)

    def tell_expert(self, a: Any, b: Any, answer: str) -> None:
        """Record which option the expert believes is better: "a", "b" or "tie"."""
        if not isinstance(answer, str) or answer not in OUTCOMES:
            raise PabboError(f"The answer must be 'a', 'b' or 'tie', not {answer!r}.")
        first, second = (self._space.encode(self._space.check(option)) for option in (a, b))
        if np.array_equal(first, second):
            raise PabboError("A comparison needs two different options.")
        self._optimizer.duels = self._optimizer.duels.plus(first, second, OUTCOMES[answer])
        self._pending = None

    def ask(self) -> Option:
        """The option to measure next."""
        if self._pending is None:
            rng = np.random.default_rng([self._seed, 1, len(self._measured)])
            self._pending = self._space.decode(self._optimizer.propose(rng))
        return dict(self._pending)

    def tell(self, option: Any, value: float) -> None:
        """Record the measured value of any option, proposed or not."""
        option, value = self._space.check(option), finite_number(value, "A measured value")
        self._optimizer.observe(self._space.encode(option), self._sign * value)
        self._measured.append((option, value))
        self._pending = None

    def best(self) -> tuple[Option, float]:
        """The best option measured, and its value."""
        if not self._measured:
            raise PabboError("Nothing has been measured yet: call ask and tell first.")
        return max(self.measurements, key=lambda measured: self._sign * measured[1])
