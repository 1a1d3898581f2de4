"""A twin of a trained network that runs the same methods on NumPy arrays."""

from collections.abc import Callable
from copy import copy
from functools import reduce
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from torch import nn

Module = TypeVar("Module", bound=nn.Module)


def frozen(module: Module) -> Module:
    """An object of the same class, with arrays for weights and plain functions for layers."""
    twin = copy(module)
    vars(twin).update(_weights(module))
    vars(twin).update({name: _layer(child) for name, child in module.named_children()})
    return twin


def _weights(module: nn.Module) -> dict[str, NDArray]:
    parameters = module.named_parameters(recurse=False)
    return {name: weight.detach().numpy() for name, weight in parameters}


def _layer(module: nn.Module) -> Callable[[NDArray], NDArray] | Any:
    weights = _weights(module)
    match module:
        case nn.Linear():
            matrix, bias = weights["weight"].T.copy(), weights.get("bias", 0)
            return lambda inputs: inputs @ matrix + bias
        case nn.SiLU():
            return lambda inputs: (half := inputs / 2) * (1 + np.tanh(half))
        case nn.LayerNorm():
            return lambda inputs: (
                _standardised(inputs, module.eps) * weights["weight"] + weights["bias"]
            )
        case nn.Sequential():
            layers = [_layer(child) for child in module]
            return lambda inputs: reduce(lambda values, layer: layer(values), layers, inputs)
    return frozen(module)


def _standardised(inputs: NDArray, floor: float) -> NDArray:
    centred = inputs - inputs.mean(-1, keepdims=True)
    return centred / np.sqrt((centred * centred).mean(-1, keepdims=True) + floor)
