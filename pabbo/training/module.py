"""The Lightning module. It knows an architecture only through its `Objective`."""

import copy
import math
import re
import signal
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import torch
from lightning import LightningModule
from torch import Tensor, nn
from torch.optim.swa_utils import get_ema_multi_avg_fn
from torch.utils.data import DataLoader

from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.stream import TaskStream, for_rank, seeded
from pabbo.training.balance import EstimatesEffort, ShapeDealer
from pabbo.training.config import RolloutConfig
from pabbo.training.objective import Objective
from pabbo.training.ranks import SharedError, exchanging, gather
from pabbo.training.schedule import Schedule
from pabbo.training.sources import Sources

REGRET_FLOOR = 0.01
"""Added before the logarithm of a regret, so that a few exact hits do not decide the mean."""

_NON_FINITE = re.compile(r"\bnan\b|positive-definite|singular", re.IGNORECASE)
"""How torch's samplers and factorisations refuse a diverged network before there is a loss."""


class Diverged(SharedError):
    """A non-finite loss."""


class MetaTraining(LightningModule):
    """Warm-up on the prediction loss, then policy learning, with an optimizer for each."""

    def __init__(
        self,
        network: nn.Module,
        make_objective: Callable[[Any, RolloutConfig], Objective],
        sources: Sources,
        schedule: Schedule,
    ) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.config, self.sources, self.schedule = schedule.config, sources, schedule
        self.network = network.train()
        self.averaged = None
        if self.config.optimizer.average:
            self.averaged = copy.deepcopy(network).requires_grad_(False)
        self.make_objective = make_objective
        self.shapes: ShapeDealer | None = None

    def reschedule(self, schedule: Schedule) -> None:
        """Before the first step, take a schedule whose recipe differs in its length alone."""
        self.config, self.schedule = schedule.config, schedule

    @property
    def result(self) -> nn.Module:
        """The network that is validated and saved."""
        return self.network if self.averaged is None else self.averaged

    def setup(self, stage: str) -> None:
        # No sooner: when it starts several ranks, Lightning shares all the cores out among them.
        torch.set_num_threads(self.config.threads)

    def configure_optimizers(self) -> list[torch.optim.Optimizer]:
        decay = self.config.optimizer.weight_decay
        slow: list[Tensor] = getattr(self.network, "acquisition_weights", list)()
        others = [w for w in self.network.parameters() if all(w is not each for each in slow)]
        groups = [group for group in (others, slow) if group]
        return [
            torch.optim.AdamW([{"params": g} for g in groups], weight_decay=decay, fused=True)
            for _phase in ("warm-up", "policy")
        ]

    def train_dataloader(self) -> DataLoader:
        config = self.config
        sizes = [
            config.tasks.warm_up_batch if self.schedule.warming_up(step) else config.tasks.batch
            for step in range(config.steps)
        ]
        objective, ranks = (
            self.make_objective(self.network, config.rollout),
            self.trainer.world_size,
        )
        if ranks > 1 and isinstance(objective, EstimatesEffort):
            self.shapes = ShapeDealer(
                self.sources.training, objective.effort(), config.seed, self.global_rank, ranks
            )
        stream = TaskStream(
            self.sources.training,
            config.seed,
            self.global_rank,
            self.global_step,
            sizes,
            config.optimizer.accumulate,
            self.shapes,
        )
        return DataLoader(
            stream, batch_size=None, num_workers=config.workers, worker_init_fn=_ignore_signals
        )

    def transfer_batch_to_device(
        self, batch: list[TaskBatch], device: torch.device, dataloader_idx: int
    ) -> list[TaskBatch]:
        return [tasks.to(device) for tasks in batch]

    def training_step(self, batches: list[TaskBatch]) -> dict[str, Any]:
        step, settings = self.global_step, self.config.optimizer
        warming_up = self.schedule.warming_up(step)
        self.network.zero_grad()
        try:
            metrics = self._accumulate(batches, warming_up)
        except RuntimeError as error:
            if not _NON_FINITE.search(str(error)):
                raise
            metrics = {"loss": math.nan}
        gradient = self._average_gradients(len(batches), metrics["loss"])
        norm = gradient.norm()
        report = _on_host({**metrics, "gradient_norm": norm})
        if not math.isfinite(report["gradient_norm"]):
            raise Diverged(
                f"The loss or its gradient is not finite at step {step + 1}. The last checkpoint "
                "is untouched. Start a new run with a lower learning rate or in float32."
            )
        if settings.clip:
            gradient *= (settings.clip / norm).clamp(max=1)

        optimizer = self.optimizers()[0 if warming_up else 1]  # type: ignore[index]
        optimizer.param_groups[0]["lr"] = rate = self.schedule.rate(step)
        for group in optimizer.param_groups[1:]:
            group["lr"] = rate if warming_up else rate * settings.acquisition
        optimizer.step()
        if self.averaged is not None:
            # Early on the average is shorter, or it would remember the first weights for long.
            decay = min(settings.average, (1 + step) / (10 + step))
            weights = list(self.averaged.parameters()), list(self.network.parameters())
            get_ema_multi_avg_fn(decay)(*weights, step)
        return {"metrics": {**report, "learning_rate": rate}}

    def _accumulate(self, batches: list[TaskBatch], warming_up: bool) -> dict[str, float | Tensor]:
        """Sum this rank's gradients over its batches, and return their mean metrics."""
        objective = self.make_objective(self.network, self.config.rollout)
        losses = objective.warm_up if warming_up else objective.reinforce
        metrics: dict[str, float | Tensor] = defaultdict(float)
        for index, tasks in enumerate(batches, start=self.global_step * len(batches)):
            key = (self.config.seed, self.global_rank, index)
            shape = self.shapes(index) if self.shapes else None
            for part in losses(tasks, for_rank("rollout", *key, self.device, shape)):
                with torch.autocast(self.device.type, enabled=False):
                    part.loss.backward()
                for name, value in {**part.metrics, "loss": part.loss}.items():
                    value = value.detach().float() if isinstance(value, Tensor) else value
                    metrics[name] += value / len(batches)
        return metrics

    def _average_gradients(self, batches: int, loss: float | Tensor) -> Tensor:
        """Average over batches and ranks, and return the flat tensor that the gradients now view.

        One all-reduce stands in for DDP's hooks. They would refuse a head that idles in warm-up and
        ranks that replay different numbers of parts, and their buckets change after a restart,
        which alters the rounding.
        """
        weights = [weight for weight in self.network.parameters() if weight.requires_grad]
        pieces = [torch.zeros_like(w) if w.grad is None else w.grad for w in weights]
        flat = torch.cat([piece.flatten() for piece in pieces]) / batches
        flat += 0 * loss  # A non-finite loss on one rank must stop them all.
        with exchanging():
            flat = self.trainer.strategy.reduce(flat, reduce_op="mean")
        for weight, piece in zip(weights, flat.split([w.numel() for w in weights]), strict=True):
            weight.grad = piece.view_as(weight)
        return flat

    @torch.no_grad()
    def measure_regret(self) -> dict[str, float]:
        """Mean regrets on the validation tasks, in float32 as for a user. All ranks take part."""
        settings = self.config.validation
        objective = self.make_objective(self.result, self.config.rollout)
        rows = []
        for index in range(self.global_rank, settings.batches, self.trainer.world_size):
            key = (settings.seed, index)
            tasks = self.sources.validation.draw(settings.tasks, seeded("validation tasks", *key))
            generator = seeded("validation", *key, device=self.device)
            regrets = objective.validate(tasks.to(self.device), settings.duels, generator)
            rows += torch.stack(list(regrets), dim=1).tolist()
        simple, recommended = torch.tensor([row for part in gather(rows) for row in part]).T
        return {
            "simple_regret": simple.mean().item(),
            "recommended_regret": recommended.mean().item(),
            "log_regret": (recommended.clamp_min(0) + REGRET_FLOOR).log().mean().item(),
        }


def _on_host(metrics: dict[str, float | Tensor]) -> dict[str, float]:
    """The metrics as Python's numbers, for one wait on the device."""
    held = {name: value for name, value in metrics.items() if isinstance(value, Tensor)}
    fetched = dict(zip(held, torch.stack(list(held.values())).tolist(), strict=True))
    return {name: fetched.get(name, value) for name, value in metrics.items()}


def _ignore_signals(_worker: int) -> None:
    """Ctrl-C and schedulers signal the workers too, but the step in hand still needs them."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
