"""The one list of architectures. Their parts are named, and imported only when they are used."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from pabbo import named_code
from pabbo.errors import PabboError
from pabbo.shipped import FIRST_POLICY
from pabbo.strategy import Setting, Strategy


@dataclass(frozen=True)
class Architecture:
    """A network, with the way that it is trained and the way that it plays.

    Each part is the class or function itself, or its name as MODULE:NAME. An architecture can be
    given wherever a strategy can, and then plays the weights of the checkpoint.
    """

    config: Any
    """The dataclass of the network's settings, which a policy file stores."""
    network: Any
    """The torch module, made as `network(config)`. It keeps that as its attribute `config`."""
    objective: Any
    """The `Objective` that trains it, made as `objective(network, rollout_config)`."""
    strategy: Any
    """The `Strategy` that plays it, made as `strategy(network, setting, **options)`."""
    reads: Collection[str] = ()
    """Which of the settings that differ between architectures it reads, by their flags' names.

    If `rollout.people` or `rollout.cost` is among them and is set, the objective gets it as the
    keyword argument `people` or `cost`.
    """
    numpy_network: Any = None
    """Makes what `strategy` takes from the config and the weights, so that it needs no torch."""
    flags: Any = None
    """The dataclass of its settings in a recipe, if `config` holds more than those."""
    prepare: Any = None
    """For a network that is built from its `TaskPrior`: gives the first weights and the tasks."""
    report: Any = None
    """Measures the trained policy on fresh tasks of its `TaskPrior`, and returns a text."""
    migrate: Any = None
    """Brings a stored policy's description and weights up to date, without torch."""
    shipped: Path | None = None
    """The weights that `--init shipped` stands for, if they are not the default policy's."""
    float32_only: bool = False
    """Whether its algebra would not survive bfloat16, so that `--precision bfloat16` is refused."""

    def part(self, name: str) -> Any:
        """The part of this name, imported if need be."""
        part = getattr(self, name)
        return resolve_name(part) if isinstance(part, str) else part

    def __call__(self, setting: Setting, **options: Any) -> Strategy:
        if setting.checkpoint is None:
            raise PabboError("An architecture needs a checkpoint: the policy file that it trained.")
        play = resolve_name("pabbo.policies.loading:play")
        return play(setting.checkpoint, setting, self, **options)


def _rollout(names: str) -> list[str]:
    return [f"rollout.{name}" for name in f"duels policy_weight prediction_weight {names}".split()]


_EPISODES = "min_duels trajectories splits discount"

ARCHITECTURES = {
    "paper": Architecture(
        config="pabbo.policies.paper.model.network:PaperConfig",
        network="pabbo.policies.paper.model.network:PaperNetwork",
        objective="pabbo.policies.paper.training.objective:PaperObjective",
        strategy="pabbo.policies.paper.inference:PaperPolicy",
        reads=[
            *_rollout(f"{_EPISODES} people candidates pairs fresh_queries rivals prediction_duels"),
            *_rollout("max_context reward estimator noise micro_batch"),
            "validation.duels",
        ],
    ),
    "universal": Architecture(
        config="pabbo.policies.universal.model:UniversalConfig",
        network="pabbo.policies.universal.model:UniversalNetwork",
        objective="pabbo.policies.universal.training:UniversalObjective",
        strategy="pabbo.policies.universal.inference.universal:UniversalPolicy",
        reads=[*_rollout(f"{_EPISODES} candidates reward estimator noise"), "validation.duels"],
        shipped=FIRST_POLICY,
    ),
    "compass": Architecture(
        config="pabbo.policies.compass.model.config:CompassConfig",
        network="pabbo.policies.compass.model.network:CompassNetwork",
        objective="pabbo.policies.compass.training:CompassObjective",
        strategy="pabbo.policies.compass.inference:CompassPolicy",
        reads=[
            *_rollout(f"{_EPISODES} people cost galleries exact leash compile anytime jitter"),
            "optimizer.acquisition",
            "validation.duels",
        ],
        numpy_network="pabbo.policies.compass.model.layers:Layers.of",
        float32_only=True,
    ),
    "specialist": Architecture(
        config="pabbo.policies.specialist.model.config:SpecialistConfig",
        network="pabbo.policies.specialist.model.network:SpecialistNetwork",
        objective="pabbo.policies.specialist.training.objective:SpecialistObjective",
        strategy="pabbo.policies.specialist.inference:SpecialistPolicy",
        reads=_rollout("people cost"),
        numpy_network="pabbo.policies.specialist.model.specialist:Specialist",
        flags="pabbo.policies.specialist.model.config:SpecialistSettings",
        prepare="pabbo.policies.specialist.training.building:prepare",
        migrate="pabbo.policies.specialist.fitting.migration:migrate",
        report="pabbo.policies.specialist.training.report:report",
        float32_only=True,
    ),
}


def find_architecture(name: str) -> Architecture:
    """A shipped architecture, or a user's own. Never pass it a name that a stored file holds."""
    if not named_code.is_reference(name):
        return named_code.shipped(name, ARCHITECTURES, "architecture")
    if not isinstance(found := named_code.load(name), Architecture):
        raise PabboError(f"{name} must be a pabbo.extend.Architecture, not {found!r}.")
    return found
