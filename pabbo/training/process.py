"""The settings of the whole process that a run needs, for as long as it lasts."""

import ctypes
import logging
import os
import platform
import random
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
import torch
from lightning.pytorch.utilities.warnings import PossibleUserWarning
from torch.nn.attention import SDPBackend, sdpa_kernel

# The numbers of glibc's options, and the values that its own tuning ends at.
TRIM_THRESHOLD, MMAP_THRESHOLD, MMAP_MAX = -1, -3, -4
USUAL_MALLOC = {TRIM_THRESHOLD: 64 << 20, MMAP_THRESHOLD: 32 << 20, MMAP_MAX: 65536}


@contextmanager
def restoring_process() -> Iterator[None]:
    """Put back all that a run, Lightning and wandb change. Meanwhile Lightning is quiet."""
    with ExitStack() as stack:
        stack.callback(_set_environment, dict(os.environ))
        gpus = torch.cuda.device_count() if torch.cuda.is_initialized() else 0
        stack.enter_context(torch.random.fork_rng(range(gpus)))
        stack.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        stack.callback(random.setstate, random.getstate())
        stack.callback(torch.set_num_threads, torch.get_num_threads())
        stack.callback(setattr, torch.backends.cudnn, "benchmark", torch.backends.cudnn.benchmark)
        stack.callback(
            torch.use_deterministic_algorithms,
            torch.are_deterministic_algorithms_enabled(),
            warn_only=torch.is_deterministic_algorithms_warn_only_enabled(),
        )
        stack.enter_context(torch.enable_grad())
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if (handler := signal.getsignal(number)) is not None:
                    stack.callback(signal.signal, number, handler)
        for logger in map(logging.getLogger, ["lightning.pytorch", "lightning.fabric"]):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.WARNING)
        stack.enter_context(warnings.catch_warnings())
        # Lightning's hints on workers, on srun and on an idle GPU do not apply here.
        warnings.simplefilter("ignore", PossibleUserWarning)
        warnings.filterwarnings("ignore", ".*LeafSpec.*")
        yield


@contextmanager
def tuned_for(accelerator: str, threads: int) -> Iterator[None]:
    torch.set_num_threads(threads)
    # On a GPU, the fused kernels of attention have backward passes that are not deterministic.
    with sdpa_kernel(SDPBackend.MATH) if accelerator == "cuda" else _keeping_freed_memory():
        yield


@contextmanager
def _keeping_freed_memory() -> Iterator[None]:
    """Have glibc reuse large tensors' memory, as CUDA's allocator does.

    By default it hands them back to the system, and the page faults cost a quarter of a large step.
    """
    if platform.libc_ver()[0] != "glibc":
        yield
        return
    glibc = ctypes.CDLL(None)
    glibc.mallopt(TRIM_THRESHOLD, -1)
    glibc.mallopt(MMAP_MAX, 0)
    try:
        yield
    finally:
        for option, value in USUAL_MALLOC.items():
            glibc.mallopt(option, value)
        glibc.malloc_trim(0)


def _set_environment(variables: dict[str, str]) -> None:
    for name in os.environ.keys() - variables.keys():
        del os.environ[name]
    os.environ.update(variables)
