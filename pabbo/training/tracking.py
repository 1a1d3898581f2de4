"""A training run in Weights & Biases. Nothing here is imported unless a run asks for it."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict

import wandb

from pabbo.tracking import log_files, staging_within, start_run
from pabbo.training.config import TrainConfig
from pabbo.training.folder import RunFolder


class Tracker:
    """Logs to the run that the caller has open, and leaves it open, or else to one of its own.

    The run's folder holds all that is logged, so no failure here ends the training.
    """

    def __init__(self, run_id: str, config: TrainConfig, folder: RunFolder) -> None:
        self.folder = folder
        self.run: wandb.Run | None = wandb.run
        self.is_own = self.run is None
        self.defined: set[str] = set()
        self.failures: set[str] = set()
        with self._trying("start its run"):
            if self.run is None:
                self.run = start_run("train", folder.path, asdict(config), run_id)
            else:
                self.run.config.setdefaults(asdict(config))

    def log(self, step: int, metrics: Mapping[str, float]) -> None:
        if self.run:
            with self._trying("log the metrics"):
                # wandb drops rows whose own step goes back, as it does after a resume from a kill.
                for name in metrics.keys() - self.defined:
                    self.run.define_metric(name, step_metric="step")
                self.defined |= metrics.keys()
                self.run.log({"step": step, **metrics})

    def log_checkpoint(self, step: int) -> None:
        if self.run:
            files = self.folder.policy, self.folder.state, self.folder.config
            with self._trying("log a checkpoint"), staging_within(self.run):
                log_files(self.run, "policy", "model", files, step)

    def finish(self, rows: Sequence[Mapping[str, str]], status: int) -> None:
        """Log the validations among the rows of metrics.csv as a table, and the curves."""
        if not self.run:
            return
        columns = ["step", "simple_regret", "recommended_regret", "log_regret"]
        data = [[float(row[name]) for name in columns] for row in rows if row.get("log_regret")]
        with self._trying("log the curves"), staging_within(self.run):
            table = wandb.Table(columns=[*columns], data=data)
            self.run.log({"validation": table, "curves": wandb.Image(str(self.folder.curves))})
        if self.is_own:
            with self._trying("finish its run"):
                self.run.finish(exit_code=status)

    @contextmanager
    def _trying(self, action: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # wandb also lets out the errors of its sockets and threads.
            if action not in self.failures:
                self.failures.add(action)
                with suppress(OSError):
                    print(f"wandb could not {action}; training goes on: {error!r}", file=sys.stderr)
