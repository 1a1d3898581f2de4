"""Refusing a space other than the one that a specialist was trained for."""

import warnings

import numpy as np

from pabbo.errors import PabboError
from pabbo.policies.specialist.model.config import SpecialistConfig
from pabbo.space import Choice, Items, Space, restore_space
from pabbo.space.changes import difference
from pabbo.space.parameters import Parameter
from pabbo.strategy import Array, Domain, Setting


def check_fit(config: SpecialistConfig, setting: Setting) -> None:
    """Further constraints and dropped options are no difference: they only narrow the choice."""
    trained = restore_space(config.space)
    if setting.space is None:
        found = _difference_in_encoding(setting.domain, trained.domain)
    else:
        found = difference(setting.space, trained) or _difference_in_detail(setting.space, trained)
    if found:
        raise PabboError(
            f"The specialist {setting.checkpoint} was trained for another space: this one {found}. "
            "Use the space of its prior, or train a specialist for this one."
        )
    if setting.space is not None and config.constraints and not setting.constraints:
        warnings.warn(
            f"The specialist was trained with the constraints {config.constraints}, and this "
            "study has none. After a hand-over, options that break them may be asked.",
            stacklevel=2,
        )


def _difference_in_detail(given: Space, trained: Space) -> str:
    """What changes the encoding of two spaces that have the same names."""
    if isinstance(given, Items) and isinstance(trained, Items):
        return _difference_in_items(given, trained)
    for name, own in trained.parameters.items():
        if (other := given.parameters[name]) != own:
            return f"has {name!r} as {_described(other)}, not {_described(own)}"
    if list(given.parameters) != list(trained.parameters):
        return f"has its parameters in another order than {list(trained.parameters)}"
    return ""


def _difference_in_items(given: Items, trained: Items) -> str:
    if list(given.parameters) != list(trained.parameters):
        return f"learns from the columns {list(given.parameters)}, not {list(trained.parameters)}"
    if given.domain.dimensions != trained.domain.dimensions:
        return "has other categories in its columns"
    items = list(trained)
    theirs = np.array([given.encode(given.check(item[trained.id])) for item in items])
    unequal = ~np.isclose(theirs, np.array([*map(trained.encode, items)]), atol=1e-6)
    for name, columns in trained.columns.items():
        if unequal[:, columns].any():
            return f"has other values in the column {name!r}, or has them in another order"
    return ""


def _difference_in_encoding(given: Domain, trained: Domain) -> str:
    """All that can be told of a problem that does not say what its inputs are."""
    if given.dimensions != trained.dimensions:
        return f"has {given.dimensions} dimensions, not {trained.dimensions}"
    if trained.pool is not None and (given.pool is None or _rows(given.pool) - _rows(trained.pool)):
        return "has options that the specialist's lacks"
    return ""


def _rows(points: Array) -> set[bytes]:
    return {point.tobytes() for point in points.astype(np.float32) + 0.0}


def _described(parameter: Parameter) -> str:
    if isinstance(parameter, Choice):
        return f"a choice of {list(parameter.options)}"
    steps = f" in steps of {parameter.step:g}" if parameter.step else ""
    return f"{parameter.low:g} to {parameter.high:g}{steps}" + " on a log scale" * parameter.log
