"""Who starts the ranks of a run: torchrun, srun, or else rank 0 itself.

These functions set environment variables, and are called where those are restored afterwards.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

from lightning.fabric.plugins.environments.lightning import find_free_network_port
from lightning.pytorch.plugins import ClusterEnvironment
from lightning.pytorch.plugins.environments import (
    LightningEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)
from torch import distributed

from pabbo.errors import PabboError
from pabbo.named_code import pickled
from pabbo.training.config import TrainConfig
from pabbo.training.ranks import LostRank, SharedError

PATIENCE = 30
"""Seconds that a rank is given to end by itself once another has."""


def as_launched(config: TrainConfig) -> TrainConfig:
    """The recipe with the devices and nodes that torchrun has started, if it has."""
    if not TorchElasticEnvironment.detect():
        return config
    devices = int(os.environ["LOCAL_WORLD_SIZE"])
    return replace(config, devices=devices, nodes=int(os.environ["WORLD_SIZE"]) // devices)


def cluster(config: TrainConfig) -> ClusterEnvironment:
    """What tells this process its rank."""
    if TorchElasticEnvironment.detect():
        return TorchElasticEnvironment()
    if (tasks := _tasks_of_srun()) > 1:
        nodes = int(os.environ.get("SLURM_NNODES", 1))
        if (tasks, nodes) != (config.devices * config.nodes, config.nodes):
            raise PabboError(
                f"srun started {tasks} tasks on {nodes} nodes, but --devices is {config.devices} "
                f"and --nodes is {config.nodes}. Give the step one task for each device."
            )
        os.environ.setdefault("SLURM_NTASKS_PER_NODE", str(config.devices))  # Lightning insists.
        # Lightning's requeueing saves from inside a signal handler, in the middle of a step.
        return SLURMEnvironment(auto_requeue=False)
    if config.nodes > 1 and "NODE_RANK" not in os.environ:
        raise PabboError("Training on several nodes needs torchrun or srun to start the ranks.")
    return LightningEnvironment()


def _tasks_of_srun() -> int:
    """A job's script has SLURM_NTASKS too, but only the tasks that srun starts are in a step."""
    if "SLURM_STEP_ID" not in os.environ or not SLURMEnvironment.detect():
        return 0
    return int(os.environ.get("SLURM_STEP_NUM_TASKS", os.environ["SLURM_NTASKS"]))


@contextmanager
def other_ranks(config: TrainConfig, work: Callable[[], object]) -> Iterator[None]:
    """Have this machine's other ranks do the `work`, unless a launcher has started them."""
    environment = cluster(config)
    if environment.creates_processes_externally or config.devices * config.nodes == 1:
        atexit.register(_leave_group)  # Gloo's threads may abort a process that they outlive.
        yield
        return
    try:
        job = pickled(work)
    except Exception as error:
        raise PabboError(
            f"The prior or a callback cannot be sent to the other ranks: {error}. Name the prior "
            "as FILE.py:NAME, or start your script with torchrun."
        ) from error
    os.environ.setdefault("MASTER_ADDR", environment.main_address)
    os.environ.setdefault("MASTER_PORT", str(find_free_network_port()))
    with ExitStack() as stack:
        for rank in range(1, config.devices):
            stack.enter_context(_rank(rank, job, config.threads))
        stack.callback(_leave_group)  # First, so that a rank that waits for this one hears of it.
        yield


@contextmanager
def _rank(rank: int, job: bytes, threads: int) -> Iterator[None]:
    """A process that runs `serve`, and none of the user's script."""
    command = [sys.executable, "-u", "-c", f"import {__name__} as rank; rank.serve()"]
    variables = {"LOCAL_RANK": str(rank), "PYTHONPATH": os.pathsep.join(sys.path)}
    variables = {"OMP_NUM_THREADS": str(threads), **os.environ, **variables}
    ended = threading.Event()

    def watch() -> None:
        with suppress(OSError):
            assert process.stdin is not None
            process.stdin.write(job)
            process.stdin.flush()
        if process.wait() and not ended.wait(PATIENCE):  # NCCL would wait for ten minutes.
            os.write(2, b"A rank has died. --resume goes on from the last checkpoint.\n")
            os._exit(1)

    with subprocess.Popen(command, stdin=subprocess.PIPE, env=variables) as process:
        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            ended.set()
            with suppress(subprocess.TimeoutExpired):
                process.wait(PATIENCE)
            process.kill()


def serve() -> None:
    """Do the job on standard input. Rank 0 holds that open while it lives, and speaks for all."""

    def follow_rank_0() -> None:
        os.read(0, 1)
        os._exit(1)

    work = pickle.load(sys.stdin.buffer)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_rank_0, daemon=True).start()
    with suppress(SharedError, LostRank):
        work()


def _leave_group() -> None:
    if distributed.is_initialized():
        distributed.destroy_process_group()
