"""What `pabbo train` does between steps: metrics, checkpoints, and stopping on a signal."""

import copy
import os
import signal
import threading
import time
import uuid
from contextlib import nullcontext, suppress
from dataclasses import asdict
from typing import Any

from lightning import Trainer
from lightning.pytorch.callbacks import Checkpoint

from pabbo.policies.checkpoint import SavedPolicy
from pabbo.training.folder import RunFolder
from pabbo.training.hardware import describe_hardware
from pabbo.training.module import MetaTraining
from pabbo.training.ranks import gather, together
from pabbo.training.writer import Writer


class Signalled(Exception):
    """Ends a run on all ranks, once it is saved. Lightning's own way would validate first."""


class Recorder(Checkpoint):
    """Every rank agrees on when to stop. Rank 0 alone writes.

    last.ckpt is the record of a run. The other files are brought back in line with it on a resume,
    so a kill between any two writes does no harm. Lightning calls a `Checkpoint` last, so the
    state of the user's callbacks is saved as the step has left it.
    """

    module: MetaTraining

    def __init__(self, folder: RunFolder) -> None:
        self.folder, self.run_id, self.step = folder, uuid.uuid4().hex[:12], 0
        self.kept: dict[str, Any] = {}
        """The weights that policy.safetensors holds, with their step and validation metrics."""
        self.first_validation: dict[str, float] = {}
        self.metrics: dict[str, float] = {}
        """The row of the step in hand."""
        self.stop_signal = 0
        self.writer: Writer | None = None

    def setup(self, trainer: Trainer, module: Any, stage: str) -> None:
        self.module, self.config = module, module.config
        self.hardware = describe_hardware(trainer, module.prepared.architecture.float32_only)

    def on_load_checkpoint(self, _trainer: Trainer, _: Any, checkpoint: dict[str, Any]) -> None:
        saved = checkpoint["pabbo"]
        self.run_id, self.step = saved["run_id"], saved["step"]
        self.kept, self.first_validation = saved["kept"], saved["first_validation"]

    def on_save_checkpoint(self, _trainer: Trainer, _: Any, checkpoint: dict[str, Any]) -> None:
        checkpoint["pabbo"] = {
            "run_id": self.run_id,
            "kept": self.kept,
            "first_validation": self.first_validation,
            "hardware": self.hardware,
        }

    def on_fit_start(self, trainer: Trainer, _: Any) -> None:
        if self.kept:
            self._open(trainer)

    def on_sanity_check_start(self, *_: Any) -> None:
        """Lightning's check of the validation serves as the validation of step 0."""
        self._catch_signals()

    def on_train_start(self, trainer: Trainer, _: Any) -> None:
        self._catch_signals()
        if not self.first_validation:
            self.first_validation = self.module.regrets
            self._save(trainer)
            self._open(trainer)
            for logger in trainer.loggers:
                logger.log_metrics(self.first_validation, step=0)
        self.idle_since = time.perf_counter()

    def on_train_batch_start(self, *_: Any) -> None:
        self.busy_since = time.perf_counter()

    def on_train_batch_end(self, trainer: Trainer, _module: Any, outputs: Any, *_: Any) -> None:
        self.step, self.stop_signal = trainer.global_step, outputs["signal"]
        self.metrics = outputs["metrics"] | {
            "seconds": time.perf_counter() - self.idle_since,
            "data_seconds": self.busy_since - self.idle_since,
        }
        if not (trainer.is_last_batch or trainer.should_stop):
            self._record(trainer, validated=False)

    def on_validation_end(self, *_: Any) -> None:
        regrets = self.module.regrets
        self.metrics |= regrets
        if (
            not self.kept
            or self.config.validation.keep == "last"
            or regrets["log_regret"] < self.kept["validation"]["log_regret"]
        ):
            weights = self.module.result.state_dict()
            weights = {name: value.to("cpu", copy=True) for name, value in weights.items()}
            self.kept = {"weights": weights, "step": self.step, "validation": regrets}

    def on_train_epoch_end(self, trainer: Trainer, _: Any) -> None:
        wishes, signals = zip(
            *gather((bool(trainer.should_stop), self.module.received_signal)), strict=True
        )
        trainer.should_stop = any(wishes)
        self.stop_signal = max(signals) if self.step < self.config.steps else 0
        self._record(trainer, validated=True)

    def verdict(self) -> str | None:
        """A warning, if a fine-tuning has not improved on the weights that it started from."""
        before, after = self.first_validation["log_regret"], self.kept["validation"]["log_regret"]
        if self.config.init and after > before:
            return (
                f"Fine-tuning made validation worse: the log regret rose from {before:.3f} to "
                f"{after:.3f}. Keep the policy that you started from, or lower optimizer.rate. "
                "More validation.batches would tell a loss from noise."
            )
        if self.config.init and not self.kept["step"]:
            return "Fine-tuning never improved validation, so the policy has its first weights."
        return None

    def _record(self, trainer: Trainer, validated: bool) -> None:
        saving = validated or self.stop_signal or self.step % self.config.checkpoint_every == 0
        with together() if saving else nullcontext():
            if self.writer:
                self.writer.record(self.step, self.metrics, sync=bool(saving))
        if saving:
            self._save(trainer)
            with together():
                if self.writer and validated:
                    self.writer.publish(self._kept_policy())
        if self.writer:
            self.writer.track(self.step, self.metrics, published=validated)
        if self.stop_signal:
            raise Signalled
        self.idle_since = time.perf_counter()

    def _save(self, trainer: Trainer) -> None:
        trainer.save_checkpoint(self.folder.state, weights_only=False)

    def _catch_signals(self) -> None:
        """In place of Lightning's handlers, which exit without saving."""
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, self._note_signal)

    def _note_signal(self, number: int, _frame: object) -> None:
        self.module.received_signal = number
        if self.writer:
            # print() could re-enter an interrupted write, and a closed pipe must not cost the save.
            with suppress(OSError):
                os.write(2, b"\nFinishing this step, then saving.\n")

    def _kept_policy(self) -> SavedPolicy:
        start = self.module.prepared.start
        network = copy.deepcopy(start.network)
        network.load_state_dict(self.kept["weights"])
        training = {
            "recipe": asdict(self.config),
            "step": self.kept["step"],
            "validation": self.kept["validation"],
            "hardware": self.hardware,
        }
        return start._replace(network=network, training=training)

    def _open(self, trainer: Trainer) -> None:
        with together():
            if trainer.is_global_zero:
                self.writer = Writer(
                    self.folder, self.config, self.step, self.run_id, self.hardware
                )
                metrics = {} if self.step else self.first_validation
                if metrics:
                    self.writer.record(0, metrics, sync=True)
                self.writer.publish(self._kept_policy())
                self.writer.track(self.step, metrics, published=True)
