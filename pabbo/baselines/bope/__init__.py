"""Bayesian optimization with preference exploration (BOPE).

An experiment measures several outcomes of a design, and a person compares outcomes. The methods
share one outcome model and one acquisition search, and differ in what they take the utility to be.
"""

from collections.abc import Callable

from pabbo.baselines.bope.experiments import Experimenter, OutcomeSetting, Record, SobolSearch
from pabbo.baselines.bope.explorers import BopeBMNN, BopeGP, BopeLinear, BopeMonne, Explorer
from pabbo.baselines.bope.fixed_utilities import QNEHVI, BopeKnown, QNParEGO

EXPLORERS: dict[str, Callable[..., Explorer]] = {
    "bope-monne": BopeMonne,
    "bope-gp": BopeGP,
    "bope-bmnn": BopeBMNN,
    "bope-linear": BopeLinear,
}
OUTCOME_METHODS: dict[str, Callable[..., Experimenter | SobolSearch]] = {
    **EXPLORERS,
    "bope-known": BopeKnown,
    "qnparego": QNParEGO,
    "qnehvi": QNEHVI,
    "sobol": SobolSearch,
}

__all__ = ["EXPLORERS", "OUTCOME_METHODS", "Explorer", "OutcomeSetting", "Record"]
