"""python data_gen/gp_prior.py --out banks/gp2.h5 --tasks 10000 --dimensions 2"""

from script import run, write

from pabbo.tasks.gp_prior import GPPrior, GPPriorConfig
from pabbo.tasks.halves import drawn_tasks


def main(
    out: str, tasks: int = 10_000, dimensions: int = 2, points: int = 400, seed: int = 0
) -> None:
    """Write draws of the paper's GP prior to a task bank.

    Args:
        out: The bank to write.
        tasks: How many tasks.
        dimensions: Inputs of each task.
        points: Points of each task.
        seed: Fixes the draws.
    """
    config = GPPriorConfig(dimensions, points)
    write(out, drawn_tasks(GPPrior(config), tasks, seed), tasks, f"{config}, seed {seed}")


if __name__ == "__main__":
    run(main)
