"""How training scales on this machine's GPUs. It prints a table in Markdown.

python -m benchmarks.scaling [--compile] [--devices 1 2 4] [--FLAG=VALUE of train.py ...]

Each row is a short run of the real trainer, with the recipe's batch on every device. Its tasks are
boxes of 6 dimensions played for 28 duels, so that every step of every row does the same work. By
default the devices double up to all that there are. `--accelerator=cpu` tries it without a GPU.
"""

import argparse

import torch

from benchmarks.training_runs import step_seconds
from pabbo.cli.train import parse

RECIPE, STEPS, DUELS = "compass-multi-gpu", 20, 28
ONE_SHAPE = [
    "--warm_up=0",
    f"--rollout.duels={DUELS}",
    "--rollout.min_duels=null",
    "--rollout.galleries=0",
    "--tasks.tastes.min_dimensions=6",
    "--tasks.tastes.max_dimensions=6",
    "--tasks.tastes.pool_share=0",
]


def main(devices: list[int], compiled: bool, steps: int, flags: list[str]) -> None:
    flags = [*ONE_SHAPE, "--accelerator=cuda", *flags]
    config = parse(["--config", RECIPE, *flags])[0]
    duels = config.tasks.batch * config.rollout.trajectories * config.rollout.duels
    print("| Devices | Compiled | Seconds a step | Waiting for tasks | Duels a second | Ratio |")
    print("|--:|---|--:|--:|--:|--:|")
    first = None
    for mode in ["false", "true"] if compiled else ["false"]:
        for count in devices:
            layout = [f"--devices={count}", f"--rollout.compile={mode}"]
            seconds, waiting = step_seconds(RECIPE, steps, *flags, *layout)
            speed = count * duels * config.optimizer.accumulate / seconds
            first = first or speed
            print(
                f"| {count} | {mode} | {seconds:.2f} | {waiting:.2f} | {speed:,.0f} "
                f"| {speed / first:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    doubling = [2**power for power in range(max(torch.cuda.device_count(), 1).bit_length())]
    parser.add_argument("--devices", type=int, nargs="+", default=doubling)
    parser.add_argument("--compile", action="store_true")
    parser.add_argument("--steps", type=int, default=STEPS)
    arguments, flags = parser.parse_known_args()
    main(arguments.devices, arguments.compile, arguments.steps, flags)
