"""Preferential Bayesian optimization with a pretrained policy."""

from importlib import import_module
from typing import TYPE_CHECKING

from pabbo.errors import PabboError
from pabbo.installation import needs_extra

if TYPE_CHECKING:
    from pabbo.exporting import export
    from pabbo.space import Choice, Float, Int, Items, read_space
    from pabbo.study import Comparison, Duel, Gallery, Ranked, Rater, Study
    from pabbo.study.expert import ExpertSearch
    from pabbo.study.multi import AttributeStudy, OutcomeStudy
    from pabbo.tasks.priors import Task, TaskPrior
    from pabbo.training.call import train
    from pabbo.web import serve

__version__ = "0.3.0"
__all__ = [
    "AttributeStudy",
    "Choice",
    "Comparison",
    "Duel",
    "ExpertSearch",
    "Float",
    "Gallery",
    "Int",
    "Items",
    "OutcomeStudy",
    "PabboError",
    "Ranked",
    "Rater",
    "Study",
    "Task",
    "TaskPrior",
    "export",
    "read_space",
    "serve",
    "train",
]

# Each is imported on first use, so that `import pabbo` costs nothing.
_HOMES = {
    **dict.fromkeys(["Choice", "Float", "Int", "Items", "read_space"], "pabbo.space"),
    **dict.fromkeys(["Comparison", "Duel", "Gallery", "Ranked", "Rater", "Study"], "pabbo.study"),
    **dict.fromkeys(["AttributeStudy", "OutcomeStudy"], "pabbo.study.multi"),
    "ExpertSearch": "pabbo.study.expert",
    **dict.fromkeys(["Task", "TaskPrior"], "pabbo.tasks.priors"),
    "export": "pabbo.exporting",
    "serve": "pabbo.web",
    "train": "pabbo.training.call",
}

_EXTRAS = {"export": "export", "serve": "web"}
"""The extra that a name needs, where that is not `train`."""

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'pabbo' has no attribute {name!r}")
        with needs_extra(_EXTRAS.get(name, "train")):
            return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
