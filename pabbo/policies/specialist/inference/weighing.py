"""Whether the specialist or the general policy has predicted a person's answers better.

Both are scored by the log-probability that they gave each answer before it was known. The lead of
one over the other is the logarithm of a Bayes factor.
"""

from collections.abc import Callable

import numpy as np

from pabbo.policies.specialist.inference.field import Field, Reading, weight_of_a_pair
from pabbo.strategy import Array, Domain, History, Strategy
from pabbo.tasks.person import felt_regret

TRUST = 2.0
"""The general policy takes over at this lead: the log odds that a person is of the field."""
SUSPICION = 0.5
"""The general policy is slow beside the specialist, so it is scored only once the strangers lead
by this much, or once it asks the questions anyway."""
STRANGERS, STRANGERS_OPTIONS = 512, 64
STRANGERS_SHARPNESS, STRANGERS_LAPSE = 3.0, 0.06
"""The logits that one deviation of felt regret is worth to a stranger, and their share of lapses.
They confuse about as many random pairs as the ordinary person."""


class Strangers:
    """A quick stand-in for the general policy: people whose ideal is anywhere in the space."""

    def __init__(self, domain: Domain) -> None:
        rng = np.random.default_rng(0)
        self._ideals = rng.random((STRANGERS, domain.dimensions))
        self._lengths = np.square(self._ideals).sum(axis=1)
        regrets = self._regrets(domain.sample(STRANGERS_OPTIONS, rng))
        self._unit = regrets.mean(axis=0)
        self._sharpness = STRANGERS_SHARPNESS / (
            felt_regret(regrets, self._unit).std(axis=0) + 1e-3
        )

    def preferences(self, question: History) -> Array:
        """(pairs, strangers): the probability that each prefers the first option."""
        first, second = (self._regrets(x) + self._unit for x in (question.first, question.second))
        leaning = np.tanh(self._sharpness * np.log2(second / first) / 2)
        return 0.5 + (1 - STRANGERS_LAPSE) * leaning / 2

    def _regrets(self, points: Array) -> Array:
        return np.square(points).sum(axis=1)[:, None] - 2 * points @ self._ideals.T + self._lengths


class Step:
    """A study after some questions: the specialist's reading, and the scores of the forecasts."""

    def __init__(
        self,
        history: History,
        reading: Reading,
        before: "Step | None" = None,
        score: float = 0.0,
        strangers: Array | None = None,
    ) -> None:
        self.history, self.reading, self.before, self.score = history, reading, before, score
        self.strangers = np.zeros(STRANGERS) if strangers is None else strangers
        """Each stranger's score."""
        self.asked: int = before.asked + 1 if before else 0
        self.general_score: float | None = None if before else 0.0

    @property
    def suspicious(self) -> bool:
        top = self.strangers.max()
        return bool(top + np.log(np.exp(self.strangers - top).mean()) - self.score > SUSPICION)


class Scoreboard:
    """Reads histories one question at a time, and keeps what the next one is likely to share."""

    def __init__(self, field: Field, domain: Domain, general: Callable[[], Strategy]) -> None:
        self._general, self._strangers = general, Strangers(domain)
        self._latest = Step(History.empty(domain.dimensions), Reading.of_nothing(field))

    def read(self, history: History) -> Step:
        step = self._latest
        if step.history is history:
            return step
        shared = history.shared_pairs(step.history)
        while step.before and len(step.history) > shared:
            step = step.before
        for end in history.question_ends()[step.asked :]:
            known = history if end == len(history) else history.take(np.arange(end))
            step = self._following(step, known)
        self._latest = step
        return step

    def general_leads(self, step: Step) -> bool:
        return self._general_score(step) - step.score > TRUST

    def _following(self, step: Step, history: History) -> Step:
        question = _last_question(step, history)
        reading, forecast = step.reading.after(question)
        strangers = step.strangers + _score(self._strangers.preferences(question).T, question)
        score = step.score + float(_score(forecast, question))
        return Step(history, reading, step, score, strangers)

    def _general_score(self, step: Step) -> float:
        if step.general_score is None:
            assert step.before is not None
            earlier, question = (
                self._general_score(step.before),
                _last_question(step.before, step.history),
            )
            forecast = self._general().probability(
                step.before.history, question.first, question.second
            )
            step.general_score = earlier + float(_score(forecast, question))
        return step.general_score


def _last_question(before: Step, history: History) -> History:
    return history.take(np.arange(len(before.history), len(history)))


def _score(forecast: Array, question: History) -> Array:
    """The log-probability of the answers, summed over the last axis. A tie is half of each."""
    forecast, outcome = forecast.clip(1e-6, 1 - 1e-6), question.outcome
    total = np.log(forecast) @ outcome + np.log1p(-forecast) @ (1 - outcome)
    return weight_of_a_pair(question) * total
