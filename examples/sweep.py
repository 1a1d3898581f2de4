"""A Weights & Biases sweep over the learning rate. pabbo logs to each trial's run.

python examples/sweep.py

With WANDB_MODE=offline there is no server to hand out the trials, so they are tried in turn.
"""

import os
from typing import Any

import wandb
from lightning.pytorch.callbacks import EarlyStopping

import pabbo

RATES = [1e-4, 1e-3]
SWEEP = {
    "method": "grid",
    "metric": {"name": "log_regret", "goal": "minimize"},
    "parameters": {"rate": {"values": RATES}},
}


def trial(settings: dict[str, Any] | None = None) -> None:
    with wandb.init(project="pabbo", config=settings) as run:
        batch, accumulate = 2, 2
        run.log({"effective_batch": batch * accumulate})
        policy = pabbo.train(
            "tiny",  # For a real sweep, take a larger recipe such as "demo".
            out=f"runs/sweep/{run.id}",
            tasks={"batch": batch},
            optimizer={"rate": run.config["rate"], "accumulate": accumulate},
            callbacks=[EarlyStopping("log_regret")],
            wandb=True,
        )
        run.log({"kilobytes": policy.stat().st_size / 1000})


if __name__ == "__main__":
    if os.environ.get("WANDB_MODE") == "offline":
        for rate in RATES:
            trial({"rate": rate})
    else:
        wandb.agent(wandb.sweep(SWEEP, project="pabbo"), trial)
