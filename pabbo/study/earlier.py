"""What a study keeps of earlier studies: a copy of their answers, in the user's own units."""

from collections.abc import Sequence

import numpy as np

from pabbo.errors import PabboError
from pabbo.space import Items
from pabbo.space.region import Region
from pabbo.strategy import History
from pabbo.study.evidence import history_of
from pabbo.study.journal import Record
from pabbo.study.ledger import Step

MAX_EARLIER = 200
MOST_POOLED = 200
"""Pairs that a strategy can be expected to fit in good time."""


def histories(copies: Sequence[Record], region: Region) -> tuple[History, ...]:
    """Each copy that has answers, less those about items that have left the table since."""
    found = []
    for copy in copies:
        steps = [Step(form, options, None, 0, answer) for form, options, answer in copy["answers"]]
        if isinstance(region.known, Items):
            steps = [step for step in steps if _all_in(region.known, step)]
        found.append(history_of(steps, region))
    return tuple(history for history in found if len(history))


def pooled(earlier: Sequence[History]) -> History:
    """The last answers of each, as if one person had given them all."""
    share = max(MOST_POOLED // len(earlier), 1)
    parts = [(each.first[-share:], each.second[-share:], each.outcome[-share:]) for each in earlier]
    first, second, outcome = map(np.concatenate, zip(*parts, strict=True))
    return History(first, second, outcome)


def _all_in(items: Items, step: Step) -> bool:
    try:
        for option in step.options:
            items.check(option)
    except PabboError:
        return False
    return True
