"""The duel methods by name. Each is imported on first use, since most need heavy libraries."""

from collections.abc import Callable
from dataclasses import replace
from pkgutil import resolve_name

from pabbo.errors import PabboError
from pabbo.installation import needs_extra
from pabbo.named_code import SYNTAX
from pabbo.options import with_options
from pabbo.shipped import CHECKPOINTS, DEFAULT_POLICY, FIRST_POLICY
from pabbo.strategy import Setting, Strategy

POLICIES = {
    "pabbo": DEFAULT_POLICY,
    "pabbo-1": FIRST_POLICY,
    **{
        name: CHECKPOINTS / f"{name}.safetensors" for name in ("paper-1d", "paper-2d", "paper-hpob")
    },
}
"""The weights that each name stands for. Only "pabbo" takes a checkpoint in their place."""

DUEL_METHODS = {
    **dict.fromkeys(POLICIES, "pabbo.policies.loading:load_strategy"),
    "population": "pabbo.population.newcomer:newcomer_strategy",
    "fixed-rule": "pabbo.policies.universal.inference.fixed_rule:FixedRule",
    "random": "pabbo.baselines.random_search:RandomSearch",
    "qeubo": "pabbo.baselines.gp:QEUBO",
    "qeubo-variational": "pabbo.baselines.gp:VariationalQEUBO",
    "gp-bank": "pabbo.baselines.gp_bank:GPBank",
    "ideal-point": "pabbo.baselines.ideal_point:IdealPoint",
    "prior-bayes": "pabbo.baselines.prior_bayes:PriorBayes",
    "evolution": "pabbo.baselines.evolution:Evolution",
    "qei": "pabbo.baselines.gp:QEI",
    "qnei": "pabbo.baselines.gp:QNEI",
    "qts": "pabbo.baselines.gp:QTS",
    "mpes": "pabbo.baselines.gp:MPES",
    "skewgp": "pabbo.baselines.skewgp:SkewGP",
    "tree": "pabbo.baselines.tree:TreeStrategy",
    "pbnn": "pabbo.baselines.pbnn:PBNNStrategy",
    "monne": "pabbo.baselines.monne:MonneStrategy",
}


def find_method(name: str) -> Callable[..., Strategy]:
    """Return the class or function that makes the duel method called `name`."""
    if not isinstance(name, str) or name not in DUEL_METHODS:
        raise PabboError(
            f"Unknown strategy {name!r}. Choose from {', '.join(DUEL_METHODS)}, "
            f"or name your own as {SYNTAX}."
        )
    with needs_extra("train"):
        return resolve_name(DUEL_METHODS[name])


def make_strategy(name: str, setting: Setting, **options: object) -> Strategy:
    """Return the duel method called `name`, with the options that its constructor takes."""
    make = find_method(name)
    if name in POLICIES and name != "pabbo":
        setting = replace(setting, checkpoint=POLICIES[name])
    with needs_extra("train"):
        return with_options(make, name, setting, **options)
