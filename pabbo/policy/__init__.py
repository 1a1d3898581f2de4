"""A frozen checkpoint as a strategy. Only the older architectures load torch."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from pabbo.compass.model.config import CompassConfig
from pabbo.compass.model.layers import Layers
from pabbo.compass.play import CompassPolicy
from pabbo.model.policy_file import fitting, read_policy
from pabbo.plugins.options import require_count
from pabbo.storage.shipped import DEFAULT_POLICY
from pabbo.strategy import Setting, Strategy

if TYPE_CHECKING:
    from pabbo.first_policy.play.fixed_rule import FixedRule

__all__ = ["FixedRule", "load_strategy"]

_ON_TORCH = {
    "paper": "pabbo.paper.play:PaperPolicy",
    "universal": "pabbo.first_policy.play.universal:UniversalPolicy",
}


def load_strategy(setting: Setting, candidates: int | None = None) -> Strategy:
    """The policy in `setting.checkpoint`, or else the shipped one.

    `candidates` is how many options it weighs for each duel; None stands for its own default.
    """
    options = {} if candidates is None else {"candidates": candidates}
    require_count(least=2, most=4096, **options)
    path = setting.checkpoint or DEFAULT_POLICY
    architecture, description, weights = read_policy(path)
    if architecture in _ON_TORCH:
        from pabbo.model.checkpoint import load_policy

        network = load_policy(path).network.requires_grad_(False)
        return resolve_name(_ON_TORCH[architecture])(network, setting, **options)
    with fitting(path):
        layers = Layers.of(CompassConfig(**description["network"]), weights)
    return CompassPolicy(layers, setting, **options)


def __getattr__(name: str) -> object:
    if name != "FixedRule":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return resolve_name("pabbo.first_policy.play.fixed_rule:FixedRule")
