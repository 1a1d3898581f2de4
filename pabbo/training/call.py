"""`pabbo.train`: what `pabbo train` does, as a Python function."""

import os
import signal
from pathlib import Path
from typing import Any

import torch

from pabbo.errors import PabboError
from pabbo.files.text import FilePath, as_path
from pabbo.tasks.priors import TaskPrior
from pabbo.training import run
from pabbo.training.config import GIVEN_PRIOR, dotted
from pabbo.training.folder import RunFolder
from pabbo.training.recipes import locate, make_parser, read_config, shorthand

SPECIALISE = "specialise"


def train(
    recipe: FilePath | None = None,
    *,
    prior: TaskPrior | str | None = None,
    out: FilePath | None = None,
    minutes: float | None = None,
    duels: int | None = None,
    seed: int | None = None,
    resume: bool = False,
    **settings: Any,
) -> Path:
    """Train a policy, and return the path of its file.

    `recipe` is a YAML file or the name of a shipped one. With a `prior` and no recipe, it trains a
    specialist for that prior's field. `minutes` sizes the run by time, and `duels` is the length
    of the studies that it trains for. Any other setting of a recipe is a keyword too, such as
    `steps=200` or `rollout={"people": "careful"}`. `resume` continues the run in `out`.
    """
    if isinstance(recipe, TaskPrior):
        raise PabboError("Give the prior by its keyword: pabbo.train(prior=prior).")
    if not isinstance(prior, TaskPrior | str | None):
        raise PabboError(f"prior must be a pabbo.TaskPrior or FILE.py:NAME, not {prior!r}.")
    if recipe is None and prior is None and not resume:
        raise PabboError('Give a recipe, as in pabbo.train("quick"), or a prior as prior=.')
    folder = None if out is None else as_path(out)
    stored = recipe is None and resume and folder is not None and RunFolder(folder).config.is_file()
    file, folder = locate(None if stored else os.fspath(recipe or SPECIALISE), folder, resume)

    named = {"minutes": minutes, "seed": seed}
    named["tasks.prior"] = GIVEN_PRIOR if isinstance(prior, TaskPrior) else prior  # type: ignore[assignment]
    given = shorthand(duels) | {name: x for name, x in named.items() if x is not None}
    config = read_config(make_parser(), file, dict(dotted(settings)) | given, stored=stored)
    threads = torch.get_num_threads()
    try:
        ending = run.train(config, folder, resume, prior if isinstance(prior, TaskPrior) else None)
    finally:
        torch.set_num_threads(threads)
    if ending.status == 128 + signal.SIGINT:
        raise KeyboardInterrupt(f"Saved at step {ending.step}. Add resume=True to continue.")
    if ending.status:
        raise SystemExit(ending.status)
    return RunFolder(folder).policy
