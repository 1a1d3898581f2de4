"""Whether a graph does what a study with the same policy does."""

import json
from pathlib import Path

import numpy as np
import onnxruntime

from pabbo.errors import PabboError
from pabbo.exporting.units import option_of
from pabbo.policies.specialist.model.arrays import Numbers
from pabbo.space import Items, Option, Space
from pabbo.study import Study

DUELS = 8
TOSS_UP = 0.05
"""The study must give the graph's recommendation a chance this near to a half against its own."""


def check(model: bytes, policy: Path, space: Space) -> None:
    """The graph asks some duels, and a study that is told the same answers has to agree with it."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
    blank = {"state": 0, "low": -np.inf, "high": np.inf}
    inputs = {
        each.name: np.full((1, *each.shape[1:]), blank.get(each.name, np.nan), np.float32)
        for each in session.get_inputs()
    }
    study, answer = Study(space, checkpoint=policy), 2
    for _ in range(DUELS):
        state, *shown = session.run(None, inputs | {"answer": np.array([answer])})
        if any(np.isnan(values).all() for values in shown):
            raise PabboError(
                f"Cannot export {policy}: the graph finds no option that satisfies "
                f"{json.dumps(study.constraints)} in float32."
            )
        a, b, best = (_option(space, values[0]) for values in shown)
        own = study.best(untried=True) if study.answered else best
        if best != own and abs(study.prob(best, own) - 0.5) > TOSS_UP:
            raise PabboError(
                f"The graph of {policy} recommends {best}, where a study recommends {own}. "
                "Nothing was written."
            )
        inputs["state"], answer = state, -1 if study.answered and study.prob(a, b) < 0.5 else 1
        study.add(a, b, "a" if answer == 1 else "b")


def _option(space: Space, values: Numbers) -> Option:
    if isinstance(space, Items):
        assert space.domain.pool is not None
        return space.decode(space.domain.pool[int(values[0])])
    return option_of(space, values)
