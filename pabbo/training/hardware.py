"""Devices, precision and the Lightning trainer that goes with them."""

import ctypes
import os
import platform
from dataclasses import replace

import torch
from lightning import Trainer
from lightning.pytorch.plugins import CheckpointIO, ClusterEnvironment
from lightning.pytorch.plugins.environments import (
    LightningEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)
from lightning.pytorch.strategies import DDPStrategy

from pabbo.errors import PabboError
from pabbo.training.config import TrainConfig
from pabbo.training.folder import AtomicCheckpointIO


def has_native_bfloat16(accelerator: str) -> bool:
    """Whether bfloat16 runs in hardware. Emulated, it is slower than float32."""
    if accelerator == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    probes = ("_is_avx512_bf16_supported", "_is_amx_tile_supported")
    return any(getattr(torch.cpu, probe, lambda: False)() for probe in probes)


def keep_freed_memory() -> None:
    """Have glibc reuse large tensors' memory, as CUDA's allocator does, to the end of the process.

    By default it hands them back to the system, and the page faults cost a quarter of a large step.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt, trim_threshold, mmap_max = ctypes.CDLL(None).mallopt, -1, -4
        mallopt(trim_threshold, -1)
        mallopt(mmap_max, 0)


def as_launched(config: TrainConfig) -> TrainConfig:
    """The recipe with the devices and nodes that torchrun has started, if it has."""
    if not TorchElasticEnvironment.detect():
        return config
    devices = int(os.environ["LOCAL_WORLD_SIZE"])
    return replace(config, devices=devices, nodes=int(os.environ["WORLD_SIZE"]) // devices)


def make_trainer(config: TrainConfig) -> Trainer:
    # device_count asks the driver alone, and also counts GPUs on which CUDA cannot start.
    seen, accelerator = torch.cuda.device_count(), config.accelerator
    gpus = seen if accelerator != "cpu" and torch.cuda.is_available() else 0
    if accelerator == "auto":
        accelerator = "cuda" if gpus else "cpu"
    if accelerator == "cuda" and seen > gpus:
        raise PabboError(
            "CUDA cannot start on this machine's GPUs: the driver may be too old for this torch. "
            "Update it, or add --accelerator cpu."
        )
    if accelerator == "cuda" and config.devices > gpus:
        raise PabboError(
            f"The recipe asks for {config.devices} GPUs and this machine has {gpus}. "
            "Lower --devices, or add --accelerator cpu."
        )
    mixed = config.precision == "bfloat16" or (
        config.precision == "auto" and has_native_bfloat16(accelerator)
    )
    plugins: list[CheckpointIO | ClusterEnvironment] = [AtomicCheckpointIO(), cluster(config)]
    return Trainer(
        accelerator=accelerator,
        devices=config.devices,
        num_nodes=config.nodes,
        strategy=DDPStrategy(broadcast_buffers=False)
        if config.devices * config.nodes > 1
        else "auto",
        precision="bf16-mixed" if mixed else "32-true",
        deterministic="warn" if accelerator == "cuda" or config.threads > 1 else None,
        plugins=[*plugins],
        max_steps=config.steps,
        max_epochs=-1,
        logger=False,
        enable_checkpointing=False,
        enable_progress_bar=False,
        enable_model_summary=False,
        use_distributed_sampler=False,
    )


def cluster(config: TrainConfig) -> ClusterEnvironment:
    """Who starts the ranks: torchrun, srun, or else Lightning itself."""
    if TorchElasticEnvironment.detect():
        return TorchElasticEnvironment()
    if SLURMEnvironment.detect():
        # Lightning's requeueing saves from inside a signal handler, in the middle of a step.
        slurm = SLURMEnvironment(auto_requeue=False)
        if slurm.world_size() != config.devices * config.nodes:
            raise PabboError(
                f"SLURM started {slurm.world_size()} tasks, but --devices times --nodes is "
                f"{config.devices * config.nodes}. Give the job one task for each device."
            )
        return slurm
    if config.nodes > 1 and "NODE_RANK" not in os.environ:
        raise PabboError("Training on several nodes needs torchrun or srun to start the ranks.")
    return LightningEnvironment()
