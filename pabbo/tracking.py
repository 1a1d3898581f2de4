"""The Weights & Biases set-up of training and evaluation. Imported only if the user asks for it.

Lightning's WandbLogger would not serve. It uploads only what a ModelCheckpoint saves, gives a run
no exit status, lets any error end the training, and logs nothing from an evaluation that happens
not to be SLURM's task 0.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import wandb

from pabbo.errors import PabboError

STAGING = "WANDB_DATA_DIR"


def check_account() -> None:
    """Refuse at once where wandb would wait for a key that nobody is there to type."""
    if wandb.run or not _is_online():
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
    """A run named after its folder. One with a `run_id` carries on if it exists.

    An offline run cannot carry on, and syncing a second one of its id would replace it. So there
    each part is a run of its own, and the id names their group.
    """
    resumable = run_id is not None and _is_online()
    return wandb.init(
        project=os.environ.get("WANDB_PROJECT", "pabbo"),
        name=os.environ.get("WANDB_NAME", folder.resolve().name),
        group=os.environ.get("WANDB_RUN_GROUP", None if resumable else run_id),
        job_type=job,
        dir=folder,
        config=settings,
        id=run_id if resumable else None,
        resume="allow" if resumable else None,
        allow_val_change=True,
    )


@contextmanager
def staging_within(run: wandb.Run) -> Iterator[None]:
    """Have an offline run keep its artifacts and tables, which wandb puts in the user's home."""
    before = os.environ.get(STAGING)
    if run.offline:
        os.environ[STAGING] = str(Path(run.dir).parent)
    try:
        yield
    finally:
        os.environ.pop(STAGING, None)
        os.environ.update({} if before is None else {STAGING: before})


def log_files(
    run: wandb.Run, name: str, kind: str, files: Iterable[Path], step: int | None = None
) -> None:
    """Log the files as an artifact, as they are now."""
    metadata = {} if step is None else {"step": step}
    artifact = wandb.Artifact(f"{name}-{run.id}", type=kind, metadata=metadata)
    for file in files:
        artifact.add_file(str(file))
    run.log_artifact(artifact, aliases=["latest", *(f"step-{x}" for x in metadata.values())])


def _is_online() -> bool:
    return wandb.setup().settings.mode not in ("offline", "dryrun", "disabled")
