"""What happens between steps: validation, metrics, checkpoints, and stopping on a signal."""

import copy
import os
import signal
import threading
import time
import uuid
from contextlib import nullcontext, suppress
from dataclasses import asdict
from statistics import fmean
from typing import Any

from lightning import Callback, LightningModule, Trainer

from pabbo.policies.checkpoint import SavedPolicy
from pabbo.training.folder import STATE_VERSION, RunFolder
from pabbo.training.module import MetaTraining
from pabbo.training.ranks import gather, together
from pabbo.training.writer import Writer


class Recorder(Callback):
    """Every rank validates and agrees on when to stop. Rank 0 alone writes.

    last.ckpt is the record of a run. The other files are brought back in line with it on a resume,
    so a kill between any two writes does no harm.
    """

    def __init__(
        self,
        module: MetaTraining,
        folder: RunFolder,
        start: SavedPolicy,
        saved: dict[str, Any] | None,
    ) -> None:
        self.module, self.config, self.folder, self.start = module, module.config, folder, start
        self.run_id: str = saved["run_id"] if saved else uuid.uuid4().hex[:12]
        self.kept: dict[str, Any] = saved["kept"] if saved else {}
        """The weights that policy.safetensors holds, with their step and validation metrics."""
        self.first_validation: dict[str, float] = saved["first_validation"] if saved else {}
        self.step: int = saved["step"] if saved else 0
        self.stop_signal = 0
        self.received_signal = 0
        self.writer: Writer | None = None

    def on_fit_start(self, trainer: Trainer, _module: LightningModule) -> None:
        if self.kept:
            self._open(trainer)

    def on_train_start(self, trainer: Trainer, _module: LightningModule) -> None:
        # These replace Lightning's handlers, which exit without saving. It restores the old ones.
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, self._note_signal)
        if not self.kept:
            self.first_validation = self._validate()
            self._save(trainer)
            self._open(trainer)
        self.idle_since = time.perf_counter()

    def on_train_batch_start(self, *_: Any) -> None:
        self.busy_since = time.perf_counter()

    def on_train_batch_end(
        self, trainer: Trainer, _module: LightningModule, outputs: Any, *_: Any
    ) -> None:
        self.step = trainer.global_step
        seconds = {
            "seconds": time.perf_counter() - self.idle_since,
            "data_seconds": self.busy_since - self.idle_since,
        }
        ranks, signals = zip(
            *gather((outputs["metrics"] | seconds, self.received_signal)), strict=True
        )
        names = dict.fromkeys(name for rank in ranks for name in rank)
        metrics = {name: fmean(rank[name] for rank in ranks if name in rank) for name in names}

        last = self.step == self.config.steps
        self.stop_signal = 0 if last else max(signals)
        validating = last or self.step % self.config.validation.every == 0
        if validating:
            metrics |= self._validate()
        saving = validating or self.stop_signal or self.step % self.config.checkpoint_every == 0
        with together() if saving else nullcontext():
            if self.writer:
                self.writer.record(self.step, metrics, sync=bool(saving))
        if saving:
            self._save(trainer)
            with together():
                if self.writer and validating:
                    self.writer.publish(self._kept_policy())
        if self.writer:
            self.writer.track(self.step, metrics, published=validating)
        trainer.should_stop = bool(self.stop_signal)
        self.idle_since = time.perf_counter()

    def on_save_checkpoint(
        self, _trainer: Trainer, _module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        schedule = self.module.schedule
        checkpoint["pabbo"] = {
            "format": STATE_VERSION,
            "step": self.step,
            "config": asdict(self.config),
            "anchor": (schedule.anchor_step, schedule.anchor_progress),
            "digests": self.module.sources.digests,
            "dimensions": self.start.dimensions,
            "run_id": self.run_id,
            "kept": self.kept,
            "first_validation": self.first_validation,
        }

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

    def _save(self, trainer: Trainer) -> None:
        with together():
            trainer.save_checkpoint(self.folder.state, weights_only=False)

    def _note_signal(self, number: int, _frame: object) -> None:
        self.received_signal = number
        if self.writer:
            # print() could re-enter an interrupted write, and a closed pipe must not cost the save.
            with suppress(OSError):
                os.write(2, b"\nFinishing this step, then saving.\n")

    def _validate(self) -> dict[str, float]:
        regrets = self.module.measure_regret()
        if (
            not self.kept
            or self.config.validation.keep == "last"
            or regrets["log_regret"] < self.kept["validation"]["log_regret"]
        ):
            weights = self.module.result.state_dict()
            weights = {name: value.to("cpu", copy=True) for name, value in weights.items()}
            self.kept = {"weights": weights, "step": self.step, "validation": regrets}
        return regrets

    def _kept_policy(self) -> SavedPolicy:
        network = copy.deepcopy(self.start.network)
        network.load_state_dict(self.kept["weights"])
        training = {
            "recipe": asdict(self.config),
            "step": self.kept["step"],
            "validation": self.kept["validation"],
        }
        return self.start._replace(network=network, training=training)

    def _open(self, trainer: Trainer) -> None:
        with together():
            if trainer.is_global_zero:
                self.writer = Writer(self.folder, self.config, self.step, self.run_id)
                metrics = {} if self.step else self.first_validation
                if metrics:
                    self.writer.record(0, metrics, sync=True)
                self.writer.publish(self._kept_policy())
                self.writer.track(self.step, metrics, published=True)
