"""Reading a training state: a Lightning checkpoint, whose key `pabbo` describes the run."""

import zipfile
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

import torch
from numpy.typing import NDArray

from pabbo.errors import PabboError
from pabbo.policies.architectures import ARCHITECTURES
from pabbo.policies.policy_file import POLICY_NAME, read_policy

STATE_VERSION = 2


def read_state(path: Path) -> dict[str, Any]:
    """The whole checkpoint, on the CPU. Nothing in the file is run."""
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip():  # torch.load does not look at the checksums.
                raise zipfile.BadZipFile
        checkpoint = torch.load(path, map_location="cpu", weights_only=True)
        checkpoint["pabbo"] = upgraded(checkpoint["pabbo"], path)
    except UnpicklingError:
        raise PabboError(
            f"{path} holds objects that are unsafe to load. A callback's state may hold only "
            "tensors and Python's plain values."
        ) from None
    except (OSError, KeyError, TypeError, RuntimeError, zipfile.BadZipFile):
        raise PabboError(
            f"Cannot read {path}: it is missing, truncated, damaged or not pabbo's. Restore it, "
            f"or use the run's {POLICY_NAME}, from which --init starts a new run."
        ) from None
    return checkpoint


def upgraded(saved: dict[str, Any], path: object) -> dict[str, Any]:
    """The description of a run, in today's format."""
    if saved["format"] > STATE_VERSION:
        raise PabboError(f"{path} was written by a newer pabbo. Upgrade pabbo to use it.")
    if saved["format"] == STATE_VERSION:
        return saved
    # Format 1 leaves the network to the recipe, which does not fix one that is built from a prior.
    recipe = saved["config"]
    name = saved["digests"].get("architecture", recipe["architecture"])
    if name not in ARCHITECTURES:
        network = recipe["architecture_options"]
    else:
        network = None if ARCHITECTURES[name].prepare else recipe[name]
    return saved | {"architecture": name, "network": network}


def policy_in_state(path: Path) -> tuple[dict[str, Any], dict[str, NDArray]]:
    """The description and the weights of the policy at a state's step, averaged if the run does."""
    checkpoint = read_state(path)
    saved = checkpoint["pabbo"]
    prefix = "averaged." if saved["config"]["optimizer"]["average"] else "network."
    weights = {
        name.removeprefix(prefix): value.contiguous().numpy()
        for name, value in checkpoint["state_dict"].items()
        if name.startswith(prefix)
    }
    network = saved["network"]
    if network is None:
        network = read_policy(path.with_name(POLICY_NAME)).description["network"]
    description = {
        "architecture": saved["architecture"],
        "network": network,
        "dimensions": saved["dimensions"],
        "training": {"recipe": saved["config"], "step": saved["step"]},
    }
    return description, weights
