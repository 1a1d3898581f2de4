"""A frozen checkpoint as a strategy."""

from pabbo.model.checkpoint import load_policy
from pabbo.model.paper import PaperNetwork
from pabbo.options import require_count
from pabbo.policy.fixed_rule import FixedRule
from pabbo.policy.paper import PaperPolicy
from pabbo.policy.universal import UniversalPolicy
from pabbo.shipped import DEFAULT_POLICY
from pabbo.strategy import Setting, Strategy

__all__ = ["FixedRule", "load_strategy"]


def load_strategy(setting: Setting, candidates: int | None = None) -> Strategy:
    """The policy in `setting.checkpoint`, or else the shipped one.

    `candidates` is how many options it weighs for each duel; None stands for its own default.
    """
    options = {} if candidates is None else {"candidates": candidates}
    require_count(least=2, most=4096, **options)
    network = load_policy(setting.checkpoint or DEFAULT_POLICY).network.requires_grad_(False)
    if isinstance(network, PaperNetwork):
        return PaperPolicy(network, setting, **options)
    return UniversalPolicy(network, setting, **options)
