"""What rank 0 shows and writes of a run, apart from last.ckpt."""

import sys
from collections.abc import Mapping

from tqdm import tqdm

from pabbo.policies.checkpoint import SavedPolicy, save_policy
from pabbo.training.config import TrainConfig
from pabbo.training.folder import RunFolder
from pabbo.training.metrics import MetricsLog
from pabbo.training.model_card import write_card


class Writer:
    def __init__(
        self,
        folder: RunFolder,
        config: TrainConfig,
        step: int,
        run_id: str,
        hardware: Mapping[str, object],
    ) -> None:
        self.folder = folder
        folder.write_config(config)
        self.log = MetricsLog(folder.metrics, keep=step + 1 if step else 0)
        self.tracker = None
        if config.wandb:
            from pabbo.training.tracking import Tracker

            self.tracker = Tracker(run_id, config, folder)
        print(
            f"Training for {config.steps} steps on {hardware['ranks']} x {hardware['device']}, "
            f"in {hardware['precision']}.",
            file=sys.stderr,
        )
        interval = 0.2 if sys.stderr.isatty() else 30
        self.bar = tqdm(
            desc="Training", total=config.steps, initial=step, unit="step", mininterval=interval
        )

    def record(self, step: int, metrics: Mapping[str, float], sync: bool) -> None:
        self.log.append(step, metrics)
        if sync:
            self.log.sync()
        if "log_regret" in metrics:
            regrets = {name: metrics[f"{name}_regret"] for name in ("simple", "recommended")}
            self.bar.set_postfix(
                {f"{name} regret": value for name, value in regrets.items()}, False
            )
        self.bar.update(step - self.bar.n)

    def publish(self, policy: SavedPolicy) -> None:
        save_policy(self.folder.policy, policy)
        write_card(self.folder.card, policy)

    def track(self, step: int, metrics: Mapping[str, float], published: bool) -> None:
        """Tell wandb, which may be slow, once everything of a step is on the disk."""
        if self.tracker and metrics:
            self.tracker.log(step, metrics)
        if self.tracker and published:
            self.tracker.log_checkpoint(step)

    def close(self, status: int) -> None:
        self.bar.close()
        try:
            self.log.plot(self.folder.curves)
        finally:
            if self.tracker:
                self.tracker.finish(self.log.rows, status)
