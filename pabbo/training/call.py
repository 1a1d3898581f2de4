"""`pabbo.train`: what `pabbo train` does, as a Python function."""

import os
import signal
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lightning import Callback
from lightning.pytorch.loggers import Logger

from pabbo.errors import PabboError
from pabbo.files.text import FilePath, as_path
from pabbo.tasks.priors import TaskPrior
from pabbo.training import run
from pabbo.training.folder import RunFolder
from pabbo.training.recipes import SPECIALISE, keywords, locate, make_parser, read_config


def train(
    recipe: FilePath | None = None,
    *,
    prior: TaskPrior | str | None = None,
    out: FilePath | None = None,
    minutes: float | None = None,
    duels: int | None = None,
    seed: int | None = None,
    resume: bool = False,
    callbacks: Callback | Iterable[Callback] | None = None,
    logger: Logger | Iterable[Logger] | None = None,
    **settings: Any,
) -> Path:
    """Train a policy, and return the path of its file.

    `recipe` is a YAML file or the name of a shipped one. With a `prior` and no recipe, it trains a
    specialist for that prior's field. `minutes` sizes the run by time, and `duels` is the length
    of the studies that it trains for. Any other setting of a recipe is a keyword too, such as
    `steps=200` or `rollout={"people": "careful"}`. `resume` continues the run in `out`.
    `callbacks` and `logger` are Lightning's, and see metrics such as `log_regret` and `loss`.
    """
    if isinstance(recipe, TaskPrior):
        raise PabboError("Give the prior by its keyword: pabbo.train(prior=prior).")
    named = {name: x for name, x in {"minutes": minutes, "seed": seed}.items() if x is not None}
    given = keywords(prior, duels, settings | named)
    if recipe is None and prior is None and not resume:
        raise PabboError('Give a recipe, as in pabbo.train("quick"), or a prior as prior=.')
    folder = None if out is None else as_path(out)
    stored = recipe is None and resume and folder is not None and RunFolder(folder).config.is_file()
    file, folder = locate(None if stored else os.fspath(recipe or SPECIALISE), folder, resume)

    job = run.Job(
        read_config(make_parser(), file, given, stored=stored),
        folder,
        resume,
        prior if isinstance(prior, TaskPrior) else None,
        _listed("callbacks", callbacks, Callback),
        _listed("logger", logger, Logger),
    )
    ending = run.train(job)
    if ending.status == 128 + signal.SIGINT:
        raise KeyboardInterrupt(f"Saved at step {ending.step}. Add resume=True to continue.")
    if ending.status:
        raise SystemExit(ending.status)
    return RunFolder(folder).policy


def _listed(argument: str, given: Any, kind: type) -> list[Any]:
    each = list(given) if isinstance(given, Iterable) else [given] if given else []
    if not all(isinstance(one, kind) for one in each):
        raise PabboError(
            f"{argument} takes a {kind.__name__} of lightning.pytorch, or a list of them, "
            f"not {given!r}."
        )
    return each
