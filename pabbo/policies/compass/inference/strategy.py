"""The calls of `Strategy`. The network chooses every duel, and nothing is fitted."""

from functools import lru_cache

import numpy as np

from pabbo.errors import PabboError
from pabbo.policies.compass.inference.chain import Chain
from pabbo.policies.compass.inference.crowd import Crowd
from pabbo.policies.compass.inference.encoding import Encoding, QuestionSpace
from pabbo.policies.compass.inference.one_pass import Inference
from pabbo.policies.compass.model import candidates
from pabbo.policies.compass.model.candidates import ESTIMATE, LEADERS
from pabbo.policies.compass.model.carry import Carried, carries
from pabbo.policies.compass.model.layers import Layers
from pabbo.policies.compass.model.observations import Options
from pabbo.strategy import Array, History, Prediction, Setting

MOST_READ = 192
"""The algebra is cubic in the answers, so at most this many pairs choose a question or the advice
to stop. Forecasts and recommendations read them all."""
LONGEST_CHAIN = 100
"""A belief is carried through at most this many pairs. A longer history is read at
once, so that reopening it stays quick."""
EXTENSION = 10
"""A study that passes its budget is played as if the budget grew by this many duels at a time."""
SPARES = 128
"""The number of random points that are drawn for each option that a question still lacks."""

_PAIRS = np.array(candidates.FIRST), np.array(candidates.SECOND)


class CompassPolicy:
    """`candidates` is the most items of a pool that may challenge in one question."""

    def __init__(self, layers: Layers, setting: Setting, candidates: int = 1024) -> None:
        self.setting, self.domain, self._most_challengers = setting, setting.domain, candidates
        self._encoding = Encoding(layers, setting.domain)
        self._crowd = (
            Crowd(self._encoding, [*map(abridged, setting.earlier)]) if setting.earlier else None
        )
        self._chain = Chain(self._pass, History.empty(setting.domain.dimensions))
        self._infer = lru_cache(2)(self._inference)  # Of a history, and of its abridgement.
        self._abridged = lru_cache(1)(abridged)

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        inference, options = self._candidate_options(history, rng)
        points, (first, second) = self._encoding.points(options), _PAIRS
        if against is not None:
            first, second = np.full(len(points), len(points)), np.arange(len(points))
            options = Options.joined(inference.layers, options, inference.options(against[None]))
            points = np.vstack([points, against])
        if (best := inference.best_pair(options, (first, second), self._left(history))) is not None:
            return points[first[best]], points[second[best]]
        return points[-1], self._with_spares(points[-1:], 2, rng)[1]

    def propose_gallery(self, history: History, rng: np.random.Generator, size: int) -> Array:
        inference, options = self._candidate_options(history, rng)
        points = self._with_spares(self._encoding.points(options), size, rng)
        rows = inference.best_gallery(inference.options(points), size, self._left(history))
        return self._with_spares(points[rows], size, rng)  # Reuse may bar so much that rows repeat.

    def predict(self, history: History, points: Array) -> Prediction:
        return self._infer(history).predict(points)

    def probability(self, history: History, first: Array, second: Array) -> Array:
        return self._infer(history).probability(first, second)

    def recommend(self, history: History) -> Array:
        shown = history.indexed()[0]
        return shown[self.predict(history, shown).mean.argmax()]

    def recommend_untried(self, history: History) -> Array:
        if (pool := self._encoding.pool) is not None:
            return pool[self.predict(history, pool).mean.argmax()]
        return self._encoding.snap(self._infer(history).belief.estimates[-1])[0]

    def expected_regret(self, history: History) -> float:
        return float(self._infer(self._abridged(history)).forecast.regret[0, 0])

    def _inference(self, history: History) -> Inference:
        if carries(self._encoding.layers) and len(history) <= LONGEST_CHAIN:
            return self._chain.read(history)
        return self._pass(history, None)

    def _pass(self, history: History, carried: Carried | None) -> Inference:
        opinion, hint = self._crowd.advice(history) if self._crowd else (None, None)
        return Inference(self._encoding, history, opinion, hint, self.setting.knowledge, carried)

    def _candidate_options(
        self, history: History, rng: np.random.Generator
    ) -> tuple[Inference, Options]:
        """The candidates, with the estimate in place of any leader that has been ruled out."""
        inference = self._infer(self._abridged(history))
        dimensions, is_pool = inference.belief.space.mean.shape[1], self._encoding.pool is not None
        space = QuestionSpace(self._encoding, inference.opinion, rng, self._most_challengers)
        draws = candidates.CandidateDraws.of(
            lambda *shape: rng.random(shape), 1, dimensions, is_pool, self.setting.knowledge.reuse
        )
        options = candidates.candidates(inference.layers, inference.belief, space, draws)
        legal = self._encoding.is_legal(options.part(LEADERS.start, LEADERS.stop))
        if legal.all():
            return inference, options
        rows = np.arange(options.ids.shape[1])
        rows[np.array(LEADERS)[~legal]] = ESTIMATE
        return inference, options.take(inference.layers, rows[None])

    def _with_spares(self, points: Array, size: int, rng: np.random.Generator) -> Array:
        """The different points, and random ones where rounding has left fewer than `size`."""
        if len(points := _distinct(points)) < size:
            spares = self.domain.sample(SPARES * size, rng)
            points = _distinct(np.vstack([points, spares]))[:size]
        if len(points) < size:
            raise PabboError(f"No more than {len(points)} different options were found.")
        return points

    def _left(self, history: History) -> int:
        return questions_left(len(history.question_ends()), self.setting.budget)


def questions_left(answered: int, budget: int) -> int:
    """The next one is counted too."""
    return budget - answered if answered < budget else EXTENSION - (answered - budget) % EXTENSION


def _distinct(points: Array) -> Array:
    return np.array([*{(point + 0.0).tobytes(): point for point in points}.values()])


def abridged(history: History) -> History:
    """The latest pairs and as many spread evenly over the rest, or a short history itself."""
    if len(history) <= MOST_READ:
        return history
    half = MOST_READ // 2
    earlier = np.linspace(0, len(history) - half, half, endpoint=False).astype(np.int64)
    return history.take(np.concatenate([earlier, np.arange(len(history) - half, len(history))]))
