"""A policy file as a strategy. Only the architectures that need torch load it."""

from pathlib import Path
from typing import Any

from pabbo.installation import needs_extra
from pabbo.options import require_count
from pabbo.policies.architectures import Architecture
from pabbo.policies.policy_file import architecture_of, fitting, read_policy
from pabbo.shipped import DEFAULT_POLICY
from pabbo.strategy import Setting, Strategy


def load_strategy(setting: Setting, candidates: int | None = None) -> Strategy:
    """The policy in `setting.checkpoint`, or else the shipped one.

    `candidates` is how many options it weighs for each duel; None stands for its own default.
    """
    options = {} if candidates is None else {"candidates": candidates}
    require_count(least=2, most=4096, **options)
    return play(setting.checkpoint or DEFAULT_POLICY, setting, None, **options)


def play(path: Path, setting: Setting, own: Architecture | None, /, **options: Any) -> Strategy:
    """The weights at `path` as a strategy. A user's `own` architecture has to be supplied."""
    name, description, weights = read_policy(path)
    architecture = architecture_of(path, name, own)
    if architecture.numpy_network is None:
        with needs_extra("train"):
            from pabbo.policies.checkpoint import load_policy

        network = load_policy(path, own).network.requires_grad_(False)
    else:
        with fitting(path):
            config = architecture.part("config")(**description["network"])
            network = architecture.part("numpy_network")(config, weights)
    return architecture.part("strategy")(network, setting, **options)
