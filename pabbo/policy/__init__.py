"""A frozen checkpoint as a strategy."""

from pabbo.errors import PabboError
from pabbo.model.checkpoint import load_policy
from pabbo.model.paper import PaperNetwork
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
    if candidates is not None and not (isinstance(candidates, int) and 2 <= candidates <= 4096):
        raise PabboError(f"A policy weighs 2 to 4,096 candidates, not {candidates!r}.")
    options = {} if candidates is None else {"candidates": candidates}
    network = load_policy(setting.checkpoint or DEFAULT_POLICY).network.requires_grad_(False)
    if isinstance(network, PaperNetwork):
        return PaperPolicy(network, setting, **options)
    return UniversalPolicy(network, setting, **options)
