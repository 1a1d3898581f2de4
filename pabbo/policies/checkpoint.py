"""The torch networks, to and from a policy file."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import torch

from pabbo.policies.architectures import ARCHITECTURES, Architecture
from pabbo.policies.policy_file import architecture_of, fitting, read_policy, write_policy

Network: TypeAlias = Any
"""A torch module that keeps the dataclass of its settings as `config`."""


class SavedPolicy(NamedTuple):
    network: Network
    architecture: str
    """A shipped architecture's name, or the name and hash of a user's own."""
    dimensions: tuple[int, int]
    """The fewest and the most dimensions of the tasks that it was trained on."""
    training: dict[str, Any]
    """The recipe, the step at which the weights were taken, and their validation metrics."""


def build_network(
    architecture: str | Architecture, settings: Mapping[str, Any], seed: int = 0
) -> Network:
    """An untrained network. The global random generators are left as they were."""
    parts = ARCHITECTURES[architecture] if isinstance(architecture, str) else architecture
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        return parts.part("network")(parts.part("config")(**settings))


def save_policy(path: str | os.PathLike[str], policy: SavedPolicy) -> None:
    description = {
        "architecture": policy.architecture,
        "network": asdict(policy.network.config),
        "dimensions": policy.dimensions,
        "training": policy.training,
    }
    weights = {name: value.cpu().numpy() for name, value in policy.network.state_dict().items()}
    write_policy(Path(path), description, weights)


def load_policy(path: str | os.PathLike[str], own: Architecture | None = None) -> SavedPolicy:
    """The policy in a file, on the CPU. A user's `own` architecture has to be supplied."""
    architecture, description, weights = read_policy(Path(path))
    with fitting(Path(path)):
        network = build_network(
            architecture_of(Path(path), architecture, own), description["network"]
        )
        network.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})
        fewest, most = description["dimensions"]
        return SavedPolicy(network.eval(), architecture, (fewest, most), description["training"])
