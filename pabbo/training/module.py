"""The Lightning module. It knows an architecture only through its `Objective`."""

import copy
import json
import math
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, Self

import torch
from lightning import LightningModule
from torch import Tensor, nn
from torch.optim.swa_utils import get_ema_multi_avg_fn

from pabbo.errors import PabboError
from pabbo.files.text import FilePath, as_path
from pabbo.policies.checkpoint import save_policy
from pabbo.policies.training_state import STATE_VERSION, read_state, upgraded
from pabbo.shipped import find_config
from pabbo.tasks.batch import TaskBatch, full_precision
from pabbo.tasks.priors import TaskPrior
from pabbo.tasks.stream import seeded
from pabbo.training.balance import EstimatesEffort
from pabbo.training.config import TrainConfig, check
from pabbo.training.data import Epochs, TaskData
from pabbo.training.hardware import choose_accelerator
from pabbo.training.preparation import Prepared, prepare
from pabbo.training.ranks import SharedError, average, gather
from pabbo.training.recipes import config_in_state, keywords, make_parser, read_config
from pabbo.training.resuming import check_unchanged
from pabbo.training.schedule import Schedule

REGRET_FLOOR = 0.01
"""Added before the logarithm of a regret, so that a few exact hits do not decide the mean."""


class Diverged(SharedError):
    """A non-finite loss."""


