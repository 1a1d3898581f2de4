"""The policy file: safetensors whose metadata describes the network and its training."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor

from pabbo.atomic import atomic_path
from pabbo.errors import PabboError
from pabbo.model.compass.config import CompassConfig
from pabbo.model.compass.network import CompassNetwork
from pabbo.model.paper import PaperConfig, PaperNetwork
from pabbo.model.universal import UniversalConfig, UniversalNetwork

FORMAT_VERSION = 1

Network: TypeAlias = PaperNetwork | UniversalNetwork | CompassNetwork
ARCHITECTURES: dict[str, tuple[type, type]] = {
    "paper": (PaperConfig, PaperNetwork),
    "universal": (UniversalConfig, UniversalNetwork),
    "compass": (CompassConfig, CompassNetwork),
}


class SavedPolicy(NamedTuple):
    network: Network
    architecture: str
    dimensions: tuple[int, int]
    """The fewest and the most dimensions of the tasks that it was trained on."""
    training: dict[str, Any]
    """The recipe, the step at which the weights were taken, and their validation metrics."""


def build_network(architecture: str, settings: Mapping[str, Any], seed: int = 0) -> Network:
    """An untrained network. The global random generators are left as they were."""
    config_class, network_class = ARCHITECTURES[architecture]
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        return network_class(config_class(**settings))


def save_policy(path: str | os.PathLike[str], policy: SavedPolicy) -> None:
    description = {
        "format": FORMAT_VERSION,
        "architecture": policy.architecture,
        "network": asdict(policy.network.config),
        "dimensions": policy.dimensions,
        "training": policy.training,
    }
    weights = {
        name: value.cpu().contiguous() for name, value in policy.network.state_dict().items()
    }
    with atomic_path(path) as scratch:
        scratch.write_bytes(save(weights, {"pabbo": json.dumps(description)}))


def load_policy(path: str | os.PathLike[str]) -> SavedPolicy:
    """The policy in a file, on the CPU. Nothing in the file is run."""
    metadata, weights = _read(Path(path))
    try:
        description = json.loads(metadata["pabbo"])
        architecture = description["architecture"]
        if description["format"] > FORMAT_VERSION or architecture not in ARCHITECTURES:
            raise PabboError(f"{path} was written by a newer pabbo. Upgrade pabbo to use it.")
        network = build_network(architecture, description["network"])
        network.load_state_dict(weights)
        fewest, most = description["dimensions"]
        policy = SavedPolicy(network.eval(), architecture, (fewest, most), description["training"])
    except PabboError:
        raise
    except (KeyError, TypeError, ValueError, RuntimeError) as error:
        raise PabboError(
            f"{path} is not a pabbo policy: its description is missing or does not fit its "
            "weights. Use a policy.safetensors that `pabbo train` wrote."
        ) from error
    if not all(value.isfinite().all() for value in weights.values()):
        raise PabboError(f"The policy {path} holds non-finite weights. Copy or train it again.")
    return policy


def _read(path: Path) -> tuple[dict[str, str], dict[str, Tensor]]:
    if not path.is_file():
        raise PabboError(
            f"No policy file at {path}. Name the policy.safetensors of a training run."
        )
    try:
        with safe_open(path, framework="pt") as file:
            names = file.keys()
            return file.metadata() or {}, {name: file.get_tensor(name) for name in names}
    except (OSError, SafetensorError) as error:
        raise PabboError(
            f"Cannot read the policy {path}: it is truncated, damaged or not a safetensors file "
            f"({error}). Copy the policy.safetensors of the training run again."
        ) from error
