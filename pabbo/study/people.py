"""Finished studies of one space, read as the answers of one person after another."""

import os
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from pabbo.errors import PabboError
from pabbo.files.text import as_path
from pabbo.space import Space
from pabbo.space.changes import difference
from pabbo.space.region import Region, space_and_constraints
from pabbo.strategy import History
from pabbo.study.earlier import histories
from pabbo.study.journal import Record
from pabbo.study.study import Study


class People(NamedTuple):
    space: Space
    constraints: list[str]
    histories: list[History]
    """One for each rater of each study."""


def people_of(sources: Any, constraints: Sequence[str] | None = None) -> People:
    """The space is the first study's. No file is changed, and no strategy is made."""
    studies = _opened(sources)
    (first, model), *others = studies.items()
    for name, study in others:
        _compare(name, study.space, first, model.space)
        if constraints is None and set(study.constraints) != set(model.constraints):
            raise PabboError(
                f"{name} has the constraints {study.constraints}, and {first} has "
                f"{model.constraints}. Give those that are to hold as constraints=."
            )
    given = model.constraints if constraints is None else constraints
    space, texts = space_and_constraints(model.space, given)
    found = {name: histories(_by_rater(study), Region(space)) for name, study in studies.items()}
    if not any(found.values()):
        raise PabboError(f"There is no answer to learn from in {_listed(studies)}.")
    if empty := [name for name in found if not found[name]]:
        warnings.warn(f"Skipped for having no answers: {_listed(empty)}.", stacklevel=3)
    if screened := [name for name, study in studies.items() if study._settings.get("feasible")]:
        warnings.warn(
            f"The feasible= function of {_listed(screened)} is not carried over.", stacklevel=3
        )
    return People(space, texts, [history for some in found.values() for history in some])


def _opened(sources: Any) -> dict[str, Study]:
    """Each study once, by the name that messages give it."""
    lone = isinstance(sources, str | os.PathLike) or not isinstance(sources, Iterable)
    studies: dict[object, tuple[str, Study]] = {}
    for number, source in enumerate([sources] if lone else sources, start=1):
        if not isinstance(source, Study | str | os.PathLike):
            raise PabboError(f"Expected duel studies or their files, not {source!r}.")
        study = source if isinstance(source, Study) else Study._read(as_path(source))
        key = id(study) if study.path is None else study.path.resolve()
        studies.setdefault(key, (str(study.path or f"study {number}"), study))
    if not studies:
        raise PabboError("The list of studies is empty.")
    return dict(studies.values())


def _compare(name: str, space: Space, first: str, model: Space) -> None:
    if found := difference(space, model):
        raise PabboError(f"{name} has another space than {first}: it {found}.")
    theirs, ours = space.parameters, model.parameters
    if changed := [
        each for each in {**ours, **theirs} if _extent(theirs, each) != _extent(ours, each)
    ]:
        warnings.warn(
            f"{name} differs from {first} in the range of {changed[0]!r}. Its answers count, but "
            "the space is that of the first study.",
            stacklevel=4,
        )


def _extent(parameters: dict[str, Any], name: str) -> object:
    """A parameter, but for the order of a choice's options."""
    parameter = parameters.get(name)
    return set(parameter.options) if parameter and hasattr(parameter, "options") else parameter


def _by_rater(study: Study) -> list[Record]:
    space, answers = study.space, dict[str | None, list[Any]]()
    for step in study._ledger.steps:
        if step.pairs:
            options = [space.identify(option) for option in step.options]
            answers.setdefault(step.rater, []).append([step.form, options, step.answer])
    return [{"answers": each} for each in answers.values()]


def _listed(names: Iterable[str], most: int = 5) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")
