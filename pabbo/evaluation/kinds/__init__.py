"""The kinds of problem. Each module here has a `KIND`, which tells the runner all it needs."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from pabbo.evaluation.trial import Trace, Trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Traces = Mapping[str, Mapping[int, Trace]]
"""The finished runs on one problem, by method label and seed."""


@dataclass(frozen=True)
class Kind:
    methods: Collection[str]
    """The names of the methods that can take such a problem."""
    metrics: Mapping[str, bool]
    """For each metric but `seconds`, whether more is better. The first is the headline."""
    run: Callable[[Any, Trial], Trace]
    """Runs a trial on a problem."""
    check: Callable[[Any, Trial], object] = lambda problem, trial: None
    """Raises PabboError, quickly, if the trial cannot work. Called before any run starts."""
    figures: Callable[[Traces], Iterable[tuple[str, "Figure"]]] = lambda traces: ()
    """Further figures for one problem's part of the report, each after its caption."""


def find_kind(name: str) -> Kind:
    return import_module(f"{__name__}.{name}").KIND
