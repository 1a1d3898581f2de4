"""The duel methods by name. Each is imported on first use, since most need heavy libraries."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name

from pabbo.errors import PabboError
from pabbo.named_code import SYNTAX
from pabbo.options import with_options
from pabbo.shipped import CHECKPOINTS, FIRST_POLICY
from pabbo.strategy import Setting, Strategy

DUEL_METHODS = {
    "pabbo": "pabbo.policies.loading:load_strategy",
    "pabbo-1": "pabbo.methods:first_policy",
    "paper-1d": "pabbo.methods:paper_1d",
    "paper-2d": "pabbo.methods:paper_2d",
    "paper-hpob": "pabbo.methods:paper_hpob",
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


def _shipped(checkpoint: Path) -> Callable[..., Strategy]:
    """A method that plays these weights, whichever the setting names."""

    def make(setting: Setting, candidates: int | None = None) -> Strategy:
        own = replace(setting, checkpoint=checkpoint)
        return make_strategy("pabbo", own, candidates=candidates)

    return make


first_policy = _shipped(FIRST_POLICY)
paper_1d = _shipped(CHECKPOINTS / "paper-1d.safetensors")
paper_2d = _shipped(CHECKPOINTS / "paper-2d.safetensors")
paper_hpob = _shipped(CHECKPOINTS / "paper-hpob.safetensors")


def make_strategy(name: str, setting: Setting, **options: object) -> Strategy:
    """The duel method called `name`, with the options that its constructor takes."""
    if not isinstance(name, str) or name not in DUEL_METHODS:
        raise PabboError(
            f"Unknown strategy {name!r}. Choose from {', '.join(DUEL_METHODS)}, "
            f"or name your own as {SYNTAX}."
        )
    return with_options(resolve_name(DUEL_METHODS[name]), name, setting, **options)
