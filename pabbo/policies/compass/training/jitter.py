"""The policy gradient for the belief, by noise on what its tokens write.

The prior that forecasts best is not the one that searches best. On a table, for one, a flat peak
fits the answers well and sends the search to the rim. The forecasts' losses cannot see that, since
they take the duels as given. So each task is played several times with the same luck, and each
time a different noise e is added to the tokens' outputs o for the whole episode. With A for how
much lower an episode's cost was than that of the others, the loss is -A e.o / variance(e)
(Sehnke and others, 2010).
"""

import torch
from torch import Tensor

from pabbo.policies.compass.model.features import INPUT_FACTORS, MOVES, TASK_FACTORS, TRUST
from pabbo.policies.compass.model.network import CompassNetwork, TorchLayers
from pabbo.policies.compass.training.policy_losses import standardised

JITTERED = {
    "task_out": TASK_FACTORS,
    "input_out": INPUT_FACTORS,
    "move_out": MOVES,
    "trust_out": TRUST,
}
"""The layers of each round that get noise. All rounds and all inputs get the same."""


class Jitter:
    """The noise of one batch, in which each task is played `repeats` times."""

    def __init__(self, size: float, tasks: int, repeats: int, generator: torch.Generator) -> None:
        self.size, self._repeats = size, repeats
        self.noise: dict[str, Tensor] = {}
        """(episodes, 1, outputs) for each layer: standard normal, and of mean 0 on each task."""
        for layer, columns in JITTERED.items():
            shape = tasks * repeats, 1, columns.width
            drawn = torch.randn(shape, generator=generator, device=generator.device)
            self.noise[layer] = self._centred(drawn) * (repeats / (repeats - 1)) ** 0.5

    def loss(self, layers: "JitteredLayers", cost: Tensor) -> Tensor:
        """It is 0, and has the gradient of the episodes' `cost` in the outputs of these layers."""
        advantage = standardised(-self._centred(cost))
        gain = (advantage * torch.stack(layers.alignments)).sum(0).mean() / self.size
        return gain.detach() - gain

    def _centred(self, values: Tensor) -> Tensor:
        by_task = values.unflatten(0, (-1, self._repeats))
        return (by_task - by_task.mean(1, keepdim=True)).flatten(0, 1)


class JitteredLayers(TorchLayers):
    """In play these add the noise. A pass with gradients is left as it is, and only watched."""

    def __init__(self, network: CompassNetwork, jitter: Jitter, playing: bool) -> None:
        super().__init__(network)
        self._size = jitter.size if playing else 0.0
        self._noise = {
            f"round{index}_{layer}": noise
            for index in range(self.rounds)
            for layer, noise in jitter.noise.items()
        }
        self.alignments: list[Tensor] = []
        """(episodes,) for each call that has a gradient: the product of its output and noise."""

    def linear(self, name: str, values: Tensor) -> Tensor:
        output = super().linear(name, values)
        if (noise := self._noise.get(name)) is None:
            return output
        if output.requires_grad:
            self.alignments.append((output * noise).sum(-1).mean(-1) / self.rounds)
        return output + self._size * noise
