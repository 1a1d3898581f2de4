"""What may change when a run is resumed."""

from dataclasses import asdict
from typing import Any

from pabbo.errors import PabboError
from pabbo.policies.architectures import Architecture
from pabbo.training.config import CODE_SETTINGS, TrainConfig, dotted, is_option
from pabbo.training.unread import lies_within, unread_settings

PRIOR_DRAWS = "prior draws"
"""The name under which a run keeps the fingerprint of a user's prior."""
FREE_ON_RESUME = (
    "steps",
    "accelerator",
    "threads",
    "workers",
    "checkpoint_every",
    "wandb",
    "rollout.micro_batch",
    "rollout.compile",
)


def check_unchanged(
    saved: dict[str, Any], config: TrainConfig, architecture: Architecture, digests: dict[str, str]
) -> None:
    """Refuse a change that bears on the weights. Code is known by its hash, and may move."""
    before, now = dict(dotted(saved["config"])), dict(dotted(asdict(config)))
    options = {name: None for name in before | now if is_option(name)}
    before, now = options | before, options | now
    hashed = digests.keys() & saved["digests"].keys()
    free = (*FREE_ON_RESUME, *unread_settings(config, architecture), *hashed)
    changes = [
        f"{name} was {before.get(name)!r} and is now {value!r}"
        for name, value in now.items()
        if before.get(name) != value
        and name in before.keys() | CODE_SETTINGS
        and not any(lies_within(name, section) for section in free)
    ]
    changes += [
        f"{_described(name, now)} has changed"
        for name, digest in digests.items()
        if saved["digests"].get(name, digest) != digest
    ]
    if changes:
        raise PabboError(
            f"Cannot resume the run with a changed config: {'; '.join(changes)}. "
            "Restore the settings in its config.yaml, or change --out."
        )
    if config.steps != before["steps"] and config.steps <= saved["step"]:
        raise PabboError(f"The run is at step {saved['step']}: --steps must be above that.")


def _described(digested: str, settings: dict[str, Any]) -> str:
    if digested in CODE_SETTINGS:
        return f"the code of {digested}, {settings[digested]},"
    return "what the prior draws" if digested == PRIOR_DRAWS else f"the content of {digested}"
