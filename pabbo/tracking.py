"""The Weights & Biases set-up of training and evaluation. Imported only if the user asks for it.

Lightning's WandbLogger would not serve. It uploads only what a ModelCheckpoint saves, gives a run
no exit status, lets any error end the training, and logs nothing from an evaluation that happens
not to be SLURM's task 0.
"""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import wandb

from pabbo.errors import PabboError


def check_account() -> None:
    """Refuse at once where wandb would wait for a key that nobody is there to type."""
    if wandb.setup().settings.mode in ("offline", "dryrun", "disabled") or wandb.run:
        return
    try:
        known = wandb.login(prompt=False, verify=False)
    except wandb.Error as error:
        raise PabboError(f"--wandb cannot use your account: {error}") from error
    if not known:
        raise PabboError(
            "--wandb needs an account: run `wandb login` or set WANDB_API_KEY. "
            "To log to the run's folder instead, set WANDB_MODE=offline."
        )


def start_run(
    job: str, folder: Path, settings: dict[str, object], run_id: str | None = None
) -> wandb.Run:
    """A run named after its folder. One with a `run_id` carries on if it exists."""
    return wandb.init(
        project=os.environ.get("WANDB_PROJECT", "pabbo"),
        name=os.environ.get("WANDB_NAME", folder.resolve().name),
        job_type=job,
        dir=folder,
        config=settings,
        id=run_id,
        resume="allow" if run_id else None,
        allow_val_change=True,
    )


def artifact(
    name: str, kind: str, files: Iterable[Path], metadata: Mapping[str, object] | None = None
) -> wandb.Artifact:
    bundle = wandb.Artifact(name, type=kind, metadata=dict(metadata or {}))
    for file in files:
        bundle.add_file(str(file))
    return bundle
