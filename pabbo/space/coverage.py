"""Naming rules that leave out more of a space than their author may think."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pabbo.errors import PabboError
from pabbo.space.parameters import Choice, Value
from pabbo.space.product import Option, Parameters
from pabbo.space.region import Feasible, Region
from pabbo.strategy import Array

PROBES = 512
"""The number of random options that are tested, in all and for each value that seems hidden."""
NEARLY_NONE = 0.01
"""A part of the space is hidden if less than this share of it passes."""
CONVINCING = 10
"""A value is only called hidden if so many of its probes would have passed at the usual rate."""


def check_coverage(region: Region) -> None:
    """Warn of a choice that is never asked, and of a `feasible` that passes next to nothing.

    Refuse a `feasible` that hides a choice by what it demands of the numbers, such as an exact
    value. No search meets that, so the choice would lose without being shown.
    """
    space, feasible = region.space, region.feasible
    if not isinstance(space, Parameters) or not (feasible or (region.texts and space.conditions)):
        return
    unscreened, rng = Region(space, region.texts), np.random.default_rng(0)
    domain, passes = unscreened.domain, feasible or (lambda option: True)
    points = domain.sample(PROBES, rng) if domain.pool is None else domain.pool
    passed = [option for option in map(unscreened.option_at, points) if passes(dict(option))]
    if (share := len(passed) / len(points)) < NEARLY_NONE:
        _warn(
            f"feasible= passes only {len(passed)} of {len(points):,} options that were tried, so "
            "the search may miss parts of what it allows. Narrow the bounds, or say what you can "
            "with constraints= and when=."
        )
    for name, value in _seldom(space, passed):
        probes = _having(unscreened, points, name, value)
        verdicts = [_verdict(passes, option, space) for option in probes]
        hits = sum(verdict for verdict, _ in verdicts)
        if not probes:
            if name in _parents(space):
                _warn(
                    f"No option with {name} = {value!r} was found that satisfies the constraints, "
                    "in which a parameter that does not apply counts as 0."
                )
        elif domain.pool is not None or not any(read for _, read in verdicts):
            if not hits:
                _warn(f"feasible= rules out every option with {name} = {value!r}.")
        elif hits <= NEARLY_NONE * share * len(probes) and share * len(probes) >= CONVINCING:
            raise PabboError(
                f"feasible= passes {hits} of {len(probes)} options with {name} = {value!r}, so "
                "that choice would lose without being shown. If a parameter means nothing with it, "
                f"give that parameter when={{{name!r}: ...}} instead of pinning it. To rule "
                f"{value!r} out on purpose, test for it before any number."
            )


def _parents(space: Parameters) -> set[str]:
    return {name for condition in space.conditions.values() for name in condition}


def _seldom(space: Parameters, passed: list[Option]) -> Iterator[tuple[str, Value]]:
    """The values of choices and of switches that hardly any of these options has."""
    parents = _parents(space)
    for name, parameter in space.parameters.items():
        named = isinstance(parameter, Choice) or parameter.count == 2 or name in parents
        for value in parameter.values() if named and (parameter.count or 0) <= PROBES else ():
            having = sum(name in option and option[name] == value for option in passed)
            if having <= NEARLY_NONE * len(passed):
                yield name, value


def _having(region: Region, points: Array, name: str, value: Value) -> list[Option]:
    """Options that have this value, and are otherwise like the `points`."""
    assert isinstance(region.space, Parameters)
    if region.domain.pool is None:
        points = region.domain.snap(region.space.with_value(points, name, value))
    return [each for each in map(region.option_at, points) if name in each and each[name] == value]


def _verdict(feasible: Feasible, option: Option, space: Parameters) -> tuple[bool, bool]:
    """Whether an option passes, and whether any of its numbers was looked at."""
    read: list[str] = []
    verdict = bool(feasible(_Watched(option, read.append)))
    numbers = {name for name, each in space.parameters.items() if not isinstance(each, Choice)}
    return verdict, any(name in numbers and space.parameters[name].count != 2 for name in read)


class _Watched(dict[str, Any]):
    """An option that reports each name that is looked up in it."""

    def __init__(self, option: Option, report: Callable[[str], None]) -> None:
        super().__init__(option)
        self._report = report

    def __getitem__(self, name: str) -> Any:
        self._report(name)
        return super().__getitem__(name)

    def get(self, name: str, default: Any = None) -> Any:
        self._report(name)
        return super().get(name, default)

    def __iter__(self) -> Iterator[str]:
        return super().__iter__()  # overriding this makes ** look each name up


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)
