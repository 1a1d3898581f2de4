"""The torch module that holds a specialist's weights during training."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from pabbo.policies.specialist.model.acquisition import first_weights
from pabbo.policies.specialist.model.config import SpecialistConfig


class SpecialistNetwork(nn.Module):
    """Its parameters are the head and people's habits. Its memory of the field is never trained."""

    def __init__(self, config: SpecialistConfig) -> None:
        super().__init__()
        self.config = config
        rng = np.random.default_rng(torch.initial_seed())
        for name, value in first_weights(config.width, rng).items():
            self.register_parameter(name, nn.Parameter(torch.tensor(value)))

    def remember(self, memory: Mapping[str, NDArray | Tensor]) -> None:
        for name, value in memory.items():
            self.register_buffer(name, torch.as_tensor(value).contiguous())

    def arrays(self) -> dict[str, NDArray]:
        """All weights, for the step, which runs in NumPy."""
        return {name: value.cpu().numpy() for name, value in self.state_dict().items()}

    def _load_from_state_dict(self, state: dict[str, Any], prefix: str, *others: Any) -> None:
        """The memory's names and shapes depend on the field, so they are the stored ones."""
        own = {name.removeprefix(prefix): x for name, x in state.items() if name.startswith(prefix)}
        device = self.get_parameter("log_habits").device
        self.remember({n: x.to(device) for n, x in own.items() if n not in self._parameters})
        super()._load_from_state_dict(state, prefix, *others)
