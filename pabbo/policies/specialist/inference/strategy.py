"""The calls of `Strategy`, answered by a specialist."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pabbo.policies.specialist.inference.fit import Translation, check_fit
from pabbo.policies.specialist.inference.opening import lapses, opening
from pabbo.policies.specialist.model.acquisition import FIRST, PAIRS, Outlook
from pabbo.policies.specialist.model.arrays import BARRED, Numbers, floats
from pabbo.policies.specialist.model.belief import Belief, Likelihood
from pabbo.policies.specialist.model.options import Means, Samples
from pabbo.policies.specialist.model.specialist import EXACT, Specialist
from pabbo.strategy import Array, History, Prediction, Setting

REMEMBERED = 12
"""So many of the latest beliefs are kept. A longer way back starts from the first answer again."""
LEAST_DEVIATION = 0.01
"""About the error of a felt regret that the features give."""
PROTOTYPE_PAIRS = 256
"""Pairs whose chances under all the prototypes are worked out at once."""


@dataclass(eq=False)
class Stage:
    """A study after some answers."""

    specialist: Specialist
    history: History
    belief: Belief
    outlook: Outlook | None = None

    @cached_property
    def answers(self) -> Numbers:
        return np.array([[len(self.history.question_ends())]], np.float32)

    @cached_property
    def samples(self) -> Samples:
        return self.specialist.sampler.samples(self.belief, self.answers)

    @cached_property
    def means(self) -> Means:
        return self.specialist.sampler.means(self.belief)


class SpecialistPolicy:
    """`candidates` is the general policy's option, and means nothing to a specialist."""

    def __init__(
        self, specialist: Specialist, setting: Setting, candidates: int | None = None
    ) -> None:
        check_fit(specialist.space, setting)
        self.specialist = specialist.with_habits(EXACT) if setting.knowledge.exact else specialist
        self.setting, self._translation = setting, Translation(specialist, setting.domain)
        belief = opening(self.specialist, self._translation, setting)
        self._first = Stage(self.specialist, History.empty(setting.domain.dimensions), belief)
        self._stages: deque[Stage] = deque([self._first], REMEMBERED)

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        return next(self.rank_duels(history, rng, against))

    def rank_duels(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> Iterator[tuple[Array, Array]]:
        outlook = self._outlook(self._after(history), against)
        scores = self.specialist.scores(outlook)[0]
        if against is not None:
            scores[FIRST > 0] = -np.inf
        while scores[pair := scores.argmax()] > -3 * BARRED:
            scores[pair] = -np.inf
            first, second = self._translation.points(outlook.options[0].take(PAIRS[pair], 0))
            yield first if against is None else against, second
        # Where few options are legal, all the candidates can be one and the same.
        first, *others = self.setting.domain.sample(16, rng)
        first = first if against is None else against
        yield first, max(others, key=lambda other: np.abs(other - first).sum())

    def predict(self, history: History, points: Array) -> Prediction:
        """The utility is minus the felt regret."""
        stage = self._after(history)
        expected, felt = self._regrets(stage, points)
        variance = stage.samples.chances[0, 0] @ np.square(felt - expected)
        return Prediction(-expected, np.sqrt(variance + LEAST_DEVIATION**2))

    def probability(self, history: History, first: Array, second: Array) -> Array:
        """A tie counts half."""
        stage, lapse = self._after(history), self.specialist.field.habits.lapse
        chances = []
        for part in np.array_split(np.stack([first, second], 1), len(first) // PROTOTYPE_PAIRS + 1):
            duels = self.specialist.options.describe(self._translation.options(part))
            chances.append(self.specialist.field.leaning(stage.belief, duels))
        return 0.5 + (1 - lapse) * np.concatenate(chances).astype(float) / 2

    def recommend(self, history: History) -> Array:
        shown = np.vstack([history.first, history.second])
        return shown[self._regrets(self._after(history), shown)[0].argmin()]

    def recommend_untried(self, history: History) -> Array:
        return self._translation.points(self._outlook(self._after(history)).options[0, :1])[0]

    def expected_regret(self, history: History) -> float:
        """Beyond what the study's further constraints cost anyway."""
        stage, limits = self._after(history), self._translation.limits
        best = self.recommend(history) if len(history) else self.recommend_untried(history)
        expected, felt = self._regrets(stage, best[None])
        if limits.barred.any():
            options = self.specialist.options.describe(self._outlook(stage).options)
            least = np.minimum(self.specialist.felt(stage.samples, options)[0].min(1), felt[:, 0])
            expected = expected - stage.samples.chances[0] @ least
        return max(float(expected[0]), 0.0)

    def in_field(self, history: History) -> float:
        return min(float(self.specialist.field.in_field(self._after(history).belief)[0]), 1.0)

    def _regrets(self, stage: Stage, points: Array) -> tuple[Array, Array]:
        """The expected felt regrets of some points, and each sampled person's."""
        options = self.specialist.options.describe(self._translation.options(points[None]))
        felt = self.specialist.felt(stage.samples, options)
        expected = self.specialist.expected(stage.means, stage.samples, options, felt)
        expected = expected + self.specialist.caution(options)
        return expected[0, 0].astype(float), felt[0].astype(float)

    def _outlook(self, stage: Stage, against: Array | None = None) -> Outlook:
        situation = stage.belief, stage.answers, self._translation.limits
        if against is not None:
            leader = self._translation.options(against[None, None])
            return self.specialist.outlook(*situation, closing=1.0, leader=leader)
        if stage.outlook is None:
            last = floats(stage.answers + 1 == self.setting.budget)
            stage.outlook = self.specialist.outlook(*situation, closing=last)
        return stage.outlook

    def _after(self, history: History) -> Stage:
        """It goes on from the latest stage that this history begins with."""
        if self._stages[-1].history is history:
            return self._stages[-1]
        known = (each for each in reversed(self._stages) if _begins_with(history, each.history))
        stage = next(known, self._first)
        if (done := len(stage.history)) == len(history):
            return stage
        belief, doubts = stage.belief, lapses(self.specialist, history)
        for row in range(done, len(history)):
            duel = self._translation.options(np.array([[history.first[row], history.second[row]]]))
            answer = Likelihood.of(history.outcome.item(row), doubts.item(row), float)
            belief = self.specialist.update(belief, duel, answer)
        self._stages.append(Stage(self.specialist, history, belief))
        return self._stages[-1]


def _begins_with(history: History, start: History) -> bool:
    if history.question is not None or start.question is not None:
        return history.shared_pairs(start) == len(start)
    ours, theirs = ((each.first, each.second, each.outcome) for each in (history, start))
    return all(a.tobytes().startswith(b.tobytes()) for a, b in zip(ours, theirs, strict=True))
