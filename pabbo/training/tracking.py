"""Weights & Biases. Nothing here is imported unless a run asks for it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict

import wandb
from requests.utils import get_netrc_auth

from pabbo.errors import PabboError
from pabbo.training.config import TrainConfig
from pabbo.training.folder import RunFolder


def check_account() -> None:
    """Refuse at once where wandb would wait for a key that nobody is there to type."""
    settings = wandb.setup().settings
    if settings.mode in ("offline", "dryrun", "disabled"):
        return
    if not (settings.api_key or settings.identity_token_file or get_netrc_auth(settings.base_url)):
        raise PabboError(
            "--wandb needs an account: run `wandb login` or set WANDB_API_KEY. "
            "To log to the run's folder instead, set WANDB_MODE=offline."
        )


class Tracker:
    def __init__(self, run_id: str, config: TrainConfig, folder: RunFolder) -> None:
        self.folder = folder
        try:
            self.run = wandb.init(
                project=os.environ.get("WANDB_PROJECT", "pabbo"),
                name=os.environ.get("WANDB_NAME", folder.path.resolve().name),
                id=run_id,
                resume="allow",
                dir=folder.path,
                config=asdict(config),
                allow_val_change=True,
            )
        except wandb.Error as error:
            raise PabboError(f"Cannot start the wandb run: {error}") from error
        # wandb drops rows whose own step goes back, as it does after a resume from a kill.
        self.run.define_metric("*", step_metric="step")

    def log(self, step: int, metrics: Mapping[str, float]) -> None:
        self.run.log({"step": step, **metrics})

    def log_checkpoint(self, step: int) -> None:
        artifact = wandb.Artifact(f"policy-{self.run.id}", type="model", metadata={"step": step})
        for file in (self.folder.policy, self.folder.state, self.folder.config):
            artifact.add_file(str(file))
        self.run.log_artifact(artifact, aliases=["latest", f"step-{step}"])

    def finish(self, rows: Sequence[Mapping[str, str]], status: int) -> None:
        """Log the validations among the rows of metrics.csv as a table, and the curves."""
        columns = ["step", "simple_regret", "recommended_regret", "log_regret"]
        data = [[float(row[name]) for name in columns] for row in rows if row.get("log_regret")]
        table = wandb.Table(columns=[*columns], data=data)
        self.run.log({"validation": table, "curves": wandb.Image(str(self.folder.curves))})
        self.run.finish(exit_code=status)
