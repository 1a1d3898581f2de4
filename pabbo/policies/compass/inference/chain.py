"""The passes of a network that carries its belief, one for each question of a history.

Each pass starts from the one before, so a belief depends on the history alone, whichever histories
were read in between. What the next history is likely to share with the last one is kept.
"""

from collections.abc import Callable

import numpy as np

from pabbo.policies.compass.inference.one_pass import Inference
from pabbo.policies.compass.model.carry import Carried
from pabbo.strategy import History


class Chain:
    """`infer` makes one pass over a history, from what the last pass carried or from nothing."""

    def __init__(
        self, infer: Callable[[History, Carried | None], Inference], empty: History
    ) -> None:
        self._infer = infer
        self._kept: tuple[History, dict[int, Carried | None]] = empty, {}
        """The latest history, and what the pass over its first so many pairs ended with."""

    def read(self, history: History) -> Inference:
        known, ended = self._kept
        shared, carried = history.shared_pairs(known), None
        kept = {}
        for count in [0, *history.question_ends()[:-1].tolist()] if len(history) else []:
            if count <= shared and count in ended:
                carried = ended[count]
            else:
                carried = self._infer(history.take(np.arange(count)), carried).belief.carried
            kept[count] = carried
        inference = self._infer(history, carried)
        self._kept = history, kept | {len(history): inference.belief.carried}
        return inference
