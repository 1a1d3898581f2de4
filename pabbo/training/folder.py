"""The output folder of a run: its files, and the checks that keep one run from spoiling another."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import torch
import yaml
from filelock import FileLock, Timeout
from lightning.pytorch.plugins import TorchCheckpointIO

from pabbo.errors import PabboError
from pabbo.policies.policy_file import POLICY_NAME, STATE_NAME
from pabbo.policies.training_state import read_state
from pabbo.storage import atomic_path
from pabbo.training.config import TrainConfig
from pabbo.training.recipes import RUN_RECIPE


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.config = path / RUN_RECIPE
        self.state = path / STATE_NAME
        self.policy = path / POLICY_NAME
        self.metrics = path / "metrics.csv"
        self.curves = path / "curves.png"
        self.card = path / "README.md"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep a second process from training in this folder."""
        lock = FileLock(self.path / ".lock")
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
        except Timeout:
            raise PabboError(f"Another process is training in {self.path}.") from None
        except OSError as error:
            raise PabboError(f"Cannot write to {self.path}: {error.strerror}.") from error
        try:
            yield
        finally:
            lock.release()

    def saved_state(self, resume: bool) -> dict[str, Any] | None:
        """What the run needs to go on from its last checkpoint, or None if it starts afresh."""
        if self.state.exists() and resume:
            saved = read_state(self.state)["pabbo"]
            if "kept" not in saved:
                raise PabboError(
                    f"{self.state} was saved by a Trainer of your own. Resume it there, or start a "
                    "new run from its weights with --init."
                )
            return saved
        if self.state.exists():
            raise PabboError(
                f"{self.path} holds another run. Add --resume to continue it, or change --out."
            )
        # The checkpoint is the first file that a run writes, so these belong to something else.
        for file in (self.policy, self.config, self.metrics, self.curves):
            if file.exists():
                raise PabboError(
                    f"{self.path} holds another run's {file.name} and no last.ckpt to resume from. "
                    "Change --out; --init starts a new run from a policy's weights."
                )
        return None

    def write_config(self, config: TrainConfig) -> None:
        with atomic_path(self.config) as scratch:
            scratch.write_text(yaml.safe_dump(asdict(config), sort_keys=False), encoding="utf-8")


class AtomicCheckpointIO(TorchCheckpointIO):
    """Lightning's own writer goes through the temporary folder, which may be another disk."""

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: str | Path, storage_options: Any = None
    ) -> None:
        content = io.BytesIO()  # Writing to a file, torch would hide that the disk is full.
        torch.save(checkpoint, content)
        with atomic_path(path) as scratch:
            scratch.write_bytes(content.getbuffer())
