"""The calls of `Strategy`, each answered by the specialist or by the general policy."""

from dataclasses import replace
from functools import cache

import numpy as np

from pabbo.errors import PabboError
from pabbo.policies.loading import load_strategy
from pabbo.policies.specialist.inference.field import SAME, Field, Reading
from pabbo.policies.specialist.inference.fit import check_fit
from pabbo.policies.specialist.inference.weighing import Scoreboard, Step
from pabbo.policies.specialist.model.layers import Layers
from pabbo.strategy import Array, History, Prediction, Setting

LONGEST_READ = 4
"""Past this many times its trained length, a study has outgrown the specialist's memory."""
DEFENCE_EVERY = 2
"""While the general policy asks and the specialist recommends, that recommendation is in one of so
many duels. Otherwise the general policy could win on forecasts of options that do not matter."""
REMATCH = 6.0
"""The logits by which a pair that was asked before is marked down."""


class SpecialistPolicy:
    """The specialist asks for as long as it was trained to, and advises while it predicts well.

    `candidates` is passed on to the general policy.
    """

    def __init__(self, layers: Layers, setting: Setting, candidates: int | None = None) -> None:
        config = layers.config
        check_fit(config, setting)
        self.setting, self.domain, self._field = (
            setting,
            setting.domain,
            Field(layers, setting.domain),
        )
        # A comparison of methods gives every policy one random duel before its own.
        self._horizon = setting.budget if setting.budget <= config.duels + 1 else config.duels
        self._trained, self._longest = config.duels, LONGEST_READ * max(config.duels, 10)
        general = replace(setting, checkpoint=None)
        self._general = cache(lambda: load_strategy(general, candidates))
        self._scoreboard = Scoreboard(self._field, self.domain, self._general)

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        if (step := self._asking(history)) is None:
            defending = against is None and _asked(history) % DEFENCE_EVERY == 0
            if defending and (reading := self._advising(history)):
                against = reading.best()
            return self._general().propose(history, rng, against)
        first, second = self._question(step, 2, against)
        return first, second

    def propose_gallery(self, history: History, rng: np.random.Generator, size: int) -> Array:
        if (step := self._asking(history)) is None or size > len(self._field.head.features):
            return self._general().propose_gallery(history, rng, size)  # type: ignore[attr-defined]
        return self._question(step, size, None)

    def predict(self, history: History, points: Array) -> Prediction:
        reading = self._advising(history)
        return reading.predict(points) if reading else self._general().predict(history, points)

    def probability(self, history: History, first: Array, second: Array) -> Array:
        if reading := self._advising(history):
            return reading.probability(first, second)
        return self._general().probability(history, first, second)

    def recommend(self, history: History) -> Array:
        reading = self._advising(history)
        return reading.best_shown()[0] if reading else self._general().recommend(history)

    def recommend_untried(self, history: History) -> Array:
        if reading := self._advising(history):
            return reading.best()
        return self._general().recommend_untried(history)  # type: ignore[attr-defined]

    def expected_regret(self, history: History) -> float:
        if (step := self._asking(history)) is None or not len(history):
            return self._general().expected_regret(history)  # type: ignore[attr-defined]
        return max(step.reading.best_shown()[1], 0.0)

    def handover(self, history: History) -> str | None:
        if _asked(history) > self._longest:
            return (
                "The general policy has taken over, since the study is far longer than the "
                f"{self._trained} questions that the specialist was trained for."
            )
        if not self._advising(history):
            return (
                "The general policy has taken over, since it has predicted these answers better "
                "than the specialist. This person may be from outside the specialist's field."
            )
        if not self._asking(history):
            return (
                f"The general policy has taken over the questions, since the specialist was "
                f"trained for {self._trained}. The specialist still recommends."
            )
        return None

    def _advising(self, history: History) -> Reading | None:
        """The specialist's reading, unless the general policy is the one to believe."""
        if _asked(history) > self._longest:
            return None
        step = self._scoreboard.read(history)
        weighed = step.asked > self._trained + 1 or step.suspicious
        return None if weighed and self._scoreboard.general_leads(step) else step.reading

    def _asking(self, history: History) -> Step | None:
        """The state of the study, unless the general policy is the one to ask."""
        if _asked(history) >= max(self._horizon, self._trained) or not self._advising(history):
            return None
        return self._scoreboard.read(history)

    def _question(self, step: Step, size: int, against: Array | None) -> Array:
        """Each further option is the one that makes the best duels with those chosen so far."""
        field, history = self._field, step.history
        outlook = step.reading.outlook(closing=step.asked + 1 >= self._horizon)
        scores, state = field.head.first_scores(outlook)
        menu = field.points[: scores.shape[1]]
        row, total = int(scores.argmax()), np.zeros(len(menu))
        chosen = [menu[row] if against is None else against]
        features = field.features[[row]] if against is None else field.features_of(against[None])
        while len(chosen) < size:
            total += field.head.second_scores(outlook, state, features[None])[0, 0]
            total[_near(menu, chosen[-1])] = -np.inf
            for own, other in (history.first, history.second), (history.second, history.first):
                for rival in other[_near(own, chosen[-1])]:
                    total[_near(menu, rival)] -= REMATCH
            if total[row := int(total.argmax())] == -np.inf:
                raise PabboError(f"No more than {len(chosen)} different options were found.")
            chosen.append(menu[row])
            features = field.features[[row]]
        return np.array(chosen)


def _asked(history: History) -> int:
    return len(history) if history.question is None else len(np.unique(history.question))


def _near(points: Array, point: Array) -> np.ndarray:
    """The rows that are this point. The first column rules nearly all others out at little cost."""
    rows = np.flatnonzero(np.abs(points[:, 0] - point[0]) <= SAME)
    return rows[(np.abs(points[rows] - point) <= SAME).all(axis=1)]
