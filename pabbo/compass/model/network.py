"""The compass network for training: its weights as a torch module, and `Layers` on tensors."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, cast

import torch
from torch import Tensor, nn
from torch.nn import functional

from pabbo.compass.model.config import CompassConfig
from pabbo.compass.model.layers import NORM_FLOOR, Layers


class CompassNetwork(nn.Module):
    def __init__(self, config: CompassConfig) -> None:
        super().__init__()
        self.config = config
        for name, (inputs, outputs) in config.layers().items():
            layer = nn.Linear(inputs, outputs)
            if name.endswith("_out"):
                nn.init.zeros_(layer.weight)
                nn.init.zeros_(layer.bias)
            self.add_module(name, layer)

    def acquisition_weights(self) -> list[nn.Parameter]:
        return [weight for name, weight in self.named_parameters() if name.startswith("pair_")]

    def layers(self) -> Any:
        """What the functions of this package take as `Layers`, to run on tensors with gradients."""
        return TorchLayers(self)


@lru_cache(maxsize=4096)
def _constant(values: tuple[float, ...], _whole: bool, device: torch.device) -> Tensor:
    """Kept, because a copy to a GPU waits for it. `_whole` tells (1, 2) from (1.0, 2.0)."""
    with torch.inference_mode(False):
        return torch.tensor(values, device=device)


class TorchLayers(cast(Any, Layers)):  # type: ignore[misc]
    """The cast lets tensors stand where `Layers` has arrays."""

    exp, log, log1p, tanh, cos = torch.exp, torch.log, torch.log1p, torch.tanh, torch.cos
    maximum, minimum, sigmoid = torch.maximum, torch.minimum, torch.sigmoid
    silu = staticmethod(functional.silu)

    def __init__(self, network: CompassNetwork) -> None:
        super().__init__(dict(network.named_parameters()), network.config.rounds)
        self.device = next(network.parameters()).device

    def linear(self, name: str, values: Tensor) -> Tensor:
        weights = self.weights
        return functional.linear(values, weights[f"{name}.weight"], weights[f"{name}.bias"])

    def normalise(self, tokens: Tensor) -> Tensor:
        return functional.layer_norm(tokens, tokens.shape[-1:], eps=NORM_FLOOR)

    def softmax(self, scores: Tensor) -> Tensor:
        return scores.softmax(-1)

    def invert(self, matrices: Tensor) -> Tensor:
        return torch.linalg.inv_ex(matrices).inverse

    def highest(self, values: Tensor) -> Tensor:
        return values.amax(-1, keepdim=True)

    def top(self, scores: Tensor, count: int) -> Tensor:
        return scores.topk(count).indices

    def take(self, values: Tensor, rows: Tensor) -> Tensor:
        if values.ndim == 2:
            return values.gather(1, rows)
        return values.gather(1, rows[..., None].expand(-1, -1, values.shape[-1]))

    def join(self, parts: Sequence[Tensor], axis: int = -1) -> Tensor:
        return torch.cat(list(parts), axis)

    def stack(self, parts: Sequence[Tensor]) -> Tensor:
        # Stacking on the first axis copies whole blocks, which is several times as fast.
        return torch.stack([part.expand_as(parts[0]) for part in parts]).movedim(0, -1).contiguous()

    def real(self, mask: Tensor) -> Tensor:
        return mask.float()

    def whole(self, values: Tensor) -> Tensor:
        return values.long()

    def constant(self, values: tuple[float, ...]) -> Tensor:
        return _constant(values, isinstance(values[0], int), self.device)

    def identity(self, size: int) -> Tensor:
        return torch.eye(size, device=self.device)

    def attend(self, queries: Tensor, keys: Tensor, values: Tensor, bias: Tensor) -> Tensor:
        return functional.scaled_dot_product_attention(queries, keys, values, bias[None])
