"""A batch of studies that an exported policy runs, on one thread and with nothing of pabbo."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import onnxruntime
from numpy.typing import ArrayLike


@lru_cache(1)
def _session(model: bytes) -> onnxruntime.InferenceSession:
    """One serves all the studies of a policy, as it would in a service."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(model, options)


class Studies:
    """`a`, `b` and `best` have a row for each study. `given` sets inputs such as `low`."""

    def __init__(self, file: Path | str, count: int = 1, **given: ArrayLike) -> None:
        self.session, self.count = _session(Path(file).read_bytes()), count
        blank = {"state": 0, "low": -np.inf, "high": np.inf} | given
        self.inputs = {
            each.name: np.full((count, *each.shape[1:]), blank.get(each.name, np.nan), np.float32)
            for each in self.session.get_inputs()
        }
        self.tell(0)

    def tell(self, answers: ArrayLike) -> "Studies":
        self.inputs["answer"] = np.full(self.count, answers, np.int64)
        self.inputs["state"], self.a, self.b, self.best = self.session.run(None, self.inputs)
        return self
