"""The torch networks, to and from a policy file."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import torch
from safetensors.torch import save

from pabbo.compass.model.config import CompassConfig
from pabbo.compass.model.network import CompassNetwork
from pabbo.first_policy.model import UniversalConfig, UniversalNetwork
from pabbo.model.policy_file import FORMAT_VERSION, fitting, read_policy
from pabbo.paper.model.network import PaperConfig, PaperNetwork
from pabbo.storage.atomic import atomic_path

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
    architecture, description, weights = read_policy(Path(path))
    with fitting(Path(path)):
        network = build_network(architecture, description["network"])
        network.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})
        fewest, most = description["dimensions"]
        return SavedPolicy(network.eval(), architecture, (fewest, most), description["training"])
