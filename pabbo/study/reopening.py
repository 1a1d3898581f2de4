"""Opening a study to look at it, which needs none of its user's code and writes nothing."""

from pabbo.files.text import FilePath
from pabbo.space import Space
from pabbo.study.method import StoredMethod
from pabbo.study.study import Study


def open_to_read(
    path: FilePath, checkpoint: FilePath | None = None, strategy: str | None = None
) -> Study:
    """Return the study. The shipped policy stands in for a user's strategy that is not given."""
    study = Study._read(path)
    if (method := study._method).code is None or strategy is not None:
        study._find_method(StoredMethod.requested(strategy, None, None, checkpoint))
    else:
        absent = f"Without {method.strategy} as --strategy, the shipped policy reads the answers."
        study._method = StoredMethod(seed=method.seed, handover=absent)
    return study


def stored_space(path: FilePath) -> Space:
    return Study._read(path).space
