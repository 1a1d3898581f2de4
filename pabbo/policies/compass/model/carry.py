"""What a network with `carry` keeps of its belief from one question to the next.

One answer changes a belief only a little. So such a network starts each pass from the estimate,
the tokens and the sites that its last pass ended with, and needs fewer rounds. No gradient flows
from one pass into the one before, as in the recycling of AlphaFold (Jumper and others, 2021).
"""

from typing import NamedTuple, Self

from pabbo.policies.compass.model.layers import Array, Layers
from pabbo.policies.compass.model.posterior import Gaussian, Sites


class Carried(NamedTuple):
    """The end of one pass. Its duels are the first ones of the history that comes next."""

    centre: Array
    """(batch, dimensions): the estimate of the ideal."""
    tokens: Array
    """(batch, 1 + dimensions, width): the normalised tokens of the task and of the inputs."""
    duel_tokens: Array
    """(batch, duels, width)."""
    sites: Sites

    @classmethod
    def at_first(cls, layers: Layers, centre: Array) -> Self:
        """What stands in for an earlier pass, where there was none."""
        (batch, dimensions), width = centre.shape, layers.weights["task_in.bias"].shape[0]
        tokens, none = layers.filled((batch, 1 + dimensions, width), 0.0), centre[:, :0]
        sites = Sites(Gaussian(none, none), Gaussian(none, none), none)
        return cls(centre, tokens, tokens[:, :0], sites)

    def grown(self, layers: Layers, duels: int, padding: Array | None = None) -> "Carried":
        """With rows for the new duels at the end, which start from the old ones' mean token.

        `padding` is that of the old duels' `Answers`.
        """
        batch, known, _ = self.duel_tokens.shape
        ones = layers.filled((batch, duels - known), 1.0)
        if padding is None:
            mean = self.duel_tokens.sum(1) / max(known, 1)
        else:
            answered = layers.at_least(layers.total(1 - padding), 1)[:, None]
            mean = layers.apply(self.duel_tokens.mT, 1 - padding) / answered
        usual = mean[:, None] * ones[..., None]
        site, cavity = (
            Gaussian(layers.join([each.mean, ones]), layers.join([each.variance, ones]))
            for each in (self.sites.site, self.sites.cavity)
        )
        is_new = layers.join([layers.filled((batch, known), 0.0), ones])
        tokens = layers.join([self.duel_tokens, usual], 1)
        return Carried(self.centre, self.tokens, tokens, Sites(site, cavity, is_new))

    def padded(self, layers: Layers, capacity: int) -> "Carried":
        """With rows in front, to go with `Answers.padded`."""
        batch, duels, width = self.duel_tokens.shape
        ones = layers.filled((batch, capacity - duels), 1.0)
        blank = layers.filled((batch, capacity - duels, width), 0.0)
        sites = self.sites.mapped(lambda values: layers.join([ones, values]))
        return Carried(self.centre, self.tokens, layers.join([blank, self.duel_tokens], 1), sites)

    def unpadded(self, rows: int) -> "Carried":
        """Without the first `rows` duels."""
        sites = self.sites.mapped(lambda values: values[:, rows:])
        return Carried(self.centre, self.tokens, self.duel_tokens[:, rows:], sites)

    def recalled_tokens(self, layers: Layers) -> Array:
        """(batch, tokens, width): what is added to the first tokens of the next pass."""
        kinds = {"task": self.tokens[:, :1], "input": self.tokens[:, 1:], "duel": self.duel_tokens}
        recalled = [layers.linear(f"carried_{kind}_out", each) for kind, each in kinds.items()]
        return layers.join(recalled, 1)


def carries(layers: Layers) -> bool:
    return "carried_task_out.weight" in layers.weights
