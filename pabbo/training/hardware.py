"""Devices, precision and the Lightning trainer that goes with them."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, Trainer
from lightning.pytorch.callbacks import ProgressBar
from lightning.pytorch.loggers import Logger
from lightning.pytorch.strategies import DDPStrategy
from torch import distributed

from pabbo.errors import PabboError
from pabbo.training.config import TrainConfig
from pabbo.training.folder import AtomicCheckpointIO
from pabbo.training.launching import cluster
from pabbo.training.ranks import together


def choose_accelerator(config: TrainConfig) -> str:
    """`cpu` or `cuda`. A GPU is taken only once it has run a kernel."""
    if config.accelerator == "cpu":
        return "cpu"
    gpus = torch.cuda.device_count()
    if gpus and (fault := _fault_of_gpu(cluster(config).local_rank() % gpus)):
        cause = (
            f"CUDA cannot start on this machine's GPU: {fault}. The driver may be too old for this "
            "torch, or this torch may have no kernels for the card."
        )
        if config.accelerator == "cuda":
            raise PabboError(f"{cause} Update one of them, or add --accelerator cpu.")
        warnings.warn(f"{cause} Training on the CPU.", stacklevel=2)
        return "cpu"
    if config.accelerator == "auto" and not gpus:
        return "cpu"
    if config.devices > gpus:
        raise PabboError(
            f"The recipe asks for {config.devices} GPUs and this machine has {gpus}. "
            "Lower --devices, or add --accelerator cpu."
        )
    return "cuda"


def _fault_of_gpu(index: int) -> str | None:
    try:
        torch.ones(1, device=torch.device("cuda", index)).exp().item()
    except (RuntimeError, AssertionError) as error:  # The latter from a torch built without CUDA.
        return str(error).strip().partition("\n")[0].rstrip(".")
    return None


def has_native_bfloat16(accelerator: str) -> bool:
    """Whether bfloat16 runs in hardware. Emulated, it is slower than float32."""
    if accelerator == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    probes = ("_is_avx512_bf16_supported", "_is_amx_tile_supported")
    return any(getattr(torch.cpu, probe, lambda: False)() for probe in probes)


class StartedRanks(DDPStrategy):
    """For ranks that exist already, and a module that averages its own gradients."""

    def _configure_launcher(self) -> None:
        """Lightning's launcher would run the user's whole script in each rank."""

    def configure_ddp(self) -> None:
        """In place of the wrapper, all that is needed of it: equal weights at the start."""
        assert self.model is not None
        for tensor in self.model.state_dict().values():
            distributed.broadcast(tensor, src=0)

    def save_checkpoint(self, *arguments: Any, **keywords: Any) -> None:
        """A write that fails on rank 0 must not leave the others at the barrier that follows."""
        with together():
            super().save_checkpoint(*arguments, **keywords)


def make_trainer(
    config: TrainConfig,
    accelerator: str,
    out: Path,
    callbacks: Sequence[Callback],
    loggers: Sequence[Logger],
) -> Trainer:
    mixed = config.precision == "bfloat16" or (
        config.precision == "auto" and has_native_bfloat16(accelerator)
    )
    return Trainer(
        accelerator=accelerator,
        devices=config.devices,
        num_nodes=config.nodes,
        strategy=StartedRanks() if config.devices * config.nodes > 1 else "auto",
        precision="bf16-mixed" if mixed else "32-true",
        deterministic="warn" if accelerator == "cuda" or config.threads > 1 else None,
        plugins=[AtomicCheckpointIO(), cluster(config)],
        default_root_dir=out,
        callbacks=list(callbacks),
        logger=list(loggers) or False,
        log_every_n_steps=1,
        max_epochs=-1,
        enable_progress_bar=any(isinstance(callback, ProgressBar) for callback in callbacks),
        enable_model_summary=False,
        use_distributed_sampler=False,
    )


def describe_hardware(trainer: Trainer, float32_only: bool) -> dict[str, str | int]:
    """What a run computes on, for its output and its files."""
    device = trainer.strategy.root_device
    mixed = trainer.precision == "bf16-mixed" and not float32_only
    return {
        "device": torch.cuda.get_device_name(device) if device.type == "cuda" else "CPU",
        "ranks": trainer.world_size,
        "precision": "bfloat16" if mixed else "float32",
    }
