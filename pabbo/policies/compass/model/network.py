"""The compass network for training: its weights as a torch module, and `Layers` on tensors."""

from collections.abc import Sequence
from functools import lru_cache

import torch
from torch import Tensor, nn
from torch.nn import functional

from pabbo.policies.compass.model.columns import Columns, Features
from pabbo.policies.compass.model.config import CompassConfig
from pabbo.policies.compass.model.layers import NORM_FLOOR, Layers


class CompassNetwork(nn.Module):
    """The weights alone. The functions of this package take them through `layers()`."""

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

    def layers(self) -> "TorchLayers":
        return TorchLayers(self)


class TorchLayers(Layers):
    """`Layers` on tensors, with gradients. No operation waits for the device."""

    exp, log, tanh, sqrt = torch.exp, torch.log, torch.tanh, torch.sqrt
    maximum, minimum, where = torch.maximum, torch.minimum, torch.where
    at_least, at_most = torch.clamp_min, torch.clamp_max

    def __init__(self, network: CompassNetwork) -> None:
        super().__init__(dict(network.named_parameters()), network.config.rounds)
        weight = next(network.parameters())
        self.device, self.dtype = weight.device, weight.dtype

    def _laid_out(self, weight: Tensor, bias: Tensor) -> tuple[Tensor, Tensor]:
        return weight, bias

    def _type_of(self, value: float) -> torch.dtype:
        return torch.int64 if isinstance(value, int) else self.dtype

    def linear(self, name: str, values: Tensor) -> Tensor:
        return functional.linear(values, *self._affine[name])

    def normalise(self, tokens: Tensor) -> Tensor:
        return functional.layer_norm(tokens, tokens.shape[-1:], eps=NORM_FLOOR)

    def cos(self, angles: Tensor) -> Tensor:
        return angles.cos()

    def sigmoid(self, values: Tensor) -> Tensor:
        return values.sigmoid()

    def silu(self, values: Tensor) -> Tensor:
        return functional.silu(values)

    def inverse_square(self, values: Tensor) -> Tensor:
        return values.pow(-2)

    def clip(self, values: Tensor, low: float, high: float) -> Tensor:
        return values.clamp(low, high)

    def real(self, mask: Tensor) -> Tensor:
        return mask.to(self.dtype)

    def whole(self, values: Tensor) -> Tensor:
        return values.long()

    def softmax(self, scores: Tensor) -> Tensor:
        return scores.softmax(-1)

    def total(self, values: Tensor) -> Tensor:
        return values.sum(-1)

    def dot(self, one: Tensor, other: Tensor) -> Tensor:
        return (one * other).sum(-1)

    def highest(self, values: Tensor) -> Tensor:
        return values.amax(-1, keepdim=True)

    def top(self, scores: Tensor, count: int) -> Tensor:
        return scores.topk(count).indices

    def apply(self, matrices: Tensor, vectors: Tensor) -> Tensor:
        return torch.bmm(vectors[:, None], matrices.mT)[:, 0]

    def invert(self, matrices: Tensor) -> Tensor:
        return torch.linalg.inv_ex(matrices).inverse

    def constant(self, values: tuple[float, ...]) -> Tensor:
        if torch.compiler.is_compiling():
            return torch.tensor(values, dtype=self._type_of(values[0]), device=self.device)
        return _constant(values, self._type_of(values[0]), self.device)

    def filled(self, shape: Sequence[int], value: float) -> Tensor:
        return torch.full(shape, value, dtype=self._type_of(value), device=self.device)

    def arange(self, count: int) -> Tensor:
        return torch.arange(count, device=self.device)

    def identity(self, size: int) -> Tensor:
        return torch.eye(size, dtype=self.dtype, device=self.device)

    def take(self, values: Tensor, rows: Tensor) -> Tensor:
        if values.ndim == 2:
            return values.gather(1, rows)
        return values.gather(1, rows[..., None].expand(-1, -1, values.shape[-1]))

    def pick(self, values: Tensor, rows: Tensor) -> Tensor:
        return values.index_select(1, rows)

    def join(self, parts: Sequence[Tensor], axis: int = -1) -> Tensor:
        return torch.cat(list(parts), axis)

    def stack(self, parts: Sequence[Tensor]) -> Tensor:
        # Stacking on the first axis copies whole blocks, which is several times as fast.
        return torch.stack([part.expand_as(parts[0]) for part in parts]).movedim(0, -1)

    def unbind(self, values: Tensor, axis: int) -> Sequence[Tensor]:
        return values.unbind(axis)

    def split(self, columns: Columns, values: Tensor) -> dict[str, Tensor]:
        parts = values.split(list(columns.widths.values()), -1)
        return {name: part.squeeze(-1) for name, part in zip(columns.widths, parts, strict=True)}

    def tabulate(self, features: Features, parts: Sequence[Tensor]) -> Tensor:
        batch, count = parts[0].shape[:2]
        blocks = [
            (part if width == 1 else part.permute(2, 0, 1)).expand(width, batch, count)
            for part, width in zip(parts, features.widths.values(), strict=True)
        ]
        scales, shifts = self.constant(features.scales), self.constant(features.shifts)
        table = torch.addcmul(shifts[:, None, None], torch.cat(blocks), scales[:, None, None])
        return table.permute(1, 2, 0)


@lru_cache(maxsize=4096)
def _constant(values: tuple[float, ...], dtype: torch.dtype, device: torch.device) -> Tensor:
    """Constants are kept, because a copy to a GPU waits for it."""
    with torch.inference_mode(False):
        return torch.tensor(values, dtype=dtype, device=device)
