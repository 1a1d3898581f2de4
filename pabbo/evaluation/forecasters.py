"""A method as a predictor of real answers: the model that a study would use, in its own space."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pabbo.adapter import Adapter
from pabbo.errors import PabboError
from pabbo.evaluation.kinds.duel import stored_method
from pabbo.evaluation.trial import Method
from pabbo.policies.policy_file import read_policy
from pabbo.problems.recorded import Recording
from pabbo.space import Items, Option, Space, past_option, restore_space
from pabbo.space.facts import Facts
from pabbo.space.knowledge import encoded_knowledge
from pabbo.space.region import Region
from pabbo.strategy import Setting
from pabbo.study.past import PastPerson
from pabbo.study.search import Search


class Forecaster:
    """`space` is the one that it was trained for, if it is a specialist."""

    def __init__(self, method: Method) -> None:
        self.label, self._method = method.label, stored_method(method, {})
        policy = method.checkpoint if method.name == "pabbo" else None
        network = read_policy(policy).description["network"] if policy else {}
        self.space = restore_space(network["space"]) if network.get("space") else None
        self._facts = Facts(network.get("facts"))
        self._region = lru_cache(1)(lambda space: Region(space, self._method.constraints))

    def setting(self, space: Space, person: PastPerson) -> Setting:
        """With what the person's study knew of them, less the facts that this policy lacks."""
        region = self._region(space)
        knowledge = encoded_knowledge({**person.hints, "start": person.start}, region)
        facts = self._facts.clipped(person.facts)
        return Setting(region.domain, knowledge=replace(knowledge, facts=facts), space=space)

    def make(self, setting: Setting) -> Adapter:
        """The model that a study of one person would ask and answer with."""
        space, constraints = self.space or setting.space, tuple(self._method.constraints)
        return Search(self._method, replace(setting, space=space, constraints=constraints)).strategy

    def predictor(self, setting: Setting) -> Adapter:
        """The same, unless it has no belief and would borrow the default policy's."""
        strategy = self.make(setting)
        if not any(hasattr(strategy.wrapped, name) for name in ("probability", "predict")):
            raise PabboError(f"{self.label} predicts no answers: it has no `probability`.")
        return strategy


def common_space(forecasters: Sequence[Forecaster]) -> Space | None:
    """That of the first specialist, in which the other kinds of method are scored too."""
    return next((each.space for each in forecasters if each.space is not None), None)


def in_space(recording: Recording, items: Items, space: Space | None) -> Recording:
    """The answers about a table of `items`, with each item where a specialist's space has it."""
    if space is None:
        return recording
    compared = np.unique(np.concatenate([person.pairs for person in recording.people]))
    rows = list(items)
    try:
        points = [space.encode(_as_option(rows[row], items, space)) for row in compared]
    except PabboError as error:
        raise PabboError(
            f"{recording.name} has another space than the specialist. {error}"
        ) from None
    people = [p._replace(pairs=np.searchsorted(compared, p.pairs)) for p in recording.people]
    return Recording(recording.name, space.domain, np.array(points) + 0.0, people)


def _as_option(row: Option, items: Items, space: Space) -> Option:
    if isinstance(space, Items):
        return past_option(space, {space.id: row[items.id]})
    return past_option(
        space, {name: x for name, x in row.items() if name != items.id and x is not None}
    )