class MetaTraining(LightningModule):
    """Warm-up on the prediction loss, then policy learning, with an optimizer for each.

    It brings its own data. An epoch is `validation.every` steps, and training ends at the
    recipe's `steps`.
    """

    def __init__(self, prepared: Prepared) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.prepared, self.config = prepared, prepared.config
        self.schedule, self.epoch_steps = Schedule(self.config), self.config.validation.every
        self.network: nn.Module = prepared.start.network.train()
        self.averaged = None
        if self.config.optimizer.average:
            self.averaged = copy.deepcopy(self.network).requires_grad_(False)
        self.regrets: dict[str, float] = {}
        """The metrics of the latest validation."""
        self.received_signal = 0
        """Set by a signal's handler. Each step tells all ranks the highest of these."""

    @classmethod
    def from_recipe(
        cls,
        recipe: FilePath,
        *,
        prior: TaskPrior | str | None = None,
        duels: int | None = None,
        **settings: Any,
    ) -> Self:
        """An untrained module, from a recipe and settings as `pabbo.train` takes them."""
        given = keywords(prior, duels, settings)
        config = read_config(make_parser(), find_config(os.fspath(recipe)), given)
        return cls._of(config, prior, None)

    @classmethod
    def load_from_checkpoint(  # type: ignore[override]
        cls,
        checkpoint_path: FilePath,
        map_location: torch.device | str = "cpu",
        *,
        weights_only: bool = True,
        prior: TaskPrior | str | None = None,
        **settings: Any,
    ) -> Self:
        """The module in a checkpoint. Any code of the user's has to be supplied again.

        Nothing in the file is run, whatever `weights_only` says.
        """
        checkpoint = read_state(path := as_path(checkpoint_path))
        saved = checkpoint["pabbo"]
        config = config_in_state(saved["config"], path, keywords(prior, None, settings))
        module = cls._of(config, prior, saved)
        module._replace_outdated(checkpoint)
        module.load_state_dict(checkpoint["state_dict"])
        return module.to(map_location)

    @classmethod
    def _of(cls, config: TrainConfig, prior: object, saved: dict[str, Any] | None) -> Self:
        check(config)
        device = torch.device(choose_accelerator(config) if config.minutes else "cpu")
        return cls(prepare(config, prior if isinstance(prior, TaskPrior) else None, saved, device))

    @property
    def result(self) -> nn.Module:
        """The network that is validated and saved."""
        return self.network if self.averaged is None else self.averaged

    def save_policy(self, path: FilePath) -> None:
        """Write the present weights as a policy file, for a study or a comparison."""
        training = {"recipe": asdict(self.config), "step": self.global_step}
        policy = self.prepared.start._replace(network=self.result, training=training)
        save_policy(as_path(path), policy)

    def setup(self, stage: str) -> None:
        if self.trainer.max_steps > self.config.steps:
            raise PabboError(
                f"The Trainer has max_steps={self.trainer.max_steps}, but the recipe's schedule "
                f"ends at step {self.config.steps}. Give the module steps={self.trainer.max_steps}."
            )
        if len(set(gather(self.config.steps))) > 1:
            raise SharedError("The ranks have timed their steps apart. Give steps, not minutes.")
        if not isinstance(self.trainer.val_check_interval, float):  # The Trainer has its own.
            self.epoch_steps = self.config.steps

    def configure_optimizers(self) -> list[torch.optim.Optimizer]:
        decay = self.config.optimizer.weight_decay
        slow: list[Tensor] = getattr(self.network, "acquisition_weights", list)()
        others = [w for w in self.network.parameters() if all(w is not each for each in slow)]
        groups = [group for group in (others, slow) if group]
        return [
            torch.optim.AdamW([{"params": g} for g in groups], weight_decay=decay, fused=True)
            for _phase in ("warm-up", "policy")
        ]

    def task_data(self) -> TaskData:
        """The training and validation tasks of this rank."""
        objective = self.prepared.make_objective(self.network, self.config.rollout)
        effort = objective.effort() if isinstance(objective, EstimatesEffort) else None
        return TaskData(self.prepared.sources, self.schedule, effort)

    def train_dataloader(self) -> Epochs:
        data = self.task_data()

        def next_epoch() -> Any:
            stop = (self.global_step // self.epoch_steps + 1) * self.epoch_steps
            return data.training(self.global_step, min(stop, self.config.steps))

        return Epochs(next_epoch)

    def val_dataloader(self) -> Epochs:
        """One item on each rank, since a rank's share of the batches may be empty."""
        data = self.task_data()
        return Epochs(lambda: [data.validation()])

    def transfer_batch_to_device(
        self, batch: Any, device: torch.device, dataloader_idx: int
    ) -> Any:
        """The steps move the batches, one at a time."""
        return batch

    def on_train_start(self) -> None:
        self.data = self.task_data()

    def training_step(self, batches: list[TaskBatch]) -> dict[str, Any]:
        step, settings = self.global_step, self.config.optimizer
        warming_up = self.schedule.warming_up(step)
        self.network.zero_grad()
        own = self._accumulate(batches, warming_up)
        gradient, notes = self._average_gradients(len(batches), _on_host(own))
        of_ranks, signals = zip(*notes, strict=True)
        norm = gradient.norm()
        metrics = _mean_over_ranks(of_ranks) | {"gradient_norm": norm.item()}
        if not math.isfinite(metrics["loss"] + metrics["gradient_norm"]):
            raise Diverged(
                f"The loss or its gradient is not finite at step {step + 1}. The last checkpoint "
                "is untouched. Start a new run with a lower learning rate or in float32."
            )
        if settings.clip:
            gradient *= (settings.clip / norm).clamp(max=1)

        optimizer = self.optimizers()[0 if warming_up else 1]  # type: ignore[index]
        optimizer.param_groups[0]["lr"] = metrics["learning_rate"] = rate = self.schedule.rate(step)
        for group in optimizer.param_groups[1:]:
            group["lr"] = rate if warming_up else rate * settings.acquisition
        optimizer.step()
        if self.averaged is not None:
            # Early on the average is shorter, or it would remember the first weights for long.
            decay = min(settings.average, (1 + step) / (10 + step))
            weights = list(self.averaged.parameters()), list(self.network.parameters())
            get_ema_multi_avg_fn(decay)(*weights, step)
        self.log_dict(metrics | {"step": float(step + 1)}, batch_size=1)
        return {"metrics": metrics, "signal": max(signals)}

    def on_train_epoch_end(self) -> None:
        self.trainer.should_stop |= self.global_step >= self.config.steps

    def _accumulate(self, batches: list[TaskBatch], warming_up: bool) -> dict[str, float | Tensor]:
        """Sum this rank's gradients over its batches, and return their mean metrics."""
        objective = self.prepared.make_objective(self.network, self.config.rollout)
        losses = objective.warm_up if warming_up else objective.reinforce
        metrics: dict[str, float | Tensor] = defaultdict(float)
        for index, tasks in enumerate(batches, start=self.global_step * len(batches)):
            generator, shape = self.data.rollout_generators(index, self.device)
            for part in losses(replace(tasks.to(self.device), shape_generator=shape), generator):
                with full_precision(self.device):
                    part.loss.backward()
                for name, value in {**part.metrics, "loss": part.loss}.items():
                    value = value.detach().float() if isinstance(value, Tensor) else value
                    metrics[name] += value / len(batches)
        return metrics

    def _average_gradients(
        self, batches: int, metrics: dict[str, float]
    ) -> tuple[Tensor, list[Any]]:
        """Average over batches and ranks. Return the flat tensor that the gradients now view, and
        each rank's metrics and signal.

        One all-reduce stands in for DDP's hooks. They would refuse a head that idles in warm-up and
        ranks that replay different numbers of parts, and their buckets change after a restart,
        which alters the rounding.
        """
        weights = [weight for weight in self.network.parameters() if weight.requires_grad]
        pieces = [torch.zeros_like(w) if w.grad is None else w.grad for w in weights]
        flat = torch.cat([piece.flatten() for piece in pieces]) / batches
        flat, notes = average(flat, (metrics, self.received_signal))
        for weight, piece in zip(weights, flat.split([w.numel() for w in weights]), strict=True):
            weight.grad = piece.view_as(weight)
        return flat, notes

    def validation_step(self, batches: dict[int, TaskBatch]) -> None:
        """Mean regrets on all ranks' validation tasks, in float32 as for a user."""
        settings = self.config.validation
        objective = self.prepared.make_objective(self.result, self.config.rollout)
        rows = []
        for number, tasks in batches.items():
            generator = seeded("validation", settings.seed, number, device=self.device)
            with full_precision(self.device):
                regrets = objective.validate(tasks.to(self.device), settings.duels, generator)
            rows += torch.stack(list(regrets), dim=1).tolist()
        simple, recommended = torch.tensor([row for part in gather(rows) for row in part]).T
        self.regrets = {
            "simple_regret": simple.mean().item(),
            "recommended_regret": recommended.mean().item(),
            "log_regret": (recommended.clamp_min(0) + REGRET_FLOOR).log().mean().item(),
        }
        logged = self.regrets | {"step": float(self.global_step)}
        self.log_dict(logged, batch_size=1, sync_dist=True)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        start = self.prepared.start
        checkpoint["pabbo"] = checkpoint.get("pabbo", {}) | {
            "format": STATE_VERSION,
            "step": self.global_step,
            "config": asdict(self.config),
            "anchor": (self.schedule.anchor_step, self.schedule.anchor_progress),
            "digests": self.prepared.sources.digests,
            "architecture": start.architecture,
            "network": json.loads(json.dumps(asdict(start.network.config))),
            "dimensions": start.dimensions,
        }

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        saved, prepared = upgraded(checkpoint["pabbo"], "The checkpoint"), self.prepared
        check_unchanged(saved, self.config, prepared.architecture, prepared.sources.digests)
        before = Schedule(replace(self.config, steps=saved["config"]["steps"]), *saved["anchor"])
        self.schedule = before.resumed(saved["step"], self.config)
        self._replace_outdated(checkpoint)
        if "loops" in checkpoint:
            _begin_epoch(checkpoint["loops"]["fit_loop"], saved["step"], self.config)

    def _replace_outdated(self, checkpoint: dict[str, Any]) -> None:
        """A network of an earlier design gives way to the one that was built from its prior."""
        weights = self.state_dict()
        if self.prepared.architecture.migrate and checkpoint["state_dict"].keys() != weights.keys():
            checkpoint["state_dict"] = weights
            checkpoint["optimizer_states"] = [x.state_dict() for x in self.configure_optimizers()]
            checkpoint["pabbo"]["kept"]["weights"] = copy.deepcopy(self.network.state_dict())


def _begin_epoch(loop: dict[str, Any], step: int, config: TrainConfig) -> None:
    """Have Lightning resume as if an epoch began at this step, since the data does just that."""

    def counts(done: int) -> dict[str, int]:
        return dict.fromkeys(["ready", "started", "processed", "completed"], done)

    epochs = counts(step // config.validation.every)
    loop["epoch_progress"] = {"total": epochs, "current": epochs}
    batches = {"total": counts(step), "current": counts(0), "is_last_batch": False}
    loop["epoch_loop.batch_progress"] = batches
    loop["epoch_loop.state_dict"] = {"_batches_that_stepped": step}
    loop.pop("epoch_loop.val_loop.batch_progress", None)


def _on_host(metrics: dict[str, float | Tensor]) -> dict[str, float]:
    """The metrics as Python's numbers, for one wait on the device."""
    held = {name: value for name, value in metrics.items() if isinstance(value, Tensor)}
    fetched = dict(zip(held, torch.stack(list(held.values())).tolist(), strict=True))
    return {name: fetched.get(name, value) for name, value in metrics.items()}


def _mean_over_ranks(ranks: Sequence[dict[str, float]]) -> dict[str, float]:
    """A metric may be missing on some ranks, such as those that played galleries."""
    names = dict.fromkeys(name for rank in ranks for name in rank)
    values = {name: [rank[name] for rank in ranks if name in rank] for name in names}
    return {name: sum(each) / len(each) for name, each in values.items()}
