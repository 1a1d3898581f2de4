"""A study's points as a specialist's options. Any space but its own is refused."""

import numpy as np

from pabbo.errors import PabboError
from pabbo.policies.specialist.model.arrays import BARRED, Numbers, floats
from pabbo.policies.specialist.model.options import Limits
from pabbo.policies.specialist.model.specialist import Specialist
from pabbo.space import Choice, Items, Space
from pabbo.space.changes import difference
from pabbo.space.parameters import Parameter
from pabbo.strategy import Array, Domain, Setting

MOVED = 1e-4
"""A stored option is ruled out if the study's domain moves it further than this."""


class Translation:
    """Between the points of a domain and a specialist's options, and which of those it allows.

    Further constraints and dropped options only narrow the choice.
    """

    def __init__(self, specialist: Specialist, domain: Domain) -> None:
        self._domain, self._pool = domain, None
        stored = specialist.options.stored
        barred = np.zeros(len(stored), bool)
        if specialist.is_table:
            assert specialist.space.domain.pool is not None
            self._pool = specialist.space.domain.pool[specialist.weights["option_rows"]] + 0.0
            self._rows = {point.tobytes(): row for row, point in enumerate(self._pool)}
            if domain.pool is not None:
                legal = {point.tobytes() for point in domain.pool + 0.0}
                barred = np.array([point not in legal for point in self._rows])
        else:
            barred = np.abs(domain.snap(stored.astype(float)) - stored).max(axis=1) > MOVED
        self.limits = Limits(floats(BARRED * barred)[None, None], self._mend)

    def options(self, points: Array) -> Numbers:
        """(..., dimensions) -> (..., columns). A table's nearest row stands in for any other."""
        if self._pool is None:
            return floats(points)
        rows = [self._row(point) for point in points.reshape(-1, points.shape[-1]) + 0.0]
        return floats(np.reshape(rows, (*points.shape[:-1], 1)))

    def points(self, options: Numbers) -> Array:
        """(count, columns) -> (count, dimensions), exactly on the steps that float32 misses."""
        if self._pool is None:
            return self._domain.snap(options.astype(float))
        return self._pool[options[:, 0].astype(int)]

    def _row(self, point: Array) -> int:
        assert self._pool is not None
        row = self._rows.get(point.tobytes())
        return int(np.square(self._pool - point).sum(axis=1).argmin()) if row is None else row

    def _mend(self, points: Numbers) -> Numbers:
        snapped = self._domain.snap(points.reshape(-1, points.shape[-1]).astype(float))
        return floats(snapped).reshape(points.shape)


def check_fit(trained: Space, setting: Setting) -> None:
    if setting.space is None:
        found = _difference_in_encoding(setting.domain, trained.domain)
    else:
        found = difference(setting.space, trained) or _difference_in_detail(setting.space, trained)
    if found:
        raise PabboError(
            f"The specialist {setting.checkpoint} was trained for another space: this one {found}. "
            "Use the space of its prior, or train a specialist for this one."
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
    return {point.tobytes() for point in points + 0.0}


def _described(parameter: Parameter) -> str:
    when = f" when {dict(parameter.when)}" if parameter.when else ""
    if isinstance(parameter, Choice):
        kind = "an ordered choice" if parameter.ordered else "a choice"
        return f"{kind} of {list(parameter.options)}{when}"
    steps = f" in steps of {parameter.step:g}" if parameter.step else ""
    scale = " on a log scale" if parameter.log else ""
    return f"{parameter.low:g} to {parameter.high:g}{steps}{scale}{when}"
