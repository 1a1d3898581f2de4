"""A policy file, without torch: safetensors, whose metadata describes the network."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from pabbo.errors import PabboError
from pabbo.named_code import identified_name
from pabbo.policies.architectures import ARCHITECTURES, Architecture
from pabbo.storage import atomic_path

FORMAT_VERSION = 2
LONG_DESCRIPTION, MOST_IN_HEADER = "pabbo.description", 1_000_000
"""A description of more characters is stored as a tensor, since a header holds at most 100 MB."""
POLICY_NAME, STATE_NAME = "policy.safetensors", "last.ckpt"
"""What a training run calls its policy file, and the state that it resumes from."""


class PolicyFile(NamedTuple):
    architecture: str
    description: dict[str, Any]
    weights: dict[str, NDArray]


def write_policy(
    path: Path, description: Mapping[str, Any], weights: Mapping[str, NDArray]
) -> None:
    """The format's version and the weights' checksum are added to the `description`."""
    tensors = {name: np.asarray(value, order="C") for name, value in weights.items()}
    if len(text := json.dumps(description)) > MOST_IN_HEADER:
        tensors[LONG_DESCRIPTION], description = np.frombuffer(text.encode(), np.uint8), {}
    header = {**description, "format": FORMAT_VERSION, "checksum": checksum(tensors)}
    with atomic_path(path) as scratch:
        scratch.write_bytes(save(tensors, {"pabbo": json.dumps(header)}))


def checksum(weights: Mapping[str, NDArray]) -> str:
    """The SHA-256 of the weights' bytes, in the order of their names."""
    digest = hashlib.sha256()
    for name in sorted(weights):
        digest.update(weights[name].tobytes())
    return digest.hexdigest()


def read_policy(path: Path) -> PolicyFile:
    """Nothing in the file is run."""
    if not path.is_file():
        raise PabboError(
            f"No policy file at {path}. Name the policy.safetensors of a training run."
        )
    try:
        with safe_open(path, framework="np") as file:
            names = file.keys()
            metadata, weights = file.metadata() or {}, {x: file.get_tensor(x) for x in names}
    except (OSError, SafetensorError, TypeError) as error:
        raise PabboError(
            f"Cannot read the policy {path}: it is truncated, damaged or not a safetensors file "
            f"({error}). Copy the policy.safetensors of the training run again."
        ) from error
    with fitting(path):
        description = json.loads(metadata["pabbo"])
        newer = PabboError(f"{path} was written by a newer pabbo. Upgrade pabbo to use it.")
        if description["format"] > FORMAT_VERSION:
            raise newer
        if "checksum" in description and description["checksum"] != checksum(weights):
            raise PabboError(
                f"The policy {path} is damaged: its weights do not match their checksum. "
                "Copy or download it again."
            )
        if LONG_DESCRIPTION in weights:
            description = json.loads(weights.pop(LONG_DESCRIPTION).tobytes()) | description
        name = description["architecture"]
        if name not in ARCHITECTURES and not identified_name(name):
            raise newer
        if not all(np.isfinite(value).all() for value in weights.values()):
            raise PabboError(f"The policy {path} holds non-finite weights. Copy or train it again.")
        if name in ARCHITECTURES and (migrate := ARCHITECTURES[name].part("migrate")):
            description, weights = migrate(description, weights)
    return PolicyFile(name, description, weights)


def architecture_of(path: Path, name: str, own: Architecture | None) -> Architecture:
    """The architecture of the file at `path`. A user's own is never looked up by its name."""
    if own is None and name not in ARCHITECTURES:
        reference = f"FILE.py:{identified_name(name)}"
        raise PabboError(
            f"{path} holds a network of your own, and pabbo runs no code that a stored file names. "
            f"Give {reference} as the strategy, the method or the architecture, beside this file."
        )
    return own or ARCHITECTURES[name]


@contextmanager
def fitting(path: Path) -> Iterator[None]:
    """Blames the file for whatever goes wrong while a network is made from it."""
    try:
        yield
    except PabboError:
        raise
    except (KeyError, TypeError, ValueError, RuntimeError) as error:
        raise PabboError(
            f"{path} is not a pabbo policy: its description is missing or does not fit its "
            "weights. Use a policy.safetensors that `pabbo train` wrote."
        ) from error
