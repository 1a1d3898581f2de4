"""A specialist's options within one study's domain, and its belief after some answers."""

from functools import cached_property

import numpy as np

from pabbo.policies.specialist.model.acquisition import NOTHING_SHOWN, Acquisition, Outlook
from pabbo.policies.specialist.model.belief import Belief, Memory
from pabbo.policies.specialist.model.layers import Layers, Numbers
from pabbo.strategy import Array, Domain, History, Prediction

SAME = 1e-4
"""Points this near are one option, whose values a study has rounded."""
NEIGHBOURS = np.arange(-3, 3)
FEWEST_OPTIONS = 64
"""If constraints leave fewer of the kept options, other legal items are added."""
AT_ONCE = 512
"""Points in one pass, which bounds the memory that a large table takes."""
LEAST_DEVIATION = 0.01
"""About the error of a felt regret that the features give."""


class Field:
    """The network, and those of its options that the domain allows."""

    def __init__(self, layers: Layers, domain: Domain) -> None:
        self.layers, self.memory = layers, Memory(layers)
        self._kept = layers.weights["options"].astype(float)
        # A point is looked up among the kept options by its position along one slanted line.
        self._line = np.random.default_rng(0).random(domain.dimensions)
        self._order = np.argsort(self._kept @ self._line)
        self._positions = self._kept[self._order] @ self._line
        self.points, self.features = self._legal_options(domain)
        self.head = Acquisition(self.memory, self.features[: layers.config.askable])

    def features_of(self, points: Array) -> Numbers:
        """(points, vector)."""
        return self.describe(points)[0]

    def describe(self, points: Array) -> tuple[Numbers, Numbers]:
        """The features of these points, and the variance of their error, (points, 1).

        A kept option has its features stored. Any other point goes through the option encoder.
        """
        if len(points) > AT_ONCE:
            parts = map(self.describe, np.array_split(points, len(points) // AT_ONCE + 1))
            features, variance = map(np.vstack, zip(*parts, strict=True))
            return features, variance
        places = self._positions.searchsorted(points @ self._line)[:, None] + NEIGHBOURS
        rows = self._order.take(places, mode="clip")
        distances = np.abs(points[:, None] - self._kept[rows]).max(axis=2)
        nearest = rows[np.arange(len(rows)), distances.argmin(axis=1)]
        features = self.layers.weights["option_features"][nearest]
        if (new := distances.min(axis=1) > SAME).any():
            features[new] = self.memory.encode_options(points[new].astype(np.float32))
        return features, new[:, None] * self.layers.weights["encoder_error"] ** 2

    def chances(
        self, first: Array, second: Array
    ) -> tuple[Numbers, tuple[Numbers, Numbers, Numbers]]:
        """The features of both sides of some duels, and each prototype's chances of each answer."""
        features, variance = self.describe(np.vstack([first, second]))
        count = len(first)
        error = variance[:count] + variance[count:] if variance.any() else None
        logits = self.memory.logits(features[:count], features[count:], error)
        return features, self.memory.chances(logits)

    def _legal_options(self, domain: Domain) -> tuple[Array, Numbers]:
        if domain.pool is None:
            points = domain.snap(self._kept)
            if np.abs(points - self._kept).max() <= SAME:
                return points, self.layers.weights["option_features"]
            points = points[np.sort(np.unique(points + 0.0, axis=0, return_index=True)[1])]
            return points, self.features_of(points)
        legal = {_key(point): row for row, point in enumerate(domain.pool)}
        rows = [legal[key] for key in map(_key, self._kept) if key in legal]
        if len(rows) < FEWEST_OPTIONS:
            rows = [*dict.fromkeys([*rows, *range(min(len(domain.pool), AT_ONCE))])]
        return domain.pool[rows], self.features_of(domain.pool[rows])


def _key(point: Array) -> bytes:
    return (point.astype(np.float32) + 0.0).tobytes()


class Reading:
    """What the specialist makes of the answers so far. Each question gives a new one."""

    def __init__(self, field: Field, evidence: Numbers, shown: Array, features: Numbers) -> None:
        self.field, self._evidence, self._shown, self._features = field, evidence, shown, features

    @classmethod
    def of_nothing(cls, field: Field) -> "Reading":
        evidence = np.zeros(len(field.memory.prototypes), np.float32)
        return cls(field, evidence, field.points[:0], field.features[:0])

    def after(self, question: History) -> tuple["Reading", Array]:
        """The reading with the pairs of one more question, and this one's forecasts of them."""
        features, chances = self.field.chances(question.first, question.second)
        evidence = self.field.memory.evidence(chances, question.outcome[:, None]).sum(axis=0)
        following = Reading(
            self.field,
            self._evidence + weight_of_a_pair(question) * evidence,
            np.vstack([self._shown, question.first, question.second]),
            np.vstack([self._features, features]),
        )
        return following, self._preference(chances)

    @cached_property
    def _attention(self) -> Numbers:
        return self.field.layers.softmax(self._evidence)

    @cached_property
    def _belief(self) -> Belief:
        return self.field.memory.believe(self._attention[None])

    def regrets(self, features: Numbers) -> Numbers:
        """The expected felt regrets."""
        return features @ self._belief.mean[0]

    def best_shown(self) -> tuple[Array, float]:
        """The shown option with the least expected regret, and that regret."""
        regrets = self.regrets(self._features)
        return self._shown[regrets.argmin()], float(regrets.min())

    def best(self) -> Array:
        return self.field.points[self.regrets(self.field.features).argmin()]

    def predict(self, points: Array) -> Prediction:
        """The utility is minus the felt regret."""
        features, error = (part.astype(float) for part in self.field.describe(points))
        variance = (features @ self._belief.covariance[0] * features).sum(axis=1).clip(min=0)
        variance += error[:, 0] + LEAST_DEVIATION**2
        return Prediction(-self.regrets(features), np.sqrt(variance))

    def probability(self, first: Array, second: Array) -> Array:
        if len(first) > AT_ONCE:
            halves = zip(np.array_split(first, 2), np.array_split(second, 2), strict=True)
            return np.concatenate([self.probability(*half) for half in halves])
        return self._preference(self.field.chances(first, second)[1])

    def outlook(self, closing: bool) -> Outlook:
        shown = self.best_shown()[1] if len(self._shown) else NOTHING_SHOWN
        situation = np.array([[[shown]], [[closing]]], np.float32)
        return self.field.head.outlook(self._belief, *situation)

    def _preference(self, chances: tuple[Numbers, Numbers, Numbers]) -> Array:
        """That the first option is preferred, with a tie counting half."""
        wins, _, losses = chances
        return 0.5 + ((wins - losses) @ self._attention).astype(float) / 2


def weight_of_a_pair(question: History) -> float:
    """The pairs of a gallery share their options' noise, so n of them say about as much as √n."""
    return len(question) ** -0.5
