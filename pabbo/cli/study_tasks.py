"""Stored studies as tasks to fine-tune on. Only the command line knows both."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from pabbo.errors import PabboError
from pabbo.space import Option, Space
from pabbo.study import Study
from pabbo.study.reopening import open_to_read
from pabbo.tasks.finite import FiniteTask


def study_tasks(paths: Sequence[str], space: Space | None = None) -> list[FiniteTask]:
    """A task for each study: the options that it compared, with the utilities that it learned.

    `space` encodes them all. Without it each study's own does, or rather the first that equals it,
    since equal spaces may list their parameters in different orders.
    """
    tasks = []
    spaces: list[Space] = []
    for path in paths:
        study = open_to_read(path)
        options = _compared(study)
        if len(options) < 2 or all(each.answer == "tie" for each in study.history):
            print(f"Left out {path}: it holds no preference.", file=sys.stderr)
            continue
        described = study.space.describe()
        common = space or next((s for s in spaces if s.describe() == described), study.space)
        if common not in spaces:
            spaces.append(common)
        try:
            ranked = study.ranking(options)
            points = np.array([common.encode(common.check(row.option)) for row in ranked])
        except PabboError as error:
            raise PabboError(f"{path}: {error}") from None
        tasks.append(FiniteTask(Path(path).stem, points, np.array([row.utility for row in ranked])))
    if len(spaces) > 1:
        print(
            f"The studies have {len(spaces)} different spaces. To encode them alike, give --space.",
            file=sys.stderr,
        )
    return tasks


def _compared(study: Study) -> list[Option]:
    options: dict[bytes, Option] = {}
    for comparison in study.history:
        for option in (comparison.a, comparison.b):
            with suppress(PabboError):  # The study's space has changed, and no longer holds it.
                options[study.space.encode(study.space.check(option)).tobytes()] = option
    return list(options.values())
