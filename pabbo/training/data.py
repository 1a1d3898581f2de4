"""The tasks that one rank trains and validates on."""

import multiprocessing
import pickle
import signal
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import torch
from joblib.externals.loky.backend import get_context
from torch.utils.data import DataLoader, IterableDataset

from pabbo.errors import PabboError
from pabbo.named_code import pickled
from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.sources import Sources
from pabbo.tasks.stream import Generators, TaskStream, seeded
from pabbo.training.balance import Effort, ShapeDealer
from pabbo.training.ranks import rank_and_count
from pabbo.training.schedule import Schedule


class TaskData:
    """Every batch depends only on the seed, the rank and its index, so nothing needs saving."""

    def __init__(self, sources: Sources, schedule: Schedule, effort: Effort | None) -> None:
        """Given the `effort` of a batch, the ranks of a step are dealt different shapes."""
        self.sources, self.schedule, self.config = sources, schedule, schedule.config
        self.rank, self.ranks = rank_and_count()
        self.shapes = None
        if effort and self.ranks > 1:
            seed = self.config.seed
            self.shapes = ShapeDealer(sources.training, effort, seed, self.rank, self.ranks)

    def training(self, start: int, stop: int) -> DataLoader:
        """For each of these steps, a list of `optimizer.accumulate` batches."""
        config, tasks = self.config, self.config.tasks
        warming_up = map(self.schedule.warming_up, range(stop))
        stream = TaskStream(
            self.sources.training,
            config.seed,
            self.rank,
            start,
            [tasks.warm_up_batch if early else tasks.batch for early in warming_up],
            config.optimizer.accumulate,
            self.shapes,
        )
        return _loader(stream, config.workers)

    def rollout_generators(self, index: int, device: torch.device) -> Generators:
        dealt = self.shapes(index) if self.shapes else None
        return Generators.of("rollout", self.config.seed, self.rank, index, dealt, device)

    def validation(self) -> dict[int, TaskBatch]:
        """This rank's share of the validation batches, by their numbers."""
        settings, source = self.config.validation, self.sources.validation
        return {
            number: source.draw(settings.tasks, seeded("validation tasks", settings.seed, number))
            for number in range(self.rank, settings.batches, self.ranks)
        }


@dataclass(frozen=True)
class Epochs:
    """An iterable that asks anew for the batches of each pass over it."""

    next_epoch: Callable[[], Any]

    def __iter__(self) -> Iterator[Any]:
        try:
            yield from self.next_epoch()
        except Exception as error:
            # These frames hold the loader's workers, for whom Python would wait at its exit.
            traceback.clear_frames(error.__traceback__)
            raise


def _loader(stream: IterableDataset, workers: int) -> DataLoader:
    context = None
    start_method = multiprocessing.get_start_method(allow_none=True)
    if workers and (start_method or multiprocessing.get_all_start_methods()[0]) != "fork":
        # Python's own new processes would run the user's script again, and joblib's do not.
        stream, context = _Pickled(stream), get_context("loky")
    return DataLoader(
        stream,
        batch_size=None,
        num_workers=workers,
        worker_init_fn=_ignore_signals,
        multiprocessing_context=context,
    )


class _Pickled(IterableDataset):
    """A stream in the form that carries a user's prior to a worker that is not forked."""

    def __init__(self, stream: IterableDataset) -> None:
        try:
            self._content = pickled(stream)
        except Exception as error:
            raise PabboError(
                f"The prior cannot be sent to a worker process: {error}. Set workers to 0."
            ) from error

    def __iter__(self) -> Iterator[list[TaskBatch]]:
        return iter(pickle.loads(self._content))


def _ignore_signals(_worker: int) -> None:
    """Ctrl-C and schedulers signal the workers too, but the step in hand still needs them."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
