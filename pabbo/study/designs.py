"""Handing out designs and hearing what was measured, for the kinds of study that do."""

import warnings
from typing import Any

import numpy as np

from pabbo.errors import PabboError
from pabbo.space import Option
from pabbo.strategy import Array
from pabbo.study.asking import Asking, Request
from pabbo.study.engine import Model
from pabbo.study.ledger import Asked, Step

MAX_EXPERIMENTS = 2_000
SPARES = 1_024
"""Random designs of a box to draw on, should the method propose one that was already tried."""
_DESIGN = Request("design", 1)


class Measuring(Asking[Model]):
    def _designs(self, count: int) -> list[Option]:
        return [dict(asked.options[0]) for asked in self._ask(_DESIGN, count)]

    def _measure(self, design: Any, result: Any) -> None:
        with self._journal.transaction() as records:
            # It may have been ruled out since it was handed out: the work is done, and informs.
            waiting = self._matching(_DESIGN)
            options = [self._admit(design, [asked.options[0] for asked in waiting])]
            result = self._check_answer("design", result, 1)
            self._check_room()
            if numbers := [asked.number for asked in waiting if asked.options == options]:
                records.append({"event": "answer", "number": numbers[0], "answer": result})
            else:
                records.append(self._addition("design", options, result, None))

    def _measured(self) -> list[Step]:
        return [step for step in self._ledger.told("design") if step.answer is not None]

    def _candidates(self, what: str) -> list[Step]:
        """The measurements of the designs that may be recommended."""
        self._journal.refresh()
        if not (measured := self._measured()):
            raise PabboError(f"There is no best design yet: the study has no {what}.")
        if not (allowed := [step for step in measured if self._region.allowed(step.options[0])]):
            raise PabboError("There is no best design yet: all that were measured are ruled out.")
        return allowed

    def _fresh_design(self, point: Array, waiting: list[Asked], rng: np.random.Generator) -> Option:
        """The design at `point`, or else the nearest untried one, or with a warning a repeat."""
        self._check_room()
        region, pending = self._region, [asked.options[0] for asked in waiting]
        tried = [step.options[0] for step in self._ledger.told("design")]
        proposed = region.allowed(region.option_at(point))
        if proposed is not None and proposed not in pending + tried:
            return proposed
        pool = region.domain.pool
        spares = region.domain.sample(SPARES, rng) if pool is None else pool
        repeats = []
        for spare in spares[np.square(spares - point).sum(axis=1).argsort(kind="stable")]:
            if (design := region.allowed(region.option_at(spare))) and design not in pending:
                if design not in tried:
                    return design
                repeats.append(design)
        if not repeats:
            raise PabboError("The space is exhausted: every design is waiting to be measured.")
        message = "The space is exhausted: every design has been handed out, so this is a repeat."
        warnings.warn(message, stacklevel=2)
        return min(repeats, key=tried.count)

    def _check_room(self) -> None:
        if len(self._ledger.told("design")) >= MAX_EXPERIMENTS:
            raise PabboError(f"A study has a limit of {MAX_EXPERIMENTS:,} experiments.")
