"""A warning for each setting that a run would accept and ignore."""

import warnings
from dataclasses import asdict, fields

from pabbo.policies.architectures import ARCHITECTURES, Architecture
from pabbo.tasks.config import PRIORS
from pabbo.training.config import RolloutConfig, TrainConfig, dotted

_REPLACED_BY_PEOPLE = ("rollout.exact", "rollout.noise")


def unread_settings(config: TrainConfig, architecture: Architecture) -> dict[str, str]:
    """The settings, or whole sections of them, that this run does not read, each with the cause."""
    name, reads = config.architecture, architecture.reads
    optional = {f"rollout.{field.name}" for field in fields(RolloutConfig)}
    optional |= {setting for each in ARCHITECTURES.values() for setting in each.reads}
    optional |= set(ARCHITECTURES) | ({"architecture_options"} if name in ARCHITECTURES else set())
    unread = {
        setting: f"the {name} architecture does not read it"
        for setting in optional - {name, inherited_section(architecture)}
        if setting.removesuffix("_options") not in reads
    }
    if config.rollout.people and "rollout.people" in reads:
        unread |= dict.fromkeys(_REPLACED_BY_PEOPLE, "rollout.people replaces those people")
    for part in ("people", "cost"):
        if not getattr(config.rollout, part):
            unread[f"rollout.{part}_options"] = f"rollout.{part} is not set"
    unused = [f"tasks.{prior}" for prior in PRIORS if prior != config.tasks.prior]
    unused += ["tasks.prior_options"] * (config.tasks.prior in PRIORS)
    return unread | dict.fromkeys(unused, f"tasks.prior is {config.tasks.prior}")


def inherited_section(architecture: Architecture) -> str | None:
    """The shipped network whose settings those of a user's own derive from."""
    settings = architecture.part("config")
    derived = (n for n, each in ARCHITECTURES.items() if issubclass(settings, each.part("config")))
    return next(derived, None)


def lies_within(setting: str, section: str) -> bool:
    return setting == section or setting.startswith(f"{section}.")


def warn_of_unread(config: TrainConfig, architecture: Architecture) -> None:
    """Name each such setting whose value is not the default."""
    defaults, unread = dict(dotted(asdict(TrainConfig()))), unread_settings(config, architecture)
    for setting, value in dotted(asdict(config)):
        causes = [cause for section, cause in unread.items() if lies_within(setting, section)]
        if causes and (setting not in defaults or value != defaults[setting]):
            warnings.warn(f"{setting} has no effect: {causes[0]}.", stacklevel=2)
