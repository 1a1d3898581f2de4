"""What the user knows, as the network is told it: a hint is set aside while answers belie it.

Most hints in training are right, so the network alone is slow to give up a wrong one. The limits
below were chosen on tables of the prior, to lose little with right hints and much less with wrong.
"""

import numpy as np

from pabbo.policies.compass.inference.encoding import Encoding
from pabbo.policies.compass.model.observations import Answers, Known
from pabbo.strategy import Array, Knowledge

SUPPORT_NEEDED = ((0, 12), (-0.5, 1.5))
"""Numbers of answers, and the standard score that a direction then needs among the wins."""


def known_after(
    encoding: Encoding, knowledge: Knowledge, answers: Answers, opinion: Array | None
) -> Known:
    """`opinion` is a crowd's, of each item of a pool."""
    layers, start, directions = encoding.layers, knowledge.start, knowledge.directions
    known = Known.nothing(layers, encoding.summary(None, None).mean)
    exact, reuse = (np.full((1, 1), float(flag)) for flag in (knowledge.exact, knowledge.reuse))
    known, decided = known._replace(exact=exact, reuse=reuse), 1 - answers.tied[0]
    if start is not None:
        known = known._replace(
            start=encoding.options(start[None], opinion), has_start=np.ones((1, 1))
        )
        won, lost = (known.is_start(layers, side)[0] @ decided for side in answers[:2])
        # In a box, even a good start soon loses to its neighbours, and still tells where they lie.
        if encoding.pool is not None and lost > won:
            known = known._replace(has_start=np.zeros((1, 1)))
    if directions is not None:
        directions = encoding.directions(directions)
        steps = (answers.winners.points - answers.losers.points)[0] * decided[:, None]
        # A sign test, in which each win counts by how far apart its options lie in that input.
        support = np.sign(directions) * steps.sum(0) / np.sqrt(np.square(steps).sum(0) + 1e-9)
        needed = np.interp(len(steps), *SUPPORT_NEEDED)
        known = known._replace(directions=(directions * (support >= needed))[None])
    return known
