"""The acquisition head. It points at one option, and then at a second in the light of the first.

Each score has two parts: the product of a query with the option's key, by which the network
remembers which questions pay in this field, and a weighted sum of a few cues, whose weights the
query also sets. The cues carry over to beliefs that training never met.
"""

from typing import NamedTuple

from pabbo.policies.specialist.model.belief import Belief, Memory
from pabbo.policies.specialist.model.config import KEY_WIDTH
from pabbo.policies.specialist.model.layers import Numbers

SMALLEST_VARIANCE = 0.02
"""Added before a logarithm, as a share of the variance of a typical person's noise."""
FOREGONE = 9.0
"""A duel whose squared z-score is this large is as good as decided."""
NOTHING_SHOWN = 10.0
"""Stands for the expected regret of the best option shown, before any has been."""
FIRST_GAIN, SECOND_GAIN = 3.0, 10.0
"""They multiply the cues' weights, so that sharp choices are within a few hundred steps' reach."""


class Outlook(NamedTuple):
    """All that the head knows of the options on the menu, for each of some studies."""

    cues: Numbers
    """(studies, CUES, options): the expected regret, and the logarithms of its variance and of
    the variance of its gap to the leader, the option with the least expected regret."""
    variance: Numbers
    """(studies, options)."""
    covariance: Numbers
    """(studies, vector, vector): the belief's own."""
    summary: Numbers
    """(studies, summary): the belief's moments, and the situation of the study."""


class Acquisition:
    """The head, over a menu of options with these `features`, (options, vector)."""

    def __init__(self, memory: Memory, features: Numbers) -> None:
        self.memory, self.layers, self.features = memory, memory.layers, features
        self._floor = SMALLEST_VARIANCE * memory.noise_variance
        self._keys = self.keys(features)
        self._variances = self.layers.quadratic_forms(features)

    def keys(self, features: Numbers) -> Numbers:
        """(..., 2 * KEY_WIDTH): an option's key as the first of a duel, and as the second."""
        scales = self.layers.weights["feature_scales"]
        return self.layers.perceptron("keys", features / (scales * scales.max()) ** 0.5)

    def outlook(self, belief: Belief, best_shown: Numbers, closing: Numbers) -> Outlook:
        """`best_shown` is the least expected regret among the options shown so far, and `closing`
        is 1 for the last question of a study and else 0. Both are (studies, 1)."""
        library = self.layers.library
        regret = belief.mean @ self.features.T
        variance = self._variances(belief.covariance)
        leader = regret.argmin(-1)[:, None]
        to_leader = self._gap_variance(variance, belief.covariance, self.features[leader])[:, 0]
        cues = [regret, self._log(variance.clip(min=0)), self._log(to_leader)]
        unshown_gain = (best_shown - self.layers.take(regret, leader)).clip(min=0, max=1)
        # The logarithm of the concentration runs from about -8 to 0.
        situation = [library.log(belief.concentration) / 3 + 2, unshown_gain**0.5, 2 * closing - 1]
        summary = library.concat([belief.moments, *situation], axis=-1)
        return Outlook(library.stack(cues, axis=1), variance, belief.covariance, summary)

    def first_scores(self, outlook: Outlook) -> tuple[Numbers, Numbers]:
        """The logits of the first option, (studies, options), and the state that gave them."""
        state = self.layers.silu(self.layers.perceptron("state", outlook.summary))
        query = self.layers.perceptron("first_query", state)
        recalled = query[:, :KEY_WIDTH] @ self._keys[:, :KEY_WIDTH].T
        return recalled + (FIRST_GAIN * query[:, None, KEY_WIDTH:] @ outlook.cues)[:, 0], state

    def second_scores(self, outlook: Outlook, state: Numbers, first: Numbers) -> Numbers:
        """(studies, firsts, options): the logits of the second option, for each `first`.

        `first` holds features, (studies, firsts, vector), so it need not be on the menu.
        """
        layers, library, regret = self.layers, self.layers.library, outlook.cues[:, :1]
        own_regret = first @ outlook.summary[:, : first.shape[-1], None]
        own_variance = (first @ outlook.covariance * first).sum(-1)[..., None].clip(min=0)
        gap_variance = self._gap_variance(outlook.variance, outlook.covariance, first)
        lead = own_regret - library.amin(regret, -1)[..., None]
        described = [
            self.keys(first)[..., :KEY_WIDTH],
            own_regret,
            lead,
            self._log(own_variance) / 3,
        ]
        chosen = layers.perceptron("first_choice", library.concat(described, axis=-1))
        query = layers.perceptron("second_query", layers.silu(state[:, None] + chosen))

        foregone = (regret - own_regret) ** 2 / (gap_variance + self.memory.noise_variance)
        cues = foregone.clip(max=FOREGONE), self._log(gap_variance), regret
        scores = query[..., :KEY_WIDTH] @ self._keys[:, KEY_WIDTH:].T
        for place, cue in enumerate(cues, start=KEY_WIDTH):
            scores = scores + SECOND_GAIN * query[..., place, None] * cue
        return scores

    def _gap_variance(self, variance: Numbers, covariance: Numbers, others: Numbers) -> Numbers:
        """(studies, others, options): the variance of the gap between two options' regrets."""
        spread = others @ covariance
        own = (spread * others).sum(-1)[..., None]
        return (variance[:, None] + own - (2 * spread) @ self.features.T).clip(min=0)

    def _log(self, variance: Numbers) -> Numbers:
        return self.layers.library.log(variance + self._floor)
