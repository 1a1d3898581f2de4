"""Task banks: HDF5 files of finite tasks, read a few rows at a time.

A bank has a group for each dimension, named by it:

    rows    (rows, dimensions + 1) float32: a point on the unit cube, then its utility
    tasks   (tasks, 3) int64: where a task's rows start, where its prediction half does, its end
    names   (tasks,) UTF-8
"""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
import torch
from numpy.typing import NDArray

from pabbo.errors import PabboError
from pabbo.storage import atomic_path
from pabbo.tasks.batch import TaskBatch

FORMAT = "pabbo task bank"
FORMAT_VERSION = 1
_BLOCK = 2**15
"""Rows held in memory while a bank is verified."""
_CHUNK = 512


class BankTask(NamedTuple):
    """A task's two disjoint parts, each (rows, dimensions + 1) in random order."""

    name: str
    query: NDArray[np.floating]
    prediction: NDArray[np.floating]


def write_bank(path: str | os.PathLike[str], tasks: Iterable[BankTask], source: str) -> int:
    """Write a new bank without holding its tasks in memory, and return their number."""
    if Path(path).exists():
        raise PabboError(f"{path} exists already. Remove it, or write the bank elsewhere.")
    remaining, written = iter(tasks), 0
    with atomic_path(path) as scratch, h5py.File(scratch, "w") as file:
        file.attrs.update(format=FORMAT, version=FORMAT_VERSION, source=source)
        while block := list(islice(remaining, 256)):
            for columns in sorted({task.query.shape[1] for task in block}):
                _append(file, [task for task in block if task.query.shape[1] == columns])
            written += len(block)
        if not written:
            raise PabboError(f"There are no tasks to write to {path}.")
    return written


def _append(file: h5py.File, tasks: list[BankTask]) -> None:
    for task in tasks:
        if fault := _fault(task.query) or _fault(task.prediction):
            raise PabboError(f"The task {task.name!r} has {fault}.")
    rows = np.concatenate([part for task in tasks for part in (task.query, task.prediction)])
    group = file.require_group(str(rows.shape[1] - 1))
    lengths = [len(part) for task in tasks for part in (task.query, task.prediction)]
    edges = np.cumsum([len(group.get("rows", ())), *lengths])
    _extend(group, "rows", rows.astype(np.float32))
    _extend(group, "tasks", np.stack([edges[:-1:2], edges[1::2], edges[2::2]], axis=1))
    _extend(group, "names", np.array([task.name for task in tasks], dtype=h5py.string_dtype()))


def _extend(group: h5py.Group, name: str, values: NDArray[Any]) -> None:
    if name not in group:
        rest = values.shape[1:]
        layout = {"maxshape": (None, *rest), "chunks": (_CHUNK, *rest)}
        group.create_dataset(name, (0, *rest), values.dtype, fletcher32=name != "names", **layout)
    group[name].resize(len(group[name]) + len(values), axis=0)
    group[name][-len(values) :] = values


def _fault(rows: NDArray[np.floating]) -> str | None:
    if not len(rows):
        return "an empty query or prediction part"
    if not (np.abs(rows) <= np.finfo(np.float32).max).all():
        return "non-finite values"
    if rows[:, :-1].min() < 0 or rows[:, :-1].max() > 1:
        return "inputs outside the unit cube"
    return None


class Bank:
    """A bank as a task source. A task gives half of `points` from each of its parts."""

    def __init__(self, path: str | os.PathLike[str], points: int = 600) -> None:
        self.path, self.points = Path(path), points
        if not self.path.is_file():
            raise PabboError(f"No task bank at {path}. `pabbo bank` writes one.")
        with self._open() as file:
            if file.attrs.get("format") != FORMAT or not len(file):
                raise PabboError(f"{path} is not a task bank. `pabbo bank` writes one.")
            if file.attrs["version"] > FORMAT_VERSION:
                raise PabboError(f"{path} was written by a newer pabbo. Upgrade pabbo to use it.")
            self.dimensions = sorted(int(name) for name in file)
            self.counts = [len(file[f"{size}/tasks"]) for size in self.dimensions]

    def draw(self, count: int, generator: torch.Generator) -> TaskBatch:
        """`count` tasks of one dimension. Each task of the bank is equally likely."""
        rng = np.random.default_rng(int(torch.randint(2**62, (), generator=generator)))
        group = rng.choice(len(self.counts), p=np.divide(self.counts, sum(self.counts)))
        with self._open() as file:
            rows, index = (file[f"{self.dimensions[group]}/{name}"] for name in ("rows", "tasks"))
            edges = np.array([index[task] for task in rng.integers(self.counts[group], size=count)])
            # Small tasks shorten the batch, unless a larger one needs them to repeat their rows.
            half = int(np.clip(np.diff(edges).max(), 2, self.points // 2))
            parts = [
                _sample(rows, start, stop, half, rng)
                for task in edges
                for start, stop in (task[:2], task[1:])
            ]
        drawn = torch.from_numpy(np.stack(parts)).float().view(count, 2 * half, -1)
        utilities = drawn[..., -1].contiguous()
        return TaskBatch(drawn[..., :-1].contiguous(), utilities, utilities.amax(1))

    def verify(self) -> str:
        """Read the whole bank in blocks, refuse it if it is damaged, and return its digest."""
        digest = hashlib.sha256()
        with self._open() as file:
            for size in self.dimensions:
                rows, index = file[f"{size}/rows"], file[f"{size}/tasks"]
                if rows.shape[1:] != (size + 1,) or index.shape[1:] != (3,) or not len(index):
                    raise self._damaged("arrays of the wrong shape")
                for block in _blocks(rows):
                    if fault := _fault(block):
                        raise self._damaged(fault)
                    digest.update(block.data)
                for block in _blocks(index):
                    if block.min() < 0 or block.max() > len(rows) or np.diff(block).min() < 1:
                        raise self._damaged("tasks that point outside its rows")
                    digest.update(block.data)
        return digest.hexdigest()

    @contextmanager
    def _open(self) -> Iterator[h5py.File]:
        """No handle outlives a read, so none is pickled or crosses a fork."""
        try:
            # Cluster file systems often refuse locks, and a bank is never written in place.
            with h5py.File(self.path, "r", locking=False, rdcc_nbytes=2**20) as file:
                yield file
        except PabboError:
            raise
        except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
            raise self._damaged(f"unreadable content ({error})") from error

    def _damaged(self, fault: str) -> PabboError:
        return PabboError(f"The task bank {self.path} has {fault}. Copy or write it again.")


def _blocks(dataset: h5py.Dataset) -> Iterator[NDArray[Any]]:
    return (dataset[start : start + _BLOCK] for start in range(0, len(dataset), _BLOCK))


def _sample(
    rows: h5py.Dataset, start: int, stop: int, count: int, rng: np.random.Generator
) -> NDArray[np.float32]:
    """`count` of a part's rows, which repeat only if it has fewer.

    The rows were shuffled when they were written, so a long part is read only in a window.
    """
    length = min(stop - start, 8 * count)
    start = int(rng.integers(start, stop - length + 1))
    return rows[start : start + length][np.resize(rng.permutation(length), count)]
