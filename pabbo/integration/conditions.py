"""When each parameter applies, as told by trials that have some parameters and lack others."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pabbo.space import Choice, Int, Option
from pabbo.space.conditions import Condition
from pabbo.space.parameters import MAX_LEVELS, Parameter, Value


def with_conditions(
    parameters: Mapping[str, Parameter], trials: Sequence[Option]
) -> dict[str, Parameter]:
    """Each parameter with a `when` that holds in just the trials that have it, if one is found."""
    return {
        name: replace(parameter, when=_condition(name, parameters, trials))
        for name, parameter in parameters.items()
    }


def _condition(
    name: str, parameters: Mapping[str, Parameter], trials: Sequence[Option]
) -> Condition:
    """Greedily, the choices and whole numbers that rule out the most trials without `name`."""
    having = [trial for trial in trials if name in trial]
    lacking = [trial for trial in trials if name not in trial]
    candidates = {}
    # Choices come first, since a number often tells a few trials apart by chance.
    for other in sorted(parameters, key=lambda other: not isinstance(parameters[other], Choice)):
        # A parent is in more trials than its child, so there can be no cycle.
        if all(other in each for each in having) and any(other in each for each in lacking):
            seen = [[each[other] for each in some if other in each] for some in (having, lacking)]
            candidates[other] = _values(parameters[other], *seen)
    condition: Condition = {}
    while lacking:
        unexplained = {
            other: [each for each in lacking if each.get(other) in values]
            for other, values in candidates.items()
            if values
        }
        best = min(unexplained, key=lambda other: len(unexplained[other]), default=None)
        if best is None or len(unexplained[best]) == len(lacking):
            return {}
        condition[best], lacking = candidates[best], unexplained[best]
    return condition


def _values(parent: Parameter, having: list[float], lacking: list[float]) -> tuple[Value, ...]:
    """The values with which a child applies. Those of an Int are an interval, as in `n >= 2`."""
    if isinstance(parent, Choice):
        return tuple(dict.fromkeys(having))
    if not isinstance(parent, Int) or (parent.count or 0) > MAX_LEVELS:
        return ()
    low = min(having) if min(lacking) < min(having) else parent.low
    high = max(having) if max(lacking) > max(having) else parent.high
    return tuple(value for value in parent.values() if low <= value <= high)
