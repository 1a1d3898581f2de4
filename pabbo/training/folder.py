"""The output folder of a run: its files, and the checks that keep one run from spoiling another."""

import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

import torch
import yaml
from filelock import FileLock, Timeout
from lightning.pytorch.plugins import TorchCheckpointIO

from pabbo.errors import PabboError
from pabbo.storage import atomic_path
from pabbo.training.config import CODE_SETTINGS, TrainConfig, dotted, is_option
from pabbo.training.unread import lies_within

STATE_VERSION = 1
PRIOR_DRAWS = "prior draws"
"""The name under which a run keeps the fingerprint of a user's prior."""
FREE_ON_RESUME = (
    "steps",
    "accelerator",
    "threads",
    "workers",
    "checkpoint_every",
    "wandb",
    "rollout.micro_batch",
    "rollout.compile",
)


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.config = path / "config.yaml"
        self.state = path / "last.ckpt"
        self.policy = path / "policy.safetensors"
        self.metrics = path / "metrics.csv"
        self.curves = path / "curves.png"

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
            return self._read_state()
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

    def check_unchanged(
        self,
        saved: dict[str, Any],
        config: TrainConfig,
        digests: dict[str, str],
        unread: Collection[str],
    ) -> None:
        """Refuse a change that bears on the weights. Code is known by its hash, and may move."""
        before, now = dict(dotted(saved["config"])), dict(dotted(asdict(config)))
        options = {name: None for name in before | now if is_option(name)}
        before, now = options | before, options | now
        free = (*FREE_ON_RESUME, *unread, *(digests.keys() & saved["digests"].keys()))
        changes = [
            f"{name} was {before.get(name)!r} and is now {value!r}"
            for name, value in now.items()
            if before.get(name) != value
            and name in before.keys() | CODE_SETTINGS
            and not any(lies_within(name, section) for section in free)
        ]
        changes += [
            f"{_described(name, now)} has changed"
            for name, digest in digests.items()
            if saved["digests"].get(name, digest) != digest
        ]
        if changes:
            raise PabboError(
                f"Cannot resume {self.path} with a changed config: {'; '.join(changes)}. "
                "Restore the settings in its config.yaml, or change --out."
            )
        if config.steps != before["steps"] and config.steps <= saved["step"]:
            raise PabboError(f"{self.path} is at step {saved['step']}: --steps must be above that.")

    def write_config(self, config: TrainConfig) -> None:
        with atomic_path(self.config) as scratch:
            scratch.write_text(yaml.safe_dump(asdict(config), sort_keys=False), encoding="utf-8")

    def _read_state(self) -> dict[str, Any]:
        try:
            with zipfile.ZipFile(self.state) as archive:
                if archive.testzip():  # torch.load does not look at the checksums.
                    raise zipfile.BadZipFile
            saved = torch.load(self.state, map_location="cpu", weights_only=True)["pabbo"]
            version = saved["format"]
        except (OSError, KeyError, TypeError, RuntimeError, UnpicklingError, zipfile.BadZipFile):
            raise PabboError(
                f"Cannot resume from {self.state}: it is truncated, damaged or not pabbo's. "
                f"Restore it, or start a new run from the weights with --init {self.policy}."
            ) from None
        if version > STATE_VERSION:
            raise PabboError(f"{self.state} was written by a newer pabbo. Upgrade pabbo to use it.")
        return saved


def _described(digested: str, settings: dict[str, Any]) -> str:
    if digested in CODE_SETTINGS:
        return f"the code of {digested}, {settings[digested]},"
    return "what the prior draws" if digested == PRIOR_DRAWS else f"the content of {digested}"


class AtomicCheckpointIO(TorchCheckpointIO):
    """Lightning's own writer goes through the temporary folder, which may be another disk."""

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: str | Path, storage_options: Any = None
    ) -> None:
        with atomic_path(path) as scratch, scratch.open("wb") as file:
            torch.save(checkpoint, file)
