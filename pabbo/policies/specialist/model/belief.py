"""The neural process: from a set of duels to predictions about any option.

Option x has a feature vector f(x), and prototype k of the field has a vector e_k, such that
f(x) . e_k is the felt regret of x for that prototype. The encoder turns each duel into the
log-likelihood of its answer under every prototype. Those vectors are summed, so that their order
does not matter, and the softmax of the sum is the attention with which the heads read the memory.
"""

from typing import NamedTuple

from pabbo.policies.specialist.model.config import LEADING_FEATURES
from pabbo.policies.specialist.model.layers import PROBIT_SLOPE, Layers, Numbers
from pabbo.strategy import FIRST_WINS, SECOND_WINS, TIE

SAMPLES = 64
"""How many prototypes, drawn by their attention, stand for the belief's spread."""


class Belief(NamedTuple):
    """What the answers say, for each of some studies."""

    moments: Numbers
    """(studies, moments): the mean prototype vector, and the leading features' products."""
    samples: Numbers
    """(studies, SAMPLES): rows of the memory."""
    covariance: Numbers
    """(studies, vector, vector): of the prototype vectors."""
    concentration: Numbers
    """(studies, 1): the sum of the squared attention, which is 1 if one prototype has it all."""

    @property
    def mean(self) -> Numbers:
        """(studies, vector). Its product with an option's features is the expected regret."""
        return self.moments[:, : self.covariance.shape[-1]]


class Memory:
    """The prototypes, and how each of them would answer."""

    def __init__(self, layers: Layers) -> None:
        self.layers, weights, library = layers, layers.weights, layers.library
        self.prototypes = weights["prototypes"]
        log_noise = weights["log_noise"]
        self.sharpness = library.exp(
            weights["log_sharpness"]
            - log_noise.mean()
            - weights["noise_exponent"] * (log_noise - log_noise.mean())
            + weights["temperament"]
        )
        """(prototypes,): the logits that a gap of one felt regret is worth."""
        self.margin = library.exp(weights["log_margin"])
        self.lapse = layers.sigmoid(weights["lapse_logit"])
        self.noise_variance = library.exp(2 * log_noise.mean())

        leading = min(LEADING_FEATURES, layers.config.features)
        one, other = layers.upper_triangle(leading)
        products = self.prototypes[:, one] * self.prototypes[:, other]
        self._moments = library.concat([self.prototypes, (products - products.mean(0)) / 2], axis=1)

    def encode_options(self, points: Numbers) -> Numbers:
        """The features of any points of the unit cube. Those of the kept options are stored."""
        hidden = self.layers.perceptron("option_encoder", 4 * points - 2)
        return hidden * self.layers.weights["feature_scales"]

    def chances(self, logits: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """The chances that the first option wins, that the two tie, and that the second wins."""
        sigmoid, attentive, chance = self.layers.sigmoid, 1 - self.lapse, self.lapse / 3
        first, second = sigmoid(logits - self.margin), sigmoid(-logits - self.margin)
        return tuple(attentive * x + chance for x in (first, 1 - first - second, second))

    def logits(self, first: Numbers, second: Numbers, variance: Numbers = None) -> Numbers:
        """(..., prototypes): how much each prefers the `first` features to the `second`.

        The `variance` of the features' own error, (..., 1), adds to each prototype's noise.
        """
        logits = (second - first) @ self.prototypes.T * self.sharpness
        if variance is None:
            return logits
        return logits / (1 + variance * (self.sharpness / PROBIT_SLOPE) ** 2) ** 0.5

    def encode_duels(self, first: Numbers, second: Numbers, outcome: Numbers) -> Numbers:
        """(..., prototypes): the log-likelihood of each `outcome`, which is (..., 1)."""
        return self.evidence(self.chances(self.logits(first, second)), outcome)

    def evidence(self, chances: tuple[Numbers, Numbers, Numbers], outcome: Numbers) -> Numbers:
        wins, ties, losses = chances
        given = wins * (outcome == FIRST_WINS) + ties * (outcome == TIE)
        return self.layers.library.log(given + losses * (outcome == SECOND_WINS))

    def believe(self, attention: Numbers) -> Belief:
        """From the softmax of the summed duels, (studies, prototypes)."""
        moments, samples = attention @ self._moments, self.layers.resample(attention, SAMPLES)
        offsets = self.prototypes[samples] - moments[:, None, : self.prototypes.shape[1]]
        concentration = (attention * attention).sum(-1)[:, None]
        return Belief(moments, samples, offsets.mT @ offsets / SAMPLES, concentration)
