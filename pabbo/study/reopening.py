"""Opening a study to look at it, which needs none of its user's code."""

from pabbo.files.text import FilePath
from pabbo.study.method import StoredMethod
from pabbo.study.study import Study


def open_to_read(
    path: FilePath, checkpoint: FilePath | None = None, strategy: str | None = None
) -> tuple[Study, str | None]:
    """The study, and the name of its own strategy if the shipped policy stands in for that."""
    study = Study._read(path)
    method = study._method
    if method.code is None or strategy is not None:
        study._resume(StoredMethod.requested(strategy, None, None, checkpoint))
        return study, None
    study._method = StoredMethod.new({"seed": method.seed})
    return study, method.strategy
